"""Say where products or shares miss the counterfactual effects, or their assumption fails.

Each public function makes a new table, and adds its notes before the registry keeps it.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, PathModel
from pathcat.basics.arrays import Bools, Floats, Name, Row, divide
from pathcat.counterfactual.between import Between
from pathcat.errors import PathcatError
from pathcat.graph import Edge
from pathcat.graph.expressions import EFFECTS
from pathcat.measures import MEASURES
from pathcat.notes import Notes, note
from pathcat.tables import effects
from pathcat.tables.mediation.broken_chains import broken_chains
from pathcat.tables.mediation.table import mediation
from pathcat.tables.shares import level_effects, of_association

# An estimate disagrees with the counterfactual one if they differ by more than all three of these.
# Two estimates from one sample differ by about half of either's error, so this is beyond chance.
_GAP_IN_ERRORS = 1.25
_GAP_AS_SHARE = 0.1  # Of the estimate. A smaller gap hardly matters; a judgement.
_ROUNDING = 1e-9
# The comparison is made only where it takes a moment. Both limits are judgements.
_MOST_WORK = 50_000_000  # Over all the imputations.
_MOST_MEDIATORS = 3


def products(analysis: Analysis, source: Name = None, target: Name = None) -> pd.DataFrame:
    """Return the effects as products. For one pair, set them against the counterfactual ones."""
    table = effects.effects(analysis, source, target)
    if analysis.spec.joint is not None:  # Its products are its counterfactual effects.
        return table
    dag = analysis.spec.dag
    for model in analysis.models:
        for chain in broken_chains(model):
            labels = zip(table.source, table.target, table.effect, strict=True)
            takes_chain = [
                effect != "direct" and _holds_chain(dag.edges_between(start, end), chain)
                for start, end, effect in labels
            ]
            _note_broken_chain(table, model, chain, takes_chain)

    if source is None or target is None or table.empty:
        return table
    is_somers_d = (table.measure == MEASURES["somers_d"].name).to_numpy()
    has_indirect_effect = ((table.effect == "indirect") & (table.estimate != 0)).any()
    if is_somers_d.any() and has_indirect_effect:
        _note_disagreements(analysis, table, is_somers_d, ["effect"], scale="somers_d")
    return table


def paths(analysis: Analysis, source: Name = None, target: Name = None) -> pd.DataFrame:
    """Return the product along each path, with a note on those that take a broken chain."""
    table = effects.paths(analysis, source, target)
    if analysis.spec.joint is not None:
        return table
    for model in analysis.models:
        for chain in broken_chains(model):
            takes_chain = [_holds_chain(pairwise(path), chain) for path in table.path]
            _note_broken_chain(table, model, chain, takes_chain)
    return table


def shares(analysis: Analysis, source: Name, target: Name) -> pd.DataFrame:
    """Return the exact shares, and set them against the counterfactual effects on Somers' d.

    The shares of any measure that counts pairs are a multiple of those of d.
    """
    table = of_association.shares(analysis, source, target)
    counts_pairs = np.array([MEASURES[name].counts_pairs for name in table.measure])
    if counts_pairs.any() and target in analysis.spec.dag.descendants(source):
        # The raw association is the last row of each model, so it is filled in upward.
        raws = table.estimate.where(table.effect == "raw").bfill().to_numpy()
        _note_disagreements(analysis, table, counts_pairs, ["effect"], raws, scale="somers_d")
    return table


def levels(analysis: Analysis, source: Name, target: Name, reference: Any = None) -> pd.DataFrame:
    """Return the level effects, and check those of the source's level that has the largest one."""
    table = level_effects.level_effects(analysis, source, target, reference)
    if table.estimate.notna().any():
        largest = table.loc[table.estimate.abs().idxmax()]
        is_checked = (table.source_level == largest.source_level).to_numpy()
        _note_disagreements(
            analysis,
            table,
            is_checked,
            ["effect", "target_level"],
            compare=(largest.reference, largest.source_level),
            scale="difference",
        )
    return table


def _holds_chain(edges: Iterable[Edge], chain: Sequence[Name]) -> bool:
    return set(pairwise(chain)) <= set(edges)


def _note_broken_chain(
    table: pd.DataFrame, model: PathModel, chain: Sequence[Name], takes_chain: list[bool]
) -> None:
    """Add a note to those of one model's rows that take the chain."""
    groups = table["group"] if "group" in table else [None] * len(table)
    is_of_model = np.array([model.group == group for group in groups], dtype=bool)
    if not model.measure.is_auto:  # If it is, each row names the measure of its own edges.
        is_of_model &= (table.measure == model.measure.name).to_numpy()
    _, middle, _ = chain
    is_noted = is_of_model & np.array(takes_chain, dtype=bool)  # An empty list would give floats.
    _add_note(table, is_noted, note("product_fails", name=middle))


def _add_note(table: pd.DataFrame, is_noted: Iterable[Any], added: Notes) -> None:
    """Add a note to some rows in place, which is safe only for a table that is not yet kept."""
    table["note"] = [
        notes + added if gets_note else notes
        for notes, gets_note in zip(table.note, is_noted, strict=True)
    ]


def _note_disagreements(
    analysis: Analysis,
    table: pd.DataFrame,
    is_checked: Bools,
    matched_on: list[str],
    raws: Floats | None = None,
    **options: Any,
) -> None:
    """Add a note to each checked row that differs from its counterpart in `mediation`.

    A row's counterpart has the same group, and the same values in the columns `matched_on`. The
    `options` are those of `mediation`. With `raws`, each row's raw association, a row of another
    measure is first brought to the scale of Somers' d, by the ratio of the two raw associations.
    """
    pair = (table.source.iloc[0], table.target.iloc[0])
    if len(Between(analysis.spec, *pair).mediators) > _MOST_MEDIATORS:
        return
    most_work = _MOST_WORK / len(analysis.samples)
    try:
        counterfactual = mediation(analysis, *pair, refits=False, most_work=most_work, **options)
    except PathcatError:  # It is past the limit, or this scale does not suit the pair.
        return

    key_columns = [*analysis.spec.group_column, *matched_on]

    def key_of(row: Row) -> tuple[Any, ...]:
        return tuple(row[column] for column in key_columns)

    counterparts = {key_of(row): row for row in counterfactual.to_dict("records")}
    disagrees = np.zeros(len(table), dtype=bool)
    for index, row in enumerate(table.to_dict("records")):
        counterpart = counterparts.get(key_of(row))
        if counterpart is None or not is_checked[index] or row["effect"] not in EFFECTS:
            continue
        factor: Any = 1.0
        if raws is not None and row["measure"] != counterpart["scale"]:
            raw_d = counterparts[key_of(row | {"effect": "raw"})]["estimate"]
            factor = divide(raw_d, raws[index], np.nan)
        disagrees[index] = _disagree(row, counterpart, factor)
    _add_note(table, disagrees, note("disagrees"))


def _disagree(row: Row, counterpart: Row, factor: float) -> bool:
    """Whether a row's estimate, times `factor`, is clearly and notably unlike its counterpart's."""
    estimate = row["estimate"] * factor
    std_error = max(row["std_error"] * abs(factor), counterpart["std_error"])
    tolerance = max(_GAP_IN_ERRORS * std_error, _GAP_AS_SHARE * abs(estimate), _ROUNDING)
    return abs(estimate - counterpart["estimate"]) > tolerance
