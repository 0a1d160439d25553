"""How each level of a cause changes the chance of each level of an outcome, path by path."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pathcat.analysis.effects import EFFECTS, NO_PATH, connected
from pathcat.analysis.model import Analysis, PathModel, Row, noting_selection
from pathcat.analysis.path_tables import MOST_PATHS, NOT_SEPARABLE, PathTables, Plan, Tables
from pathcat.arrays import Floats, Name
from pathcat.data.cells import Cells
from pathcat.data.spelling import locate
from pathcat.errors import LimitError, ModelError, PathcatError, listing, option, suggestion
from pathcat.inference.result import ESTIMATE_COLUMNS, Result
from pathcat.inference.smooth import Outputs, Parameters
from pathcat.threads import threads_for
from pathcat.working.predictors import contrasts

COLUMNS = (
    *("source", "target", "source_level", "reference", "target_level", "effect", "path"),
    *ESTIMATE_COLUMNS,
)
MOST_ROWS = 6_000
RARE = 5
_FEW_EXPECTED = (
    f"Fewer than {RARE} people at this level or the reference would be expected to give this "
    "answer, or not to give it, so p and the interval are rough; merge levels."
)


def level_effects(analysis: Analysis, source: Name, target: Name, reference: Any) -> pd.DataFrame:
    """Each level against the reference, in each group. No measure enters into it."""
    if not connected(analysis.spec.dag, source, target):
        raise ModelError(f"No path leads from {source!r} to {target!r}. Choose a connected pair.")
    whole = analysis.tally.cells
    plan = Plan(analysis.spec, whole, (source, target), whole_association=False)
    if (contrast_count := plan.width[source] * (plan.width[target] + 1)) * len(EFFECTS) > MOST_ROWS:
        raise LimitError(
            f"{source!r} and {target!r} have {contrast_count:,} pairs of levels, and at most "
            f"{MOST_ROWS // len(EFFECTS):,} are compared. Merge some levels."
        )
    base = _reference(plan, whole, reference, source in analysis.tally.request.nominal)
    with threads_for(len(whole)):
        table = analysis.only(None).table(lambda model: _rows(model, plan, base), COLUMNS)
    return noting_selection(analysis, table.drop(columns="measure"))


def _reference(plan: Plan, whole: Cells, reference: Any, is_nominal: bool) -> int:
    """The place of the reference among the source's levels, or of the band that holds it."""
    name, variable = plan.source, plan.banding.variables[plan.source]
    if reference is None:
        if variable.is_quantity and not is_nominal:
            return 0
        sizes = np.bincount(whole.codes[name], whole.weight)
        commonest = np.flatnonzero(sizes >= sizes.max() * (1 - 1e-12))
        return int(min(commonest, key=lambda at: str(variable.levels[at])))
    if isinstance(reference, Name):
        if (found := np.flatnonzero(locate(variable.levels, [reference], {}) == 0)).size:
            return int(found[0])
        found = np.flatnonzero(locate(whole.variables[name].levels, [reference], {}) == 0)
        if found.size:
            return int(plan.banding.band_of[name][found[0]])
    levels = variable.levels.tolist()
    raise PathcatError(
        f"{option('reference')} is {reference!r}, which is no level of {name!r}."
        f"{suggestion(reference, levels)} Its levels are {listing(levels, most=30)}."
    )


def _rows(model: PathModel, plan: Plan, base: int) -> Iterator[Row]:
    tables, ends = PathTables(plan, model.study.cells), (plan.source, plan.target)
    cells = tables.cells
    causes, outcomes = (cells.levels[name] for name in ends)
    others = [at for at in range(len(causes)) if at != base]
    most = MOST_ROWS // (len(others) * len(outcomes)) - len(EFFECTS)
    routes, unlisted = plan.routes(min(MOST_PATHS, most))
    steps = (contrasts(len(causes))[:, others] - contrasts(len(causes))[:, [base]]).T

    def changes(found: Tables) -> Floats:
        stacked = np.stack(list(tables.effects(found, routes)), axis=-1)
        by_level = np.einsum(
            "sa,nabk,bt->nstk", steps, stacked, contrasts(len(outcomes)), optimize=True
        )
        return by_level.reshape(len(stacked), -1)

    parameters = Parameters(list(tables.parts.values()), cells, model.study.settings.options)
    outputs = Outputs(tables.function(parameters, changes), parameters)
    is_unknown = tables.undetermined(outputs.function, parameters)
    sizes = [np.bincount(cells.codes[v], cells.count, len(cells.levels[v])) for v in ends]
    kinds = [*(("path", route) for route in routes), *((effect, ()) for effect in EFFECTS)]
    keys = list(itertools.product(others, range(len(outcomes)), kinds))
    smaller = np.minimum(sizes[0], sizes[0][base])
    df = np.array([max(smaller[level] - 2, 1) for level, *_ in keys])
    results = outputs.results(plan.widening(cells), df)
    is_absent = {"direct": not plan.dag.graph.has_edge(*ends)}
    is_absent["indirect"] = plan.path_count == 1 and not is_absent["direct"]
    for (level, answer, (effect, path)), result, unknown in zip(
        keys, results, is_unknown, strict=True
    ):
        touched = [(plan.source, causes[at], sizes[0][at]) for at in (level, base)]
        if rare := _too_rare([*touched, (plan.target, outcomes[answer], sizes[1][answer])], cells):
            result = Result(note=rare)
        elif is_absent.get(effect):
            result = NO_PATH
        elif unknown:
            result = Result(note=NOT_SEPARABLE)
        elif smaller[level] * min(sizes[1][answer], cells.n - sizes[1][answer]) < RARE * cells.n:
            result = result.noted(_FEW_EXPECTED * cells.whole)
        row = {"source": plan.source, "target": plan.target, "source_level": causes[level]}
        row |= {"reference": causes[base], "target_level": outcomes[answer]}
        result = result.noted(unlisted, *plan.banding.notes)
        yield row | {"effect": effect, "path": path} | result.columns()


def _too_rare(levels: list[tuple[Name, Any, float]], cells: Cells) -> str:
    for name, level, size in levels:
        if not size:
            return f"Nobody here is at the level {level!r} of {name!r}."
        if size < RARE and cells.whole:
            return f"The level {level!r} of {name!r} has fewer than {RARE} observations; merge it."
    return ""
