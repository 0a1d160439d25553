"""Natural direct and indirect effects, in each group or between groups."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel, Sample, Study, tidy
from pathcat.basics.arrays import Floats, Groups, Name, Row
from pathcat.basics.threads import threads_for
from pathcat.counterfactual.between import Between
from pathcat.counterfactual.effects import Effects
from pathcat.counterfactual.moderation import moderated
from pathcat.counterfactual.parts import Parts
from pathcat.counterfactual.request import RATIOS, Comparison, make_contrasts
from pathcat.counterfactual.worlds import MOST_WORK
from pathcat.data.cells import Cells
from pathcat.errors import ModelError, option
from pathcat.graph import Edge
from pathcat.imputation.columns import ESTIMATES, filled_by_another, proportion, same
from pathcat.inference.derived.engine import Outputs
from pathcat.inference.derived.parameters import Parameter, Parameters
from pathcat.inference.result import Result
from pathcat.inference.variance.clusters import degrees_of_freedom, effective_df, leverage
from pathcat.inference.ways import DEFAULT
from pathcat.logits.newton import NoConvergenceError
from pathcat.notes import Notes, note
from pathcat.tables.effects import NO_PATH, connected
from pathcat.tables.groups import check_groups
from pathcat.tables.mediation.support import extrapolation, why_no_effect

_NAMES = same(
    "source", "target", "scale", "reference", "source_level", "target_level", "effect", "via"
)
COLUMNS = _NAMES | ESTIMATES | proportion("share") | filled_by_another("share_low", "share_high")
_SHARED = (
    "via",
    "direct",
    "indirect",
    "pure_direct",
    "total_direct",
    "pure_indirect",
    "total_indirect",
)


class Asked:
    """A request, with what it needs of the DAG."""

    def __init__(self, analysis: Analysis, pair: Edge, options: Mapping[str, Any]) -> None:
        if not connected(analysis.spec.dag, *pair):
            raise ModelError(
                f"No path leads from {pair[0]!r} to {pair[1]!r}. Choose a connected pair."
            )
        cells, measure, given = analysis.tally.cells, analysis.spec.measures[0], options.get
        self.between = Between(analysis.spec, *pair, given("moderator"))
        self.by = analysis.spec.by
        self.most_work = given("most_work", MOST_WORK)
        scale = given("scale") or "auto"
        self.request = make_contrasts(
            cells, pair, measure, given("compare"), given("outcome"), scale
        )
        unmodelled = self._moderate(analysis, given("at"))
        self.parts = Parts(self.between, self.request)
        self.ties, self.notes = self.between.ties(options.get("hidden"), cells)
        if self.request.is_linear:
            self.notes = ()
        self.notes += unmodelled
        for second, (first, rho) in self.ties.items():
            if rho is not None:
                self.notes += note("hidden_cause", ends=(first, second), rho=rho)

    def _moderate(self, analysis: Analysis, at: Any) -> Notes:
        """Repeat the request at each value of any moderator, and check that the fit can see it."""
        between, cells, name = self.between, analysis.tally.cells, self.between.moderator
        if name is None:
            if at is not None:
                raise ModelError(
                    f"{option('at')} has values of a moderator. Name it in {option('moderator')}."
                )
            return ()
        moving = {between.source, *between.affected}
        pairs = [{source, one} for (source, _), one in between.dag.moderated]
        is_written = any(name in pair and pair & moving for pair in pairs)
        if self.request.is_linear and not is_written:
            raise ModelError(
                f"Least squares has only the products that the model writes, and none is of "
                f"{name!r}. Add one, as in '{between.target} ~ {between.source}:{name}'."
            )
        self.request = moderated(self.request, cells.variables[name], cells, at)
        is_latent = not {name, *moving}.isdisjoint(analysis.tally.request.latent)
        return note("latent_unmoderated", name=name) if is_latent and not is_written else ()

    def effects(self, study: Study) -> Effects | Notes:
        """The effects in one sample, or why there are none."""
        reasons = [
            why_no_effect(self.between, self.request, c, study.cells)
            for c in self.request.comparisons
        ]
        if all(reasons):
            return reasons[0]
        try:
            with threads_for(len(study.cells)):
                return Effects(self.between, self.parts, self.ties, study, self.most_work)
        except NoConvergenceError:
            return note("no_convergence")

    def labels(self) -> Iterator[Row]:
        """What names each row."""
        pair = {"source": self.between.source, "target": self.between.target}
        for comparison, (answer, _), (effect, via) in self.parts.labels:
            levels = {
                "reference": comparison.reference,
                "source_level": comparison.level,
                "target_level": answer,
            }
            yield (
                pair
                | levels
                | {"scale": self.request.scale, "effect": effect, "via": via, "at": comparison.at}
            )

    def checked(self, results: Sequence[Result], *samples: Cells) -> Iterator[Result]:
        """The results with their notes, and without those that these samples cannot give."""
        between, request = self.between, self.request
        blocked, thin = (
            {
                c: sum((check(between, request, c, cells) for cells in samples), ())
                for c in request.comparisons
            }
            for check in (why_no_effect, extrapolation)
        )
        for first, last in zip(request.comparisons, request.differences, strict=False):
            twin = next(one for one in request.comparisons if one.settings == last.settings)
            blocked[last], thin[last] = blocked[first] or blocked[twin], thin[twin]
        for row, (comparison, (answer, marks), (kind, _)) in enumerate(self.parts.labels):
            is_unseen = marks is not None and any(
                np.ptp(marks[c.codes[between.target]] * 1) == 0 for c in samples
            )
            why = blocked[comparison]
            if not why and is_unseen:
                why = note("unvarying_answer", name=between.target, level=answer)
            if why:
                yield Result(notes=why)
            elif self.parts.is_empty(row):
                yield (
                    replace(NO_PATH, notes=note("no_path_ratio"))
                    if request.scale in RATIOS
                    else NO_PATH
                )
            elif (
                kind in ("raw", "spurious")
                and comparison.level is not None
                and self._is_thin(comparison, samples)
            ):
                yield Result(notes=note("no_raw_between"))
            else:
                yield results[row].noted(thin[comparison] + self.notes if kind != "raw" else ())

    def _is_thin(self, comparison: Comparison, samples: Sequence[Cells]) -> bool:
        source = samples[0].variables[self.between.source]
        values = self.request.settings[list(comparison.settings)]
        seen = (source.scores[cells.codes[source.name]] for cells in samples)
        return source.is_quantity and not all(np.isin(values, one).all() for one in seen)


def mediation(analysis: Analysis, source: Name, target: Name, **options: Any) -> pd.DataFrame:
    """The effects of the source on the target. No measure enters into them.

    Beside the public options, `most_work` lowers the limit, and `refits=False` spares a bootstrap.
    """
    first = analysis.only(None)
    asked = Asked(first, (source, target), options)
    at = same("at") if asked.between.moderator is not None else {}
    if options.get("between_groups"):
        check_groups(first)
        columns = same("group", "other_group") | _NAMES | ESTIMATES | at
        table = tidy(first.pooled(partial(_differences, asked), columns), list(columns))
    else:
        refits = options.get("refits", True)
        table = first.table(partial(_rows, asked, refits), COLUMNS | at).drop(columns="measure")
    if asked.request.scale in RATIOS:  # They are pooled and tested as logarithms.
        table[["estimate", "conf_low", "conf_high"]] = np.exp(
            table[["estimate", "conf_low", "conf_high"]]
        )
        table["std_error"] *= table.estimate
    return table


def _outputs(effects: Effects, study: Study, refits: bool) -> Outputs:
    """The rows as the engine's inputs. Only a bootstrap fits the models again."""
    options, weight = study.settings.options, effects.cells.weight
    options = options if refits or not options.way.resamples else replace(options, way=DEFAULT)
    bend = effects.bend if options.way.calibrates and not options.way.resamples else 0
    part = _linear(effects.values, effects.influences, effects.margin, weight)

    def refitted(weights: Floats) -> Floats:
        return np.array(
            [effects.values if (w == weight).all() else effects.refitted(w) for w in weights]
        )

    part = replace(part, under=refitted) if options.way.resamples else part
    inputs = Parameters([part], study.cells, options, {})
    return Outputs(lambda rows: rows + bend * (rows - effects.values) ** 2, inputs)


def _rows(asked: Asked, refits: bool, model: PathModel) -> Iterator[Row]:
    effects, labels = asked.effects(model.study), list(asked.labels())
    if not isinstance(effects, Effects):
        yield from (label | Result(notes=effects).row() for label in labels)
        return
    outputs = _outputs(effects, model.study, refits)
    results = outputs.results(_nearer_zero(effects, outputs), _df(effects))
    results = list(asked.checked(results, effects.cells))
    simulated = note("simulated_worlds") if effects.worlds.rounds else ()
    if outputs.options.way != model.study.settings.options.way:
        simulated += note("not_resampled")
    kinds = [kind for kind, _ in asked.parts.kinds]
    for row, (label, result) in enumerate(zip(labels, results, strict=True)):
        start = row - row % len(kinds)
        total, share = start + kinds.index("total"), Row()
        is_known = abs(results[total].estimate) > 0 and not np.isnan(result.estimate)
        is_known &= asked.parts.labels[row][0] not in asked.request.differences
        if is_known and label["effect"] in _SHARED:
            share = outputs.proportion(row, total).row("share")
        elif is_known and row == total:
            share = dict.fromkeys(("share", "share_low", "share_high"), 1.0)
        yield label | result.noted(simulated).row() | share


def _nearer_zero(effects: Effects, outputs: Outputs) -> Floats:
    """An effect that falls faster toward zero than its error implies, as a rare chance does."""
    if outputs.options.way.resamples or outputs.inputs.no_errors:
        return np.ones(len(effects.values))
    errors = np.sqrt(np.maximum(np.diag(outputs.inputs.covariance), 0))
    reach = outputs.options.at_95.critical() * errors
    return np.clip(1 - effects.bend * reach * np.sign(effects.values), 1, 2)


def _df(effects: Effects) -> float:
    cells, ends = effects.cells, (effects.between.source, effects.between.target)
    df = effective_df(
        cells, (leverage(cells, cells.codes[v], cells.variables[v].is_quantity) for v in ends)
    )
    return min(df, max(degrees_of_freedom(cells) - effects.spent_df, 1))


def _differences(asked: Asked, sample: Sample) -> Iterator[Row]:
    """Each part in one group less that in another. Groups may share clusters."""
    cells, by, labels = sample.tally.cells, asked.by, list(asked.labels())
    found = {model: asked.effects(model.study) for model in sample.models}
    for pair in itertools.combinations(found.items(), 2):
        names = {"group": pair[0][0].group, "other_group": pair[1][0].group}
        both = [effects for _, effects in pair if isinstance(effects, Effects)]
        if len(both) < 2:
            why = next(effects for _, effects in pair if not isinstance(effects, Effects))
            yield from (names | label | Result(notes=why).row() for label in labels)
            continue
        influences = np.zeros((len(labels), len(cells)))
        for group, effects, sign in zip(names.values(), both, (1, -1), strict=True):
            members = cells.codes[by] == cells.levels[by].index(group)
            influences[:, members] = sign * effects.margin.spread(effects.influences)
        values, same_cells = (
            both[0].values - both[1].values,
            Groups(np.arange(len(cells)), len(cells)),
        )
        part = _linear(values, influences, same_cells, cells.weight)
        outputs = Outputs(
            lambda rows: rows + 0, Parameters([part], cells, pair[0][0].study.settings.options, {})
        )
        results = asked.checked(outputs.results(1.0, min(map(_df, both))), *(e.cells for e in both))
        yield from (names | label | one.row() for label, one in zip(labels, results, strict=True))


def _linear(values: Floats, influences: Floats, margin: Groups, weight: Floats) -> Parameter:
    def under(weights: Floats) -> Floats:
        return values + (weights - weight) @ influences.T

    return Parameter("effects", set(), margin, weight, under, lambda _: influences)
