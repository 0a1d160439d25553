"""Which worlds a request needs, and how their contrasts make the parts of an effect.

These are steps 3 and 4 of docs/formulas.md, "Counterfactual effects".
"""

import itertools
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Name
from pathcat.counterfactual.between import Between
from pathcat.counterfactual.request import Answer, Comparison, Contrasts
from pathcat.measures.modelled.twins import signs
from pathcat.measures.share_scores import of_pairs

_NATURAL_EFFECTS = ("pure_direct", "total_direct", "pure_indirect", "total_indirect", "interaction")

THROUGH_MEDIATORS = ("via", "indirect", "pure_indirect", "total_indirect", "interaction")
# Each direct effect is the total less one of the indirect ones.
COMPLEMENTS = {
    "direct": "indirect",
    "pure_direct": "total_indirect",
    "total_direct": "pure_indirect",
}

# The effects that have the raw association as a term.
WITH_RAW = ("spurious", "raw")

# Every part of each effect; its total alone; or the target's margin at each setting, as a "total".
Wanted: TypeAlias = Literal["parts", "totals", "margins"]
# A weighted sum of worlds, as pairs of a world's number and its coefficient.
_Contrast: TypeAlias = list[tuple[int, float]]


class Kind(NamedTuple):
    """A kind of `effect`. The effect "via" also names the mediator that it starts through."""

    effect: str
    via: Name = None


class Label(NamedTuple):
    """What one row of effects stands for."""

    comparison: Comparison
    answer: Answer
    kind: Kind


class Parts:
    """The worlds that a request needs, and the effects as functions of them.

    - `worlds`, (n_worlds, n_children): the number of the setting on the edge to each child.
    - `kinds`: the effects that are given for each comparison and answer.
    - `labels`: one for each of the n_effects rows, by comparison, then answer, then kind.
    """

    def __init__(self, between: Between, request: Contrasts, wanted: Wanted = "parts") -> None:
        self.request = request
        self.wanted = wanted
        self._between = between
        self.kinds = _kinds(between, request) if wanted == "parts" else [Kind("total")]
        comparisons = [*request.comparisons, *(across.label for across in request.differences)]
        combinations = itertools.product(comparisons, request.answers, self.kinds)
        self.labels = [Label(*combination) for combination in combinations]

        # Worlds are numbered as the contrasts first ask for them.
        self._world_numbers: dict[tuple[int, ...], int] = {}
        contrasts = []
        for comparison in request.comparisons:
            steps = itertools.pairwise(comparison.settings)
            contrasts.append([self._contrasts_of_step(low, high) for low, high in steps])
        self.worlds = np.array(list(self._world_numbers))
        self._contrasts = self._contrast_array(contrasts)

    def _contrasts_of_step(self, low: int, high: int) -> list[_Contrast]:
        """Return the contrast for each kind of effect, when the source goes from `low` to `high`.

        Write Y(E) for the target in the world where the edges in E are high and the rest are low.
        The edges are switched one at a time, in causal order and in reverse, and the two changes at
        an edge e are averaged:

            part(e) = [Y(earlier + e) - Y(earlier)] / 2 + [Y(later + e) - Y(later)] / 2

        So the parts sum to the total. With t the edge to the target, and M those to mediators:

            via            = part(e), for one e in M
            direct         = part(t)
            indirect       = Σ part(e) over M
            total          = Y(M + t) - Y(none)
            pure_direct    = Y(t) - Y(none)
            total_direct   = Y(M + t) - Y(M)
            pure_indirect  = Y(M) - Y(none)
            total_indirect = Y(M + t) - Y(t)
            interaction    = total_indirect - pure_indirect
            spurious       = raw - total

        The raw association is no contrast of worlds. `Effects` adds it to "raw" and "spurious".
        """
        children = self._between.children
        target = self._between.target
        mediators = [name for name in children if name != target]
        if self.wanted == "margins":
            return [[(self._world_number(low, high, children), 1)]]

        def switch(
            edges: Sequence[Name], already_high: Sequence[Name] = (), times: float = 1
        ) -> _Contrast:
            """Return times · [Y(already_high + edges) - Y(already_high)]."""
            after = self._world_number(low, high, [*already_high, *edges])
            before = self._world_number(low, high, already_high)
            return [(after, times), (before, -times)]

        if self.wanted == "totals":
            return [switch(children)]

        part: dict[Name, _Contrast] = {}
        for index, name in enumerate(children):
            in_order = switch([name], already_high=children[:index], times=1 / 2)
            in_reverse = switch([name], already_high=children[index + 1 :], times=1 / 2)
            part[name] = in_order + in_reverse

        indirect: _Contrast = []
        for name in mediators:
            indirect += part[name]
        pure_indirect = switch(mediators)
        total_indirect = switch(mediators, already_high=[target])

        by_effect = {
            "direct": part.get(target, []),
            "indirect": indirect,
            "total": switch(children),
            "spurious": switch(children, times=-1),
            "raw": [],
            "pure_direct": switch([target]),
            "total_direct": switch([target], already_high=mediators),
            "pure_indirect": pure_indirect,
            "total_indirect": total_indirect,
            "interaction": total_indirect + switch(mediators, times=-1),
        }
        return [part[via] if effect == "via" else by_effect[effect] for effect, via in self.kinds]

    def _world_number(self, low: int, high: int, high_edges: Sequence[Name]) -> int:
        """Return the number of the world with these edges high and the rest low, adding it if new.

        An edge goes by the name of the child that it leads to.
        """
        world = tuple(high if child in high_edges else low for child in self._between.children)
        if world not in self._world_numbers:
            self._world_numbers[world] = len(self._world_numbers)
        return self._world_numbers[world]

    def _contrast_array(self, contrasts: list[list[list[_Contrast]]]) -> Floats:
        """Return the contrasts' coefficients, (n_comparisons, n_steps, n_kinds, n_worlds)."""
        shape = (len(contrasts), len(contrasts[0]), len(self.kinds))
        array = np.zeros((*shape, len(self.worlds)))
        for comparison, step, kind in np.ndindex(shape):
            for world, coefficient in contrasts[comparison][step][kind]:
                array[comparison, step, kind, world] += coefficient
        return array

    def is_empty(self, row: int) -> bool:
        """Return whether the DAG has no path for this row of effects."""
        kind = row % len(self.kinds)
        return not self._contrasts[:, :, kind].any() and self.kinds[kind].effect != "raw"

    def effects(
        self, outcomes: Floats, margin: Floats, answer_scores: Floats, untied_within: Floats
    ) -> Floats:
        """Return the effects, (n_sets, n_effects), for each of several sets of outcomes.

        Ratios are logarithms. `outcomes` and `margin` may be complex, for a complex step.

        - `outcomes`, (n_sets, n_worlds, n_levels): the target's distribution in each world. Under
          least squares the last axis holds only its mean.
        - `margin`, (n_sets, n_bands): the source's share in each band, for Somers' d.
        - `answer_scores`, (n_answers, n_levels): what each level counts for in each answer, on the
          other scales.
        - `untied_within`, (n_bands,): the chance that two people are both in a band and yet differ
          on the source, for Somers' d.
        """
        request = self.request
        if not request.is_linear:
            # Simulated chances sum to 1 only on average.
            outcomes = outcomes / outcomes.sum(axis=2, keepdims=True)

        if request.scale == "somers_d":
            by_comparison = [
                self._somers_d(outcomes, margin, untied_within, comparison)
                for comparison in range(len(request.comparisons))
            ]
            effects = np.concatenate(by_comparison, axis=1)
        else:
            effects = self._contrasts_of_means(outcomes, answer_scores)

        return self.with_differences(effects)

    def rows_of(self, comparison: int) -> range:
        """Return the rows of one comparison. Those of the differences follow the others'."""
        n_rows = len(self.request.answers) * len(self.kinds)
        return range(comparison * n_rows, (comparison + 1) * n_rows)

    def with_differences(self, effects: Floats) -> Floats:
        """Add to the last axis the effects at each moderator's last value less its first."""
        parts = [effects]
        for across in self.request.differences:
            at_first = effects[..., self.rows_of(across.members[0])]
            at_last = effects[..., self.rows_of(across.members[-1])]
            parts.append(at_last - at_first)
        return np.concatenate(parts, axis=-1)

    def with_implied_unknowns(self, is_unknown: Bools) -> Bools:
        """Mark also the parts that cannot be known if these, (n_effects,), are not.

        Parts add up to a whole, so no one term of such a sum can be unknown alone. If one seems to
        be, the others that are parts are taken to be unknown too.
        """
        by_kind = dict(zip(self.kinds, is_unknown.reshape(-1, len(self.kinds)).T, strict=True))
        sums = [(Kind("total"), [Kind(one), Kind(other)]) for one, other in COMPLEMENTS.items()]
        sums.append((Kind("indirect"), [kind for kind in self.kinds if kind.effect == "via"]))
        for whole, parts in sums:
            if all(kind in by_kind for kind in (whole, *parts)):
                is_alone = sum(by_kind[kind].astype(int) for kind in (whole, *parts)) == 1
                for part in parts:
                    by_kind[part] = by_kind[part] | is_alone
        return np.column_stack(list(by_kind.values())).ravel()

    def is_product(self, row: int) -> bool:
        """Return whether a row is an effect on the mediators times their effect on the target."""
        effect = self.labels[row].kind.effect
        if effect == "total":
            return not self._between.has_direct_edge
        return effect in THROUGH_MEDIATORS

    def _contrasts_of_means(self, outcomes: Floats, answer_scores: Floats) -> Floats:
        """Return Σ over worlds w of contrast(w) · g(mean(w)), for each comparison, answer and kind.

        An answer's mean is Σ chance · score over the levels: its chance, or the target's mean. g is
        the logarithm for a risk ratio, the logit for an odds ratio, and otherwise the identity. The
        result is (n_sets, n_comparisons · n_answers · n_kinds).
        """
        means = outcomes @ answer_scores.T  # (n_sets, n_worlds, n_answers)
        if self.request.scale == "risk_ratio":
            means = np.log(means)
        elif self.request.scale == "odds_ratio":
            means = np.log(means / (1 - means))
        contrasts = self._contrasts[:, 0]  # On these scales a comparison has one step.
        # n: set, c: comparison, a: answer, k: kind, w: world.
        effects = np.einsum("ckw,nwa->ncak", contrasts, means)
        return effects.reshape(len(outcomes), -1)

    def _somers_d(
        self, outcomes: Floats, margin: Floats, untied_within: Floats, comparison: int
    ) -> Floats:
        """Return each kind's part of Somers' d in one comparison, (n_sets, n_kinds).

        Let Δ(s, k) be a part's contrast of the chances of level k, at the step from band s to band
        s + 1, and p the source's margin. Then

            part = Σ over s and k of score(s, k) · Δ(s, k) / (1 - Σ p² + Σ untied_within)

        The divisor is the chance that two people differ on the source. The score of a step sums
        those for pairs of people in different bands and in the same one. The arguments have the
        shapes that `effects` gives.
        """
        n_sets = len(outcomes)
        # An experiment gives all the source's edges the same setting.
        n_children = len(self._between.children)
        settings = self.request.comparisons[comparison].settings
        worlds = [self._world_numbers[(setting,) * n_children] for setting in settings]
        experiment = outcomes[:, worlds]  # (n_sets, n_bands, n_levels)

        between_bands = _step_scores_between_bands(experiment, margin)
        within_bands = _step_scores_within_bands(experiment, untied_within)
        step_scores = between_bands + within_bands  # (n_sets, n_steps, n_levels)

        scored_worlds = step_scores @ outcomes.swapaxes(1, 2)  # (n_sets, n_steps, n_worlds)
        contrasts = self._contrasts[comparison].swapaxes(1, 2)  # (n_steps, n_worlds, n_kinds)
        net_concordant = scored_worlds.reshape(n_sets, -1) @ contrasts.reshape(-1, len(self.kinds))
        untied = 1 - (margin**2).sum(axis=1, keepdims=True) + untied_within.sum()
        return net_concordant / untied


def _kinds(between: Between, request: Contrasts) -> list[Kind]:
    """Return the kinds of effect that a request has, in the order of the table."""
    kinds = [Kind("via", name) for name in between.children if name != between.target]
    kinds += [Kind("direct"), Kind("indirect"), Kind("total")]
    with_raw = [] if between.moderators else [Kind(effect) for effect in WITH_RAW]
    natural = []
    compares_two_levels = request.band_of is None and request.comparisons[0].level is not None
    if compares_two_levels:
        natural = [Kind(effect) for effect in _NATURAL_EFFECTS]
    if request.scale == "somers_d":
        return kinds + with_raw + natural
    return kinds + natural + with_raw  # So each row keeps the place that it had in 0.3.0.


def _step_scores_between_bands(experiment: Floats, margin: Floats) -> Floats:
    """Return what a change at each step adds to C - D, among pairs of people in different bands.

    `experiment`, (n_sets, n_bands, n_levels), is the target's distribution when the source is set
    to each band, and `margin`, (n_sets, n_bands), is p. Their product is the joint table J that an
    experiment would show. With that table's S and V = diag(p) - ppᵀ, as in docs/formulas.md, "Exact
    shares", a part with the level effects E has the share Σ S ∘ (V E) = Σ (V S) ∘ E. A band's row
    of E is the sum of the steps below it, so

        score(s, k) = Σ over bands b > s of (V S)(b, k)

    The result is (n_sets, n_steps, n_levels). S is not yet divided by the measure's denominator.
    """
    shares = margin[..., None]
    pair_scores = of_pairs(shares * experiment)  # S
    mean_scores = (shares * pair_scores).sum(axis=1, keepdims=True)
    band_scores = shares * (pair_scores - mean_scores)  # V S
    from_top_to_second = band_scores[:, :0:-1]
    return from_top_to_second.cumsum(axis=1)[:, ::-1]


def _step_scores_within_bands(experiment: Floats, untied_within: Floats) -> Floats:
    """Return what a change at each step adds to C - D, among pairs of people in the same band.

    Two people of one band are a third of a step apart, on average. That third is divided evenly
    among the one or two steps that adjoin the band:

        u(b) = untied_within(b) / 3 / the number of steps that adjoin b
        score(s, k) = (u(s) + u(s + 1)) · (P(Y < k) - P(Y > k))

    P is the mean of the distributions in bands s and s + 1. `experiment` is (n_sets, n_bands,
    n_levels), `untied_within` is (n_bands,), and the result is (n_sets, n_steps, n_levels).
    """
    _, n_bands, n_levels = experiment.shape
    n_adjoining = np.convolve(np.ones(n_bands - 1), [1, 1])  # 1, 2, ..., 2, 1
    per_step = untied_within / 3 / n_adjoining
    step_weights = per_step[1:] + per_step[:-1]
    midway = (experiment[:, 1:] + experiment[:, :-1]) / 2
    below_less_above = midway @ signs(n_levels).T
    return step_weights[:, None] * below_less_above
