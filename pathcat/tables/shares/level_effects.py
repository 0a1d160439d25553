"""How each level of a cause changes the chance of each level of an outcome, path by path."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel
from pathcat.basics.arrays import Floats, Name, Row, divide
from pathcat.basics.threads import threads_for
from pathcat.data.cells import Cells
from pathcat.data.meaning.spelling import locate
from pathcat.errors import LimitError, ModelError, PathcatError, listing, option, suggestion
from pathcat.graph.expressions import EFFECTS
from pathcat.imputation.columns import ESTIMATES, same
from pathcat.inference.derived.engine import Outputs
from pathcat.inference.result import Result
from pathcat.inference.variance.clusters import effective_df
from pathcat.logits.predictors import contrasts
from pathcat.notes import Notes, note
from pathcat.tables.effects import NO_PATH, connected
from pathcat.tables.shares.path_tables import MOST_PATHS, PathTables, Plan, Routes, Tables

_LEVELS = same("source_level", "reference", "target_level")
COLUMNS = same("source", "target") | _LEVELS | same("effect", "path") | ESTIMATES
MOST_ROWS = 6_000
RARE = 5


def level_effects(
    analysis: Analysis, source: Name, target: Name, reference: Any = None
) -> pd.DataFrame:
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
    return table.drop(columns="measure")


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


def _outputs(tables: PathTables, routes: Routes, base: int) -> Outputs:
    """The changes by level of the source, then level of the target, then path or effect."""
    rows, columns = (
        contrasts(tables.plan.width[v] + 1) for v in (tables.plan.source, tables.plan.target)
    )
    steps = np.delete(rows - rows[:, [base]], base, axis=1).T

    def changes(found: Tables) -> Floats:
        stacked = np.stack(list(tables.effects(found, routes)), axis=-1)
        by_level = np.einsum("sa,nabk,bt->nstk", steps, stacked, columns, optimize=True)
        return by_level.reshape(len(stacked), -1)

    return tables.outputs(changes)


def _rarity(cells: Cells, plan: Plan, base: int) -> Floats:
    """By level and answer, how far the usual error of a raw change falls below Agresti and Caffo's.

    A rare answer that a level happens to lack, or that only light weights give, looks far too sure.
    """
    shape = tuple(plan.width[name] + 1 for name in (plan.source, plan.target))
    places = np.ravel_multi_index((cells.codes[plan.source], cells.codes[plan.target]), shape)
    weight, squares = (
        np.bincount(places, values, math.prod(shape)).reshape(shape)
        for values in (cells.weight, cells.weight * cells.own_weight)
    )
    size, square = weight.sum(axis=1, keepdims=True), squares.sum(axis=1, keepdims=True)
    chance, n = divide(weight, size), divide(size**2, square)
    usual = divide(squares * (1 - 2 * chance) + square * chance**2, size**2)
    smoothed = (n * chance + 1) / (n + 2)
    cautious = smoothed * (1 - smoothed) / (n + 2)
    return np.sqrt(np.maximum(divide(cautious + cautious[base], usual + usual[base]), 1))


def _rows(model: PathModel, plan: Plan, base: int) -> Iterator[Row]:
    tables, ends = PathTables(plan, model.study), (plan.source, plan.target)
    cells = tables.cells
    causes, outcomes = (cells.levels[name] for name in ends)
    others = [at for at in range(len(causes)) if at != base]
    most = MOST_ROWS // (len(others) * len(outcomes)) - len(EFFECTS)
    routes, unlisted = plan.routes(min(MOST_PATHS, most))
    outputs = _outputs(tables, routes, base)
    is_unknown = tables.undetermined(outputs)
    sizes = [np.bincount(cells.codes[v], cells.count, len(cells.levels[v])) for v in ends]
    kinds = [*(("path", route) for route in routes), *((effect, ()) for effect in EFFECTS)]
    keys = list(itertools.product(others, range(len(outcomes)), kinds))
    smaller = np.minimum(sizes[0], sizes[0][base])
    of_design = {
        at: effective_df(cells, (cells.codes[plan.source] == code for code in (at, base)))
        for at in others
    }
    df = np.array([min(max(smaller[level] - 2, 1), of_design[level]) for level, *_ in keys])
    rarity = np.ones(len(keys))
    if model.study.settings.options.methods.widens_rare_levels and cells.whole:
        factors = _rarity(cells, plan, base)
        is_whole = [len(path) <= 2 and effect != "indirect" for *_, (effect, path) in keys]
        rarity = np.where(is_whole, [factors[level, answer] for level, answer, _ in keys], 1)
    results = outputs.results(plan.widening(cells) * rarity, df)
    finer = PathTables(plan.finer, model.study) if plan.finer else None
    coarse = plan.coarse_notes(results, _outputs(finer, routes, base).estimates if finer else None)
    results = list(map(Result.noted, results, coarse))
    for key, result, unknown in zip(keys, results, is_unknown, strict=True):
        level, answer, (effect, path) = key
        touched = [(plan.source, causes[at], sizes[0][at]) for at in (level, base)]
        if rare := _too_rare([*touched, (plan.target, outcomes[answer], sizes[1][answer])], cells):
            result = Result(notes=_too_rare(touched[1:], cells, "other_reference") or rare)
        elif plan.lacks(effect):
            result = NO_PATH
        elif unknown:
            result = Result(notes=tables.collinear_note)
        elif smaller[level] * min(sizes[1][answer], cells.n - sizes[1][answer]) < RARE * cells.n:
            result = result.noted(note("few_expected", fewest=RARE) * cells.whole)
        row = {"source": plan.source, "target": plan.target, "source_level": causes[level]}
        row |= {"reference": causes[base], "target_level": outcomes[answer]}
        result = result.noted(unlisted, plan.banding.notes)
        yield row | {"effect": effect, "path": path} | result.row()


def _too_rare(levels: list[tuple[Name, Any, float]], cells: Cells, advice: str = "") -> Notes:
    for name, level, size in levels:
        if not size or (size < RARE and cells.whole):
            kind = "rare_level" if size else "empty_level"
            return note(kind, advice, name=name, level=level, fewest=RARE)
    return ()
