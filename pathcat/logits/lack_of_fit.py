"""Let the data add terms: an effect for each level or band of a control whose curve does not fit.

These effects are the steps of docs/formulas.md, "Modelled controls". The test is by least squares
on the scores of the edge's ends, which is quick, and serves every kind of logit.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, Ints, Name, bands, divide, rank
from pathcat.basics.least_squares import centred, slopes_from_covariance
from pathcat.logits.overlap import between_share
from pathcat.logits.people import People
from pathcat.logits.predictors import Predictor
from pathcat.logits.terms import Terms, indicators

MOST_STEPS = 3_000  # Of all a model's controls. It bounds the time of a fit; a judgement.
MOST_ALWAYS_STEPPED = 12  # A curve of up to so many levels gets steps untested; a judgement.
_PEOPLE_PER_TERM = 10  # Needed for untested steps, and for each fine band; a judgement.
_FINE_BANDS_PER_ROOT_N = 3  # There are about 3√n fine bands; the factor is a judgement.
_COARSE_BANDS = 16  # Few enough for a broad misfit to stand out; a judgement.
_MOST_COMPONENTS = 8  # The principal components of the residuals that are tested; a judgement.
_LEAST_VARIANCE = 1e-6  # A component with less is empty, as scores have a variance of about 1.
_ROY_MARGIN = 1 / 2  # Puts the test of `_excess_misfit` at about the 2% level.
# The F test of `levels_matter` needs so many degrees of freedom of pure error, and this share of
# the clusters. Both are judgements.
_FEWEST_PURE_DF = 8
_LEAST_PURE_SHARE = 1 / 4
# The usual level for a preliminary test before pooling sums of squares. With a level of 5% here,
# the edge's own test would reject 9% of true null hypotheses.
_F_TEST_LEVEL = 0.25
# A control that leaves less of an end than this determines it, and leaves nobody to compare. The
# share is a judgement.
_LEAST_LEFT = 0.05


class Stepped(NamedTuple):
    """The controls, each with any steps that it was given.

    `determined_ends` names each source or target that some proposed steps would have predicted
    almost perfectly. Those steps were not added.
    """

    controls: tuple[Predictor, ...]
    determined_ends: tuple[Name, ...] = ()


class _Trial(NamedTuple):
    """A test of a control's curve, and its remedy. Both arrays give each level's group."""

    control: Predictor
    tested: Ints  # The groups in which residuals are totalled.
    steps: Ints  # The steps to add if the curve fails.


class _Selection:
    """The controls by name, with the steps that they have been given so far."""

    def __init__(
        self, controls: Sequence[Predictor], ends: Sequence[Predictor], people: People, room: int
    ) -> None:
        self.controls = {control.name: control for control in controls}
        self.determined_ends: list[Name] = []
        self._ends = ends
        self._people = people
        self._room = room

    def add_steps(self, control: Predictor, steps: Ints) -> None:
        """Give a control these steps, unless they would determine an end or there is no room."""
        groups = steps[control.codes]
        determined = [end.name for end in self._ends if _is_determined(end, groups, self._people)]
        if determined:
            self.determined_ends += determined
            return
        others = [other for other in self.controls.values() if other.name != control.name]
        n_other_steps = sum(other.n_steps for other in others)
        if n_other_steps + steps.max() < self._room:
            self.controls[control.name] = replace(control, steps=steps)

    def worst_misfit(self, trials: Sequence[_Trial]) -> _Trial | None:
        """Return the trial that the present terms fail by the most, or None if they pass all."""
        residuals = _whitened_residuals(list(self.controls.values()), self._ends, self._people)
        excesses = [
            _excess_misfit(self.controls[trial.control.name], trial.tested, residuals, self._people)
            for trial in trials
        ]
        if max(excesses) <= 0:
            return None
        return trials[int(np.argmax(excesses))]


def with_steps(
    controls: Sequence[Predictor],
    ends: Sequence[Predictor],
    people: People,
    exempt: Collection[Name] = (),
    room: int = MOST_STEPS,
) -> Stepped:
    """Add steps to short curves if there are people enough, and to other curves if they misfit.

    The worst misfit is mended first, and the rest are then tested again. The controls named in
    `exempt` get no steps, and `room` is the most steps that there may be in all.
    """
    curves = [control for control in controls if control.is_curve and control.name not in exempt]
    if not curves:
        return Stepped(tuple(controls))
    selection = _Selection(controls, ends, people, room)

    short = [curve for curve in curves if curve.n_levels <= MOST_ALWAYS_STEPPED]
    n_terms_if_stepped = sum(
        variable.n_levels if variable in short else len(variable.main)
        for variable in (*controls, *ends)
    )
    if people.n >= _PEOPLE_PER_TERM * n_terms_if_stepped:
        for curve in short:
            selection.add_steps(curve, np.arange(curve.n_levels))
            curves.remove(curve)

    trials = [trial for curve in curves for trial in _trials(curve, people)]
    while trials:
        worst = selection.worst_misfit(trials)
        if worst is None:
            break
        selection.add_steps(worst.control, worst.steps)
        # For that control, only finer steps are still worth a test.
        trials = [
            trial
            for trial in trials
            if trial.control is not worst.control or trial.steps.max() > worst.steps.max()
        ]
    determined_ends = tuple(dict.fromkeys(selection.determined_ends))
    return Stepped(tuple(selection.controls.values()), determined_ends)


def levels_matter(
    control: Predictor, controls: Sequence[Predictor], ends: Sequence[Predictor], people: People
) -> bool:
    """Whether clusters that share a level of `control` are more alike than its curve says.

    This is the classical test of lack of fit against pure error, on the clusters' mean residuals:

        F = (sum of squares between levels / df) / (sum of squares within levels / pure df)

    Each component of the residuals is tested, with Bonferroni's correction. `control` is
    cluster-level, and one of the `controls`.
    """
    assert people.clusters is not None
    occupied = np.flatnonzero(people.clusters.sum(axis=1))
    clusters = people.clusters[occupied]  # (n_clusters, n_cells)
    n_clusters = len(occupied)
    cluster_by_level = clusters @ indicators(np.arange(control.n_levels), control.codes).T
    # Each cluster is put at the level that has most of its weight.
    by_level = rank(cluster_by_level.argmax(axis=1), control.n_levels)
    df = by_level.size - 1 - len(control.main)
    pure_df = n_clusters - by_level.size
    if df < 1 or pure_df < max(_FEWEST_PURE_DF, n_clusters * _LEAST_PURE_SHARE):
        return False

    residuals = _whitened_residuals(controls, ends, people)
    cluster_means = (clusters @ residuals.T).T / clusters.sum(axis=1)  # (n_components, n_clusters)
    level_means = by_level.sum(cluster_means) / np.bincount(by_level.index)
    fitted = level_means[:, by_level.index]
    # Each variance is a sum of squares over n_clusters, which cancels in the ratio.
    lack_of_fit = np.var(fitted, axis=1) / df
    pure_error = np.var(cluster_means - fitted, axis=1) / pure_df
    f_ratios = divide(lack_of_fit, pure_error, np.inf)
    p_values = special.fdtrc(df, pure_df, f_ratios)
    return bool((p_values * len(p_values) < _F_TEST_LEVEL).any())


def _trials(control: Predictor, people: People) -> Iterator[_Trial]:
    """Yield the tests of a curve: in fine bands, in coarse bands, and in the levels themselves.

    Coarse bands have the most power against a smooth misfit, and single levels against codes whose
    order means nothing. There are about 3√n fine bands, so that the bias from a jump inside one
    band falls as 1 / √n.
    """
    levels = np.arange(control.n_levels)
    wanted = _FINE_BANDS_PER_ROOT_N * np.sqrt(people.n)
    affordable = people.n / _PEOPLE_PER_TERM
    most_bands = max(int(min(wanted, affordable)), 2)
    fine = bands(levels, control.sizes, most_bands)
    yield _Trial(control, tested=fine, steps=fine)

    if fine.max() > 2 * _COARSE_BANDS:
        coarse = bands(levels, control.sizes, _COARSE_BANDS)
        yield _Trial(control, tested=coarse, steps=fine)

    has_two_people_a_level = control.n_levels <= control.sizes.sum() / 2
    if control.n_levels > most_bands and has_two_people_a_level:
        yield _Trial(control, tested=levels, steps=levels)


def _whitened_residuals(
    controls: Sequence[Predictor], ends: Sequence[Predictor], people: People
) -> Floats:
    """Return what a weighted ridge regression on the controls' terms leaves of the ends' scores.

    The result, (n_components, n_cells), holds the leading principal components of those residuals,
    each scaled to a variance of 1.
    """
    weight = people.weight
    # Only the design matrix is used, so any outcome will do.
    sample = Terms(controls, (), people.n).sample(slice(None), ends[0].codes, weight)
    scores = centred(np.vstack([end.scores[:, end.codes] for end in ends]), weight)

    # The terms may be sparse, so their cross-products are centred in place of the terms.
    term_means = sample.sums(weight) / weight.sum()
    cross_products = sample.cross_products(weight)
    cross_products += np.diag(sample.penalty) - weight.sum() * np.outer(term_means, term_means)
    slopes = slopes_from_covariance(cross_products, sample.sums(scores * weight).T).T
    residuals = scores - sample.linear(slopes) + (slopes @ term_means)[:, None]

    variances, axes = np.linalg.eigh((residuals * weight) @ residuals.T / weight.sum())
    kept = np.flatnonzero(variances > _LEAST_VARIANCE)[-_MOST_COMPONENTS:]
    return (axes[:, kept] / np.sqrt(variances[kept])).T @ residuals


def _excess_misfit(control: Predictor, tested: Ints, residuals: Floats, people: People) -> float:
    """Return how far the groups' residuals pass what chance gives in 2% of samples.

    `tested` is the group of each of the control's levels. Each group's total of each component of
    the residuals is divided by its standard error. If the curve fits, the largest singular value of
    that matrix is near √df + √n_components; the excess is what lies beyond that and a margin.

    This is Roy's largest root test. It detects a misfit in the source or in the target, and has
    most power against one that both share, which is the kind that confounds the edge.
    """
    df = int(tested.max()) - control.df
    n_components = len(residuals)
    if df < 1 or not n_components:
        return 0.0
    groups = tested[control.codes]
    std_errors = np.sqrt(np.bincount(groups, people.squares))
    totals = [np.bincount(groups, component * people.weight) for component in residuals]
    z_values = divide(np.array(totals), std_errors)  # (n_components, n_groups)
    largest_singular_value = np.linalg.norm(z_values, 2)
    return float(largest_singular_value - np.sqrt(df) - np.sqrt(n_components) - _ROY_MARGIN)


def _is_determined(end: Predictor, groups: Ints, people: People) -> bool:
    """Whether an effect for each group of cells would leave almost none of an end's variance.

    The share left is set against what so many groups leave by chance, 1 - (n_groups - 1) / n.
    """
    share_left = 1 - between_share(end.scores[:, end.codes], groups, people.weight)
    left_by_chance = 1 - groups.max() / people.count.sum()
    return share_left < _LEAST_LEFT * left_by_chance
