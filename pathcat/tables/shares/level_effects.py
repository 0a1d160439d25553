"""How each level of a cause changes the chance of each level of an outcome, path by path.

See "Exact shares" in docs/formulas.md. Here `level` and `reference` are codes of the source, and
`answer` is a code of the target.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel
from pathcat.basics.arrays import Floats, Name, Row, divide
from pathcat.basics.threads import threads_for
from pathcat.data.cells import Cells
from pathcat.data.meaning.spelling import locate
from pathcat.errors import LimitError, PathcatError, listing, option, suggestion
from pathcat.graph.expressions import EFFECTS
from pathcat.imputation.columns import ESTIMATES, same
from pathcat.inference.derived.engine import Outputs
from pathcat.inference.result import Result
from pathcat.inference.variance.clusters import effective_df
from pathcat.logits.predictors import contrasts
from pathcat.notes import Notes, note
from pathcat.tables import twins
from pathcat.tables.effects import NO_PATH, check_connected
from pathcat.tables.same_estimate import twin_of
from pathcat.tables.shares.path_tables import PathTables, Tables
from pathcat.tables.shares.plan import MOST_PATHS, Plan, Routes

COLUMNS = (
    same("source", "target", "source_level", "reference", "target_level", "effect", "path")
    | ESTIMATES
)
MOST_ROWS = 6_000  # For one group. Paths are left out first, to stay within it. A judgement.
RARE = 5  # The customary least count for a normal approximation, observed or expected.
_ROUNDING = 1e-12  # Levels whose weights differ by a smaller share are equally common.


class _Label(NamedTuple):
    """What one row is about. `path` is empty unless `effect` is "path"."""

    level: int
    answer: int
    effect: str
    path: tuple[Name, ...]

    @property
    def includes_direct(self) -> bool:
        """Whether it is the direct or the total effect, or the path of one edge."""
        return self.effect != "indirect" and len(self.path) <= 2


def level_effects(
    analysis: Analysis, source: Name, target: Name, reference: Any = None
) -> pd.DataFrame:
    """Compare each level with the reference, in each group. No measure enters into it."""
    check_connected(analysis.spec.dag, source, target)
    whole = analysis.tally.cells
    plan = Plan(analysis.spec, whole, (source, target), whole_association=False)
    n_comparisons = _n_comparisons(plan)
    if n_comparisons * len(EFFECTS) > MOST_ROWS:
        raise LimitError(
            f"{source!r} and {target!r} have {n_comparisons:,} pairs of levels, and at most "
            f"{MOST_ROWS // len(EFFECTS):,} are compared. Merge some levels."
        )
    if reference is None:
        code = _default_reference(plan, whole, source in analysis.tally.request.nominal)
    else:
        code = _named_reference(plan, whole, reference)
    with threads_for(len(whole)):
        table = analysis.only(None).table(lambda model: rows_of(model, plan, code), COLUMNS)
    return table.drop(columns="measure")


def _n_comparisons(plan: Plan) -> int:
    """Count the pairs of an answer and a level other than the reference."""
    return (plan.n_levels(plan.source) - 1) * plan.n_levels(plan.target)


def _default_reference(plan: Plan, whole: Cells, is_nominal: bool) -> int:
    """Return the code of the source's lowest level, or if it is nominal, of its commonest."""
    variable = plan.banding.variables[plan.source]
    if variable.is_quantity and not is_nominal:
        return 0
    weights = np.bincount(whole.codes[plan.source], whole.weight)
    commonest = np.flatnonzero(weights >= weights.max() * (1 - _ROUNDING))
    # A tie goes by name, so that the order of the levels does not matter.
    return int(min(commonest, key=lambda code: str(variable.levels[code])))


def _named_reference(plan: Plan, whole: Cells, reference: Any) -> int:
    """Return the code of the level or band that the user named, or of the band that holds it."""
    name = plan.source
    banded_levels = plan.banding.variables[name].levels
    if isinstance(reference, Name):
        matches = np.flatnonzero(locate(banded_levels, [reference], {}) == 0)
        if matches.size:
            return int(matches[0])
        matches = np.flatnonzero(locate(whole.variables[name].levels, [reference], {}) == 0)
        if matches.size:
            return int(plan.banding.band_of[name][matches[0]])
    levels = banded_levels.tolist()
    raise PathcatError(
        f"{option('reference')} is {reference!r}, which is no level of {name!r}."
        f"{suggestion(reference, levels)} Its levels are {listing(levels, most=30)}."
    )


def _outputs(tables: PathTables, routes: Routes, reference: int) -> Outputs:
    """Write the level effects as a function of the tables, from tables to (sets, rows).

    Each path's or effect's table is turned from contrasts back into levels, and the reference's row
    is taken from the others. The rows run by level, then by answer, then by path or effect.
    """
    plan = tables.plan
    source_basis = contrasts(plan.n_levels(plan.source))  # (contrasts, levels)
    target_basis = contrasts(plan.n_levels(plan.target))  # (contrasts, answers)
    less_reference = source_basis - source_basis[:, [reference]]
    comparisons = np.delete(less_reference, reference, axis=1).T  # (other levels, contrasts)

    def changes(values: Tables) -> Floats:
        stacked = np.stack(list(tables.effects(values, routes)), axis=-1)
        # n: set. s: level. t: answer. a, b: the contrasts of source and target. k: path or effect.
        by_level = np.einsum("sa,nabk,bt->nstk", comparisons, stacked, target_basis, optimize=True)
        return by_level.reshape(len(stacked), -1)

    return tables.outputs(changes)


def _labels(plan: Plan, routes: Routes, reference: int) -> list[_Label]:
    """Label the rows, in the order of `_outputs`."""
    levels = [level for level in range(plan.n_levels(plan.source)) if level != reference]
    answers = range(plan.n_levels(plan.target))
    labels = []
    for level, answer in itertools.product(levels, answers):
        labels += [_Label(level, answer, "path", route) for route in routes]
        labels += [_Label(level, answer, effect, ()) for effect in EFFECTS]
    return labels


def rows_of(model: PathModel, plan: Plan, reference: int) -> Iterator[Row]:
    """Yield one group's rows, in which each level is compared with the `reference`."""
    tables = PathTables(plan, model.study)
    cells = tables.cells
    room_for_paths = MOST_ROWS // _n_comparisons(plan) - len(EFFECTS)
    routes, unlisted = plan.routes(min(MOST_PATHS, room_for_paths))
    labels = _labels(plan, routes, reference)
    outputs = _outputs(tables, routes, reference)
    is_undetermined = tables.undetermined(outputs)

    counts = _Counts(cells, plan, reference)
    widening = _widening(tables, labels, reference)
    results = outputs.results(widening, counts.degrees_of_freedom(labels))
    if plan.finer is not None:
        finer = _outputs(PathTables(plan.finer, model.study), routes, reference)
        results = plan.note_coarse_bands(results, finer.estimates)

    levels = cells.levels[plan.source]
    answers = cells.levels[plan.target]
    for label, result, undetermined in zip(labels, results, is_undetermined, strict=True):
        result = twin_of(result, _in_other_tables(model, plan, label)) or result
        too_rare = counts.why_too_rare(label)
        if too_rare:
            result = Result(notes=too_rare)
        elif plan.lacks(label.effect):
            result = NO_PATH
        elif undetermined:
            result = Result(notes=tables.collinear_note)
        elif cells.whole and counts.expects_few(label):
            result = result.noted(note("few_expected", fewest=RARE))
        yield {
            "source": plan.source,
            "target": plan.target,
            "source_level": levels[label.level],
            "reference": levels[reference],
            "target_level": answers[label.answer],
            "effect": label.effect,
            "path": label.path,
            **result.noted(unlisted, plan.banding.notes).row(),
        }


def _in_other_tables(model: PathModel, plan: Plan, label: _Label) -> Iterator[Result]:
    """Yield what a row may be the same as. Between binary variables, a slope is such a change."""
    if not (plan.is_binary and model.tests_estimates_once):
        return
    pair = (plan.source, plan.target)
    taken = twins.edges_of_part(model.dag, pair, label.effect, label.path)
    yield from twins.of_edges(twins.in_units(model), taken)
    if set(taken) == set(model.dag.edges_between(*pair)):
        yield from twins.of_crosstab(model, pair)


class _Counts:
    """The numbers of people at each level and with each answer, and what they can support."""

    def __init__(self, cells: Cells, plan: Plan, reference: int) -> None:
        self.cells = cells
        self.source = plan.source
        self.target = plan.target
        self.reference = reference
        self.counts = {
            name: np.bincount(cells.codes[name], cells.count, plan.n_levels(name))
            for name in (plan.source, plan.target)
        }
        by_level = self.counts[plan.source]
        self.smaller = np.minimum(by_level, by_level[reference])  # Of a level and the reference.

    def degrees_of_freedom(self, labels: Sequence[_Label]) -> Floats:
        """Return each row's df: the smaller level's count less 2, or the design's df if fewer."""
        codes = self.cells.codes[self.source]
        df_of_level = {}
        for level in {label.level for label in labels}:
            members = (codes == code for code in (level, self.reference))
            df_of_counts = max(self.smaller[level] - 2, 1)
            df_of_level[level] = min(df_of_counts, effective_df(self.cells, members))
        return np.array([df_of_level[label.level] for label in labels])

    def why_too_rare(self, label: _Label) -> Notes:
        """Name the reference, the level or the answer, if one is too rare for an estimate."""
        involved = (
            (self.source, self.reference, "other_reference"),
            (self.source, label.level, ""),
            (self.target, label.answer, ""),
        )
        for name, code, advice in involved:
            count = self.counts[name][code]
            if count == 0 or (count < RARE and self.cells.whole):
                kind = "empty_level" if count == 0 else "rare_level"
                level = self.cells.levels[name][code]
                return note(kind, advice, name=name, level=level, fewest=RARE)
        return ()

    def expects_few(self, label: _Label) -> bool:
        """Whether few people of the smaller level would give the answer, or not, by chance."""
        n = self.cells.n
        with_answer = self.counts[self.target][label.answer]
        return self.smaller[label.level] * min(with_answer, n - with_answer) < RARE * n


def _widening(tables: PathTables, labels: Sequence[_Label], reference: int) -> Floats:
    """Return the factor by which each row's standard error is widened, with shape (rows,)."""
    cells = tables.cells
    for_rarity = np.ones(len(labels))
    methods = tables.study.settings.options.methods
    if methods.widens_rare_levels and cells.whole:
        factors = _agresti_caffo_factors(cells, tables.plan, reference)
        # With no direct edge, the total is the indirect effect, and is tested as that is.
        is_all_indirect = tables.plan.lacks("direct") and methods.tests_estimates_once
        for index, label in enumerate(labels):
            if label.includes_direct and not is_all_indirect:
                for_rarity[index] = factors[label.level, label.answer]
    return tables.plan.widening(cells) * for_rarity


def _agresti_caffo_factors(cells: Cells, plan: Plan, reference: int) -> Floats:
    """Return Agresti and Caffo's standard error of each raw change over the usual one, at least 1.

    A rare answer that a level happens to lack, or that only light weights give, looks far too sure.
    Within a level, let y mark the answer, p be its weighted share, and n = (Σ w)² / Σ w² be Kish's
    effective size. The two variances of p are

        usual:             Σ w² (y - p)² / (Σ w)²
        Agresti and Caffo: q (1 - q) / (n + 2),  with q = (n p + 1) / (n + 2)

    A change has the sum of its level's and the reference's. The result is (levels, answers).
    """
    shape = (plan.n_levels(plan.source), plan.n_levels(plan.target))
    entry = np.ravel_multi_index((cells.codes[plan.source], cells.codes[plan.target]), shape)
    weights = np.bincount(entry, cells.weight, math.prod(shape)).reshape(shape)
    squares = np.bincount(entry, cells.weight * cells.observation_weight, math.prod(shape)).reshape(
        shape
    )
    level_weights = weights.sum(axis=1, keepdims=True)
    level_squares = squares.sum(axis=1, keepdims=True)

    p = divide(weights, level_weights)
    usual = divide(squares * (1 - 2 * p) + level_squares * p**2, level_weights**2)
    n = divide(level_weights**2, level_squares)
    q = (n * p + 1) / (n + 2)
    agresti_caffo = q * (1 - q) / (n + 2)
    ratio = divide(agresti_caffo + agresti_caffo[reference], usual + usual[reference])
    return np.sqrt(np.maximum(ratio, 1))
