"""Notice imputations that are stacked in one table, by its shape and not by a column's name."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from scipy import special

from pathcat.basics.arrays import Ints, Name, group_by

_MOST_COPIES, _FEWEST_PEOPLE = 200, 20
_PROBED = 96
_ALIKE = 0.7  # Copies differ by less than this share of what separate samples would.
_BY_CHANCE = 1e-6


def numbering_column(
    frame: pd.DataFrame, variables: Sequence[pd.Series], taken: Collection[Name]
) -> Name:
    """A column of equal parts that hold the same answers far more exactly than chance allows."""
    for at in (at for at, name in enumerate(frame.columns) if name not in taken):
        column = frame.iloc[:, at]
        if column.dtype.kind in "iuf" or column.dtype == "category":
            parts = _equal_parts(column)
            if parts is not None and _are_copies(parts, variables):
                return frame.columns[at]
    return None


def _equal_parts(column: pd.Series) -> Ints | None:
    probe = column.iloc[:: 1 + len(column) // (5 * _MOST_COPIES)]
    if probe.nunique() > _MOST_COPIES or probe.hasnans:
        return None
    codes = pd.factorize(column)[0]
    sizes = np.bincount(codes + 1)
    is_equal = not sizes[0] and np.ptp(sizes[1:]) == 0 and sizes[1] >= _FEWEST_PEOPLE
    return codes if is_equal and len(sizes) > 2 else None


def _are_copies(parts: Ints, variables: Sequence[pd.Series]) -> bool:
    codes = [pd.factorize(column)[0] + 1 for column in variables]
    # The original data may be among the parts, with the gaps that the others have filled.
    gaps = np.bincount(parts, np.min(codes, axis=0) == 0)
    rows = gaps[parts] < gaps.max() if np.sum(gaps > 2 * np.median(gaps)) == 1 else slice(None)
    parts, codes = np.unique(parts[rows], return_inverse=True)[1], [one[rows] for one in codes]
    statistic, df = _chi_square(parts, codes)
    if not df or statistic > _ALIKE * df or special.chdtr(df, statistic) > _BY_CHANCE:
        return False
    # A balanced experiment repeats its treatments exactly, but not its outcome.
    singles = np.array([_chi_square(parts, [one]) for one in codes])
    statistic, df = singles[singles[:, 0] > 1e-6].sum(axis=0)
    return bool(df < 30 or statistic < _ALIKE * df)


def _chi_square(parts: Ints, codes: Sequence[Ints]) -> tuple[float, float]:
    """Pearson's statistic for equal parts by combinations of answers, and its df."""
    cells, count = group_by(codes, len(parts)), parts.max() + 1
    crossed = group_by([cells.index, parts], len(parts))
    expected = np.bincount(cells.index)[crossed.within(cells).index] / count
    statistic = np.sum(np.bincount(crossed.index) ** 2 / expected) - len(parts)
    return float(statistic), float((cells.size - 1) * (count - 1))


def repeats_itself(variables: Sequence[pd.Series]) -> bool:
    """Whether rows come back at an even distance, so that a file's other columns need a look."""
    length = len(variables[0])
    copies = [m for m in range(2, _MOST_COPIES) if length % m == 0 and length >= m * _FEWEST_PEOPLE]
    codes = np.array([pd.factorize(column)[0] for column in variables]) if copies else np.zeros(0)

    def agree(first: Ints, second: Ints) -> float:
        return float(np.mean(codes[:, first] == codes[:, second]))

    for m in copies:
        people = np.linspace(1, length // m - 1, _PROBED).astype(int)
        # Each person's last two copies, stacked by imputation or by person, and then a neighbour.
        for row, other, next_one in (
            (people + length - length // m, length // m, 1),
            (people * m + m - 1, 1, m),
        ):
            if 1 - agree(row, row - other) < _ALIKE * (1 - agree(row, row - next_one)):
                return True
    return False
