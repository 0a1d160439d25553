"""Notice imputations that are stacked in one table, by its shape and not by a column's name."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from scipy import special

from pathcat.basics.arrays import Ints, Name, group_by

# These are all judgements.
_MOST_COPIES = 200  # Far more imputations than are usually made.
_FEWEST_PEOPLE = 20  # Smaller parts could be alike by accident.
_ROWS_PROBED = 5 * _MOST_COPIES  # Enough to see at once that a column has too many values.
_PEOPLE_PROBED = 96  # Enough to tell copies from strangers, and few enough to cost nothing.
_ALIKE = 0.7  # Copies differ by less than this share of what separate samples would.
_BY_CHANCE = 1e-6  # So small, because every unused column of every fit is tested.
_ZERO_STATISTIC = 1e-6  # A chi-square up to this is zero but for rounding.
_FEWEST_DF = 30  # On fewer, a chi-square varies too much to be set against _ALIKE.


def numbering_column(
    frame: pd.DataFrame, variables: Sequence[pd.Series], used: Collection[Name]
) -> Name:
    """Return the name of an unused column that seems to number imputations, or None.

    Such a column cuts the rows into equal parts, which hold the same answers to the `variables`
    far more exactly than chance allows.
    """
    for position, name in enumerate(frame.columns):
        if name in used:
            continue
        column = frame.iloc[:, position]
        if column.dtype.kind in "iuf" or column.dtype == "category":
            parts = _equal_parts(column)
            if parts is not None and _are_copies(parts, variables):
                return frame.columns[position]
    return None


def _equal_parts(column: pd.Series) -> Ints | None:
    """Number each row's part, if the column's values cut the rows into parts of equal size."""
    step = 1 + len(column) // _ROWS_PROBED
    probe = column.iloc[::step]
    if probe.nunique() > _MOST_COPIES or probe.hasnans:
        return None
    parts = pd.factorize(column)[0]
    counts = np.bincount(parts + 1)  # A missing value has the code -1.
    n_missing, part_sizes = counts[0], counts[1:]
    if n_missing or len(part_sizes) < 2:
        return None
    if np.ptp(part_sizes) > 0 or part_sizes[0] < _FEWEST_PEOPLE:
        return None
    return parts


def _are_copies(parts: Ints, variables: Sequence[pd.Series]) -> bool:
    """Whether the parts are too alike to be separate samples.

    Separate samples give a chi-square of homogeneity near its degrees of freedom. Copies give one
    far in the lower tail.
    """
    codes = [pd.factorize(column)[0] + 1 for column in variables]
    parts, codes = _without_original_data(parts, codes)
    statistic, df = _chi_square(parts, codes)
    if not df or statistic > _ALIKE * df:
        return False
    lower_tail = special.chdtr(df, statistic)
    if lower_tail > _BY_CHANCE:
        return False

    # A balanced experiment repeats its treatments exactly, but not its outcome. So the variables
    # that differ at all between the parts must also be too alike when taken one by one.
    tests = np.array([_chi_square(parts, [column]) for column in codes])
    differs = tests[:, 0] > _ZERO_STATISTIC
    statistic, df = tests[differs].sum(axis=0)
    return bool(df < _FEWEST_DF or statistic < _ALIKE * df)


def _without_original_data(parts: Ints, codes: list[Ints]) -> tuple[Ints, list[Ints]]:
    """Drop the one part that has over twice the median number of incomplete rows, if there is one.

    It would be the original data, with the gaps that the others have filled. Code 0 is missing.
    """
    is_incomplete = np.min(codes, axis=0) == 0
    n_incomplete = np.bincount(parts, is_incomplete)
    stands_out = n_incomplete > 2 * np.median(n_incomplete)
    if stands_out.sum() == 1:
        is_kept = n_incomplete[parts] < n_incomplete.max()
        parts = parts[is_kept]
        codes = [column[is_kept] for column in codes]
    renumbered = np.unique(parts, return_inverse=True)[1]
    return renumbered, codes


def _chi_square(parts: Ints, codes: Sequence[Ints]) -> tuple[float, float]:
    """Return Pearson's statistic for the table of parts by combinations of answers, and its df.

    The statistic is Σ observed² / expected - n, which needs only the entries that are not empty.
    The parts are of equal size, so each expects an equal share of every combination.
    """
    n_rows = len(parts)
    n_parts = parts.max() + 1
    combinations = group_by(codes, n_rows)
    entries = group_by([combinations.index, parts], n_rows)
    combination_of_entry = entries.within(combinations).index
    expected = np.bincount(combinations.index)[combination_of_entry] / n_parts
    observed = np.bincount(entries.index)
    statistic = np.sum(observed**2 / expected) - n_rows
    df = (combinations.size - 1) * (n_parts - 1)
    return float(statistic), float(df)


def repeats_itself(variables: Sequence[pd.Series]) -> bool:
    """Whether rows come back at an even distance, so that a file's other columns need a look.

    For each number of copies that the length allows, some people's last copies are compared with
    their previous copies, and with those of their neighbours.
    """
    n_rows = len(variables[0])
    possible_copies = [
        n_copies
        for n_copies in range(2, _MOST_COPIES + 1)
        if n_rows % n_copies == 0 and n_rows >= n_copies * _FEWEST_PEOPLE
    ]
    if not possible_copies:
        return False
    codes = np.array([pd.factorize(column)[0] for column in variables])
    for n_copies in possible_copies:
        n_people = n_rows // n_copies
        people = np.linspace(1, n_people - 1, _PEOPLE_PROBED).astype(int)
        # The rows may be sorted by imputation,
        last_copies = people + n_rows - n_people
        if _resemble_previous_copies(codes, last_copies, copy_step=n_people, person_step=1):
            return True
        # or by person.
        last_copies = people * n_copies + n_copies - 1
        if _resemble_previous_copies(codes, last_copies, copy_step=1, person_step=n_copies):
            return True
    return False


def _resemble_previous_copies(codes: Ints, rows: Ints, copy_step: int, person_step: int) -> bool:
    """Whether rows differ much less from those `copy_step` before than `person_step` before.

    `codes` has the shape (variables, all rows).
    """
    answers = codes[:, rows]
    agreement_with_copy = float(np.mean(answers == codes[:, rows - copy_step]))
    agreement_with_neighbour = float(np.mean(answers == codes[:, rows - person_step]))
    return 1 - agreement_with_copy < _ALIKE * (1 - agreement_with_neighbour)
