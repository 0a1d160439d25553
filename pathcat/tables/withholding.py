"""Take the covariates' levels that could identify someone out of a table that is to be written."""

from typing import Any

import pandas as pd

from pathcat.analysis import Analysis
from pathcat.analysis.withholding import shown_levels, withheld_levels
from pathcat.basics.arrays import Name
from pathcat.tables.layers import control_column


def in_description(analysis: Analysis, table: pd.DataFrame) -> pd.DataFrame:
    """Withhold them from the column `level`."""
    marks = _marks(analysis)
    if not marks:
        return table
    levels = []
    for name, level in zip(table.variable, table.level, strict=True):
        levels.append(marks.get(name, {}).get(level, level))
    return table.assign(level=pd.Series(levels, table.index, dtype=object))


def in_layers(analysis: Analysis, table: pd.DataFrame) -> pd.DataFrame:
    """Withhold them from the column of each control."""
    table = table.copy()
    for name, marks in _marks(analysis).items():
        column = control_column(name)
        if column in table:
            table[column] = [marks.get(level, level) for level in table[column]]
    return table


def in_merges(analysis: Analysis, table: pd.DataFrame) -> pd.DataFrame:
    """Withhold them from the pairs in the column `merged`."""
    marks = _marks(analysis)
    if not marks:
        return table
    pairs = []
    for name, pair in zip(table.variable, table.merged, strict=True):
        pairs.append(tuple(marks.get(name, {}).get(level, level) for level in pair))
    return table.assign(merged=pairs)


def _marks(analysis: Analysis) -> dict[Name, dict[Any, Any]]:
    """For each covariate that withholds a level, map every level to what is shown of it."""
    marks = {}
    for name in analysis.spec.covariates:
        if withheld_levels(analysis, name).any():
            levels = analysis.tally.cells.variables[name].levels.tolist()
            marks[name] = dict(zip(levels, shown_levels(analysis, name), strict=True))
    return marks
