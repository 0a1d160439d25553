"""Say where products or shares miss the counterfactual effects, or their assumption fails."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pathcat.adjustments.question import Question
from pathcat.analysis import Analysis, PathModel
from pathcat.basics.arrays import Bools, Floats, Name, divide
from pathcat.counterfactual.between import Between
from pathcat.errors import PathcatError
from pathcat.graph.expressions import EFFECTS
from pathcat.measures import MEASURES
from pathcat.measures.modelled.twins import signs
from pathcat.notes import Notes, note
from pathcat.tables import effects
from pathcat.tables.mediation.table import mediation
from pathcat.tables.shares import level_effects, of_association

# Two estimates from one sample differ by about half of either's error, so this is beyond chance.
_ERRORS, _SHARE = 1.25, 0.1
_PLAIN_ERRORS, _PLAIN_SHARE, _VISIBLE = 2.5, 0.5, 0.01
_MOST_LEVELS = 25
# The comparison is made only where it takes a moment.
_MOST_WORK, _MOST_MEDIATORS = 50_000_000, 3


def products(analysis: Analysis, source: Name = None, target: Name = None) -> pd.DataFrame:
    """The effects as products. For one pair they are also set against the counterfactual ones."""
    table, dag = effects.effects(analysis, source, target), analysis.spec.dag
    for model in analysis.models:
        for chain in _broken_chains(model):
            pairs = zip(table.source, table.target, table.effect, strict=True)
            is_on = [
                e != "direct" and {*pairwise(chain)} <= {*dag.edges_between(s, t)}
                for s, t, e in pairs
            ]
            _add(table, _of(model, table) & is_on, note("product_fails", name=chain[1]))
    if source is not None and target is not None and len(table):
        is_d = (table.measure == MEASURES["somers_d"].name).to_numpy()
        if is_d.any() and (table.effect == "indirect")[table.estimate != 0].any():
            _compare(analysis, table, is_d, ["effect"], scale="somers_d")
    return table


def paths(analysis: Analysis, source: Name = None, target: Name = None) -> pd.DataFrame:
    """The product along each path."""
    table = effects.paths(analysis, source, target)
    for model in analysis.models:
        for chain in _broken_chains(model):
            is_on = [{*pairwise(chain)} <= {*pairwise(path)} for path in table.path]
            _add(table, _of(model, table) & is_on, note("product_fails", name=chain[1]))
    return table


def shares(analysis: Analysis, source: Name, target: Name) -> pd.DataFrame:
    """The exact shares. Those of any measure that counts pairs are a multiple of those of d."""
    table = of_association.shares(analysis, source, target)
    raws = table.estimate.where(table.effect == "raw").bfill()
    counts_pairs = np.array([MEASURES[name].counts_pairs for name in table.measure])
    if counts_pairs.any() and target in analysis.spec.dag.descendants(source):
        _compare(analysis, table, counts_pairs, ["effect"], raws.to_numpy(), scale="somers_d")
    return table


def levels(analysis: Analysis, source: Name, target: Name, reference: Any = None) -> pd.DataFrame:
    """The level effects, of which those of the level with the largest are checked."""
    table = level_effects.level_effects(analysis, source, target, reference)
    if table.estimate.notna().any():
        row = table.loc[table.estimate.abs().idxmax()]
        options = {"compare": (row.reference, row.source_level), "scale": "difference"}
        is_checked = (table.source_level == row.source_level).to_numpy()
        _compare(analysis, table, is_checked, ["effect", "target_level"], None, **options)
    return table


def _of(model: PathModel, table: pd.DataFrame) -> Bools:
    in_group = [model.group == group for group in table.get("group", [None] * len(table))]
    return np.array(in_group, bool) & (
        model.measure.is_auto | (table.measure == model.measure.name).to_numpy()
    )


def _add(table: pd.DataFrame, rows: Any, notes: Notes) -> None:
    table["note"] = [own + notes * bool(is_on) for own, is_on in zip(table.note, rows, strict=True)]


def _compare(
    analysis: Analysis,
    table: pd.DataFrame,
    rows: Bools,
    keys: list[str],
    raws: Floats | None = None,
    **options: Any,
) -> None:
    """Add a note to those of the rows that differ from their counterfactual twins."""
    pair, samples = (table.source.iloc[0], table.target.iloc[0]), len(analysis.samples)
    if len(Between(analysis.spec, *pair).mediators) > _MOST_MEDIATORS:
        return
    try:
        other = mediation(analysis, *pair, refits=False, most_work=_MOST_WORK / samples, **options)
    except PathcatError:  # It is past the limit, or this scale does not suit the pair.
        return
    keys = [key for key in ("group", *keys) if key in table]
    twins = {tuple(row[key] for key in keys): row for row in other.to_dict("records")}
    found = []
    for at, row in enumerate(table.to_dict("records")):
        twin, key = twins.get(tuple(row[key] for key in keys)), [row[key] for key in keys[:-1]]
        if not (twin and rows[at] and row["effect"] in EFFECTS):
            found.append(False)
            continue
        unit = 1.0 if raws is None else divide(twins[*key, "raw"]["estimate"], raws[at], np.nan)
        if raws is not None and row["measure"] == twin["scale"]:
            unit = 1.0
        value, error = row["estimate"] * unit, max(row["std_error"] * abs(unit), twin["std_error"])
        found.append(
            abs(value - twin["estimate"]) > max(_ERRORS * error, _SHARE * abs(value), 1e-9)
        )
    _add(table, found, note("disagrees"))


def _broken_chains(model: PathModel) -> Iterator[tuple[Name, Name, Name]]:
    """Steps a -> m -> b where a moves people among levels of m other than those that move b.

    The raw tables show that: d through their product is then far from the product of their d.
    """
    if not model.measure.signed or model.joint.no_errors:
        return
    dag, results = model.dag, dict(zip(model.edges, model.joint.results, strict=True))
    shapes = {edge: _shape(model, question) for edge, question in model.edges.items()}
    for (middle, end), second in shapes.items():
        for start in dag.parents(middle) if second else ():
            if (first := shapes[start, middle]) is None or second is None:
                continue
            whole, product = float(first.moves @ second.responses), first.value * second.value
            errors = (results[edge].std_error for edge in ((middle, end), (start, middle)))
            noise = math.hypot(*map(math.prod, zip((first.size, second.size), errors, strict=True)))
            least = max(
                _PLAIN_ERRORS * noise, _PLAIN_SHARE * max(abs(whole), abs(product)), _VISIBLE
            )
            if abs(whole - product) > least:
                yield start, middle, end


class _Shape(NamedTuple):
    """How a source `moves` the target's chances, and the target's mean rank at each level."""

    moves: Floats
    responses: Floats
    value: float
    size: float


def _shape(model: PathModel, question: Question) -> _Shape | None:
    table = model.study.tabulate(question).table
    rows, columns = len(table.source.scores), len(table.target.scores)
    if max(rows, columns) > _MOST_LEVELS or not question.measure.counts_pairs:
        return None
    joint = np.bincount(
        table.source.codes * np.intp(columns) + table.target.codes, table.weight, rows * columns
    )
    joint = joint.reshape(rows, columns) / joint.sum()
    margin, ranks = joint.sum(axis=1), signs(columns) @ joint.sum(axis=0)
    moves = signs(rows) @ margin @ joint * 2 / max(1 - margin @ margin, 1e-12)
    responses = joint @ ranks / np.maximum(margin, 1e-12)
    value = float(moves @ ranks)
    return _Shape(moves, responses, value, max(abs(value), float(np.abs(moves).sum()) / 4))
