"""The one pass over the rows of a pandas frame."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Bools, Floats, Ints, Name, blocks, group_by, rank_by_sorting
from pathcat.data.meaning.missing import is_missing, warn_of_unclear_codes
from pathcat.data.meaning.spelling import cell_text
from pathcat.data.meaning.variable import Mark
from pathcat.data.request import DataRequest
from pathcat.data.scale import Scale
from pathcat.data.tallying.amounts import row_amounts
from pathcat.errors import DataError, LimitError

NO_ROWS = "The data have no rows. Check the filter or file that they came from."

# The limits of docs/performance.md. Both are judgements of what fits in memory.
MOST_CELLS = 30_000_000
MOST_REPLICATED_CELLS = 80_000_000  # For the cells times the replicates.

# These choose between faster and slower routes to the same tally. Each is a judgement.
_WIDEST_INTEGER_RANGE = 4_096  # Integers that span less serve as their own codes.
_ROWS_SEARCHED_FOR_ZERO = 1_000  # Enough to meet the 0 of a column of small integers.
_ROWS_SAMPLED_FOR_TIES = 2_000  # Enough to tell a few distinct values from many.
_LARGEST_DENSE_TABLE = 2**24  # Entries in a table of every combination: 128 MB of floats.
_MOST_DENSE_ENTRIES_PER_ROW = 32  # An emptier table costs more to scan than it saves.
_ROWS_PER_BLOCK = 2**15  # So that a block's keys stay in the processor's cache.


@dataclass(frozen=True, eq=False)
class Coded:
    """A column as positions in `values`, whose first entry is a placeholder that means missing.

    Row i holds ``values[codes[i] - offset]``. Thanks to the offset, a column of small integers
    serves as its own codes and needs no copy. An unordered categorical is `nominal`.
    """

    codes: Ints
    values: pd.Index
    ordered: bool = False
    offset: int = 0
    nominal: bool = False
    is_complete: bool = False  # Known to have no missing value.

    @property
    def first_position(self) -> int:
        """The lowest position in `values` that a row can have."""
        return 1 if self.is_complete else 0

    @property
    def n_codes(self) -> int:
        """How many codes can occur."""
        return len(self.values) - self.first_position

    def positions(self) -> Ints:
        """Return each row's position in `values`, in the smallest signed type that holds it."""
        positions = np.empty(len(self.codes), dtype=np.min_scalar_type(-len(self.values) - 1))
        return np.subtract(self.codes, self.offset, out=positions, dtype=np.intp, casting="unsafe")


class ReplicateRows(NamedTuple):
    """The replicate weights of a frame's own rows, whose rank gives the degrees of freedom."""

    distinct_row: Ints  # For each row of the frame, the distinct row to which it was added.
    weights: Sequence[Floats]  # For each replicate, its weight in each row of the frame.


@dataclass(frozen=True, eq=False)
class Counted:
    """Distinct rows as the data spell them, with sums over the observations of each.

    The codes of the `columns` and the `sums` all have the shape (distinct rows,). The sums are:

    - "count": the number of observations. It is the only one that is always there.
    - "weight" and "square": the sums of the sampling weights, and of their squares.
    - "weighted" and "unweighted": how many have a weight above zero, and how many a blank one.
    - "replicate_0" and "replicate_square_0", and so on: as "weight" and "square", for each of the
      `replicate_columns`.
    - "unreplicated": how many have a weight, but 0 in every replicate.
    - "outside": how many do not meet `where`; and "unknown", how many only for want of a value.

    A file can add display `labels`, the `file_codes` behind its value labels, `marks`, and
    the `factor_levels` that R lists.
    """

    columns: Mapping[Name, Coded]
    sums: Mapping[str, Floats]
    whole: bool  # Whether the counts are whole numbers.
    labels: Mapping[Name, str] = field(default_factory=dict)
    file_codes: Mapping[Name, Mapping[Any, Any]] = field(default_factory=dict)
    marks: Mapping[Name, Mark] = field(default_factory=dict)
    factor_levels: Mapping[Name, Sequence[str]] = field(default_factory=dict)
    replicate_columns: Sequence[Name] = ()
    replicate_rows: ReplicateRows | None = None  # None if an engine returned only sums.
    scales: tuple[Scale, ...] = ()  # Those of the request, with their patterns spelt out.

    @property
    def observed(self) -> Floats:
        """The number of observations that have any weight."""
        return self.sums.get("weighted", self.sums["count"])

    def is_missing(self, name: Name, codes: Sequence[Any] = ()) -> Bools:
        """Mark the rows that lack a value in one column, or have one of these missing codes."""
        column = self.columns[name]
        file_codes = self.file_codes.get(name, {})
        if codes:
            warn_of_unclear_codes(name, column.values, list(codes), file_codes)
        means_missing = is_missing(column.values, list(codes), file_codes)
        means_missing[0] = True
        if means_missing[1:].any():
            return means_missing.take(column.codes)
        return column.codes == 0

    def take(self, rows: Ints, shares: Floats | float = 1.0) -> "Counted":
        """Return some of the rows, each with this share of its observations."""
        columns = {
            name: replace(column, codes=column.codes[rows]) for name, column in self.columns.items()
        }
        sums = {key: values[rows] * shares for key, values in self.sums.items()}
        if self.whole:
            for key in sums.keys() & {"count", "weighted"}:
                sums[key] = np.round(sums[key])
        replicate_rows = self._replicate_rows_within(rows)
        return replace(self, columns=columns, sums=sums, replicate_rows=replicate_rows)

    def _replicate_rows_within(self, rows: Ints) -> ReplicateRows | None:
        """Keep the frame's rows that belong to these distinct rows, which are numbered afresh."""
        if self.replicate_rows is None:
            return None
        new_number = np.full(len(self.observed), -1)
        new_number[rows] = np.arange(len(rows))
        distinct_row = new_number[self.replicate_rows.distinct_row]
        is_kept = distinct_row >= 0
        weights = self.replicate_rows.weights
        if not is_kept.all():
            weights = [column[is_kept] for column in weights]
        return ReplicateRows(distinct_row[is_kept], weights)

    def labelled_codes(self, name: Name) -> list[float]:
        """Return the numbers to which the file gives a label."""
        return [
            code
            for label, code in self.file_codes.get(name, {}).items()
            if isinstance(code, int | float) and label != cell_text(code)
        ]


def count_rows(
    columns: Mapping[Name, pd.Series], request: DataRequest, repeats: Floats | None = None
) -> Counted:
    """Tally the rows, each of which may stand for `repeats` rows that are alike."""
    amounts = row_amounts(columns, request, repeats)
    keys = request.keys
    if request.draws:  # People who will be imputed apart must keep their own weights.
        keys += request.weight_columns
    coded = {name: encode(columns[name], name) for name in keys}
    counted = sum_by(coded, amounts.sums, amounts.whole, request)
    if not amounts.replicate_weights:
        return counted

    has_weight = amounts.sums["weighted"] > 0
    weights = amounts.replicate_weights
    if not has_weight.all():
        weights = [column[has_weight] for column in weights]
    distinct_row = _find_distinct_rows(counted, coded, has_weight)
    return replace(counted, replicate_rows=ReplicateRows(distinct_row, weights))


def _find_distinct_rows(counted: Counted, coded: Mapping[Name, Coded], rows: Bools) -> Ints:
    """Find the distinct row to which each of these `rows` of the frame was added."""
    # Set one above the other, a row of the frame falls in the same group as its distinct row.
    both = [
        np.concatenate([counted.columns[name].codes, column.positions()[rows]])
        for name, column in coded.items()
    ]
    groups = group_by(both, len(both[0]))
    n_distinct = len(counted.observed)
    distinct_row_of_group = np.argsort(groups.index[:n_distinct])
    return distinct_row_of_group[groups.index[n_distinct:]]


def most_cells(n_replicates: int) -> int:
    """Return the limit on distinct rows, for this number of replicate weights."""
    return min(MOST_CELLS, MOST_REPLICATED_CELLS // max(n_replicates, 1))


def check_cells(n_cells: int, n_replicates: int) -> None:
    """Refuse data that have too many distinct rows."""
    most = most_cells(n_replicates)
    if n_cells > most:
        reason = f", the limit with {n_replicates} replicate weights" if n_replicates else ""
        raise LimitError(
            f"The data have more than {most:,} distinct combinations of the variables{reason}. "
            "Round any continuous variable, or take a sample."
        )


def encode(column: pd.Series, name: Name) -> Coded:
    """Number a column's values, by the fastest route that its type allows."""
    arrow_type = getattr(column.dtype, "pyarrow_dtype", None)
    if hasattr(arrow_type, "ordered"):  # Arrow's categorical.
        column = column.array.__arrow_array__().unify_dictionaries().to_pandas()
    if isinstance(column.dtype, pd.CategoricalDtype):
        values = _with_placeholder(column.dtype.categories)
        ordered = bool(column.dtype.ordered)
        return Coded(column.array.codes, values, ordered, offset=-1, nominal=not ordered)
    if column.dtype.kind == "f" and not isinstance(column.dtype, np.dtype):
        # Arrow's floats, and pandas' nullable ones, can hold a NaN that they do not call missing.
        dtype = getattr(column.dtype, "numpy_dtype", float)
        column = pd.Series(column.to_numpy(dtype=dtype, na_value=np.nan))
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf" and len(column):
        numbers = column.to_numpy()
        coded = _encode_small_integers(numbers) or _encode_by_sorting(numbers)
        if coded is not None:
            return coded
    if column.dtype.kind == "c":
        raise DataError(
            f"{name!r} holds complex numbers, which have no order. Use their real part."
        )
    try:
        codes, values = pd.factorize(column)
    except TypeError:
        raise DataError(
            f"{name!r} holds lists or other containers. Give each row a single value."
        ) from None
    return Coded(codes, _with_placeholder(values), offset=-1)


def _with_placeholder(values: pd.Index) -> pd.Index:
    """Put a placeholder first, where pandas' code -1 points once it is shifted."""
    if not len(values):
        return pd.Index([None])
    if values.dtype.kind == "U":  # Arrow's text. Later steps know text by the kind "O".
        values = values.astype(object)
    # A copy of the first value keeps the type of the index.
    return values[:1].append(values)


def _encode_small_integers(numbers: Floats) -> Coded | None:
    """Let integers in a narrow range be their own codes. Return None for other numbers."""
    if numbers.dtype.kind not in "iu" or numbers.dtype == np.uint64:
        return None
    low, high = _min_and_max(numbers)
    if high - low >= _WIDEST_INTEGER_RANGE or abs(low) >= 2**31:
        return None
    values = pd.Index(np.arange(low - 1, high + 1))  # The first is the placeholder.
    return Coded(numbers, values, offset=low - 1, is_complete=True)


def _min_and_max(integers: Ints) -> tuple[int, int]:
    """Return the least and the greatest, in one pass if they run from zero."""
    has_zero = not integers[:_ROWS_SEARCHED_FOR_ZERO].all()
    if has_zero:
        # Read as unsigned, a negative number is larger than any that its own type can hold.
        unsigned = integers.view(integers.dtype.str.replace("i", "u"))
        high = int(unsigned.max())
        if high <= np.iinfo(integers.dtype).max:
            return 0, high
    return int(integers.min()), int(integers.max())


def _encode_by_sorting(numbers: Floats) -> Coded | None:
    """Code numbers by their ranks. Return None if some are missing, or hashing would be faster."""
    # Hashing is faster for a few distinct values, and sorting for many.
    step = max(1, len(numbers) // _ROWS_SAMPLED_FOR_TIES)
    sample = numbers[::step]
    has_few_values = len(np.unique(sample)) < len(sample) / 2
    if has_few_values or np.isnan(numbers).any():
        return None
    ranks = rank_by_sorting(numbers)
    values = np.empty(ranks.size + 1, dtype=numbers.dtype)
    values[0] = 0  # The placeholder.
    values[1:][ranks.index] = numbers
    return Coded(ranks.index, pd.Index(values), offset=-1)


def sum_by(
    columns: Mapping[Name, Coded], sums: Mapping[str, Floats], whole: bool, request: DataRequest
) -> Counted:
    """Add up the sums over equal rows. The result's codes start from 0, which means missing."""
    coded = list(columns.values())
    n_rows = len(coded[0].codes)
    n_replicates = len(request.replicate_columns)
    n_combinations = math.prod(column.n_codes for column in coded)
    most_entries = min(_LARGEST_DENSE_TABLE, _MOST_DENSE_ENTRIES_PER_ROW * n_rows)
    if n_combinations <= most_entries // (1 + n_replicates):
        codes, totals = _sum_in_dense_table(coded, sums)
    else:
        codes, totals = _sum_by_grouping(coded, sums, n_replicates)
    distinct = {
        name: replace(column, codes=distinct_codes, offset=0)
        for (name, column), distinct_codes in zip(columns.items(), codes, strict=True)
    }
    return Counted(
        distinct, totals, whole, replicate_columns=request.replicate_columns, scales=request.scales
    )


def _sum_by_grouping(
    coded: Sequence[Coded], sums: Mapping[str, Floats], n_replicates: int
) -> tuple[list[Ints], dict[str, Floats]]:
    """Add up over only the combinations that occur. Return their codes and their totals."""
    positions = [column.positions() for column in coded]
    groups = group_by(positions, len(positions[0]))
    check_cells(groups.size, n_replicates)
    codes = [column[groups.member] for column in positions]
    totals = {key: groups.sum(values) for key, values in sums.items()}
    if "count" not in totals:
        totals["count"] = np.bincount(groups.index).astype(float)
    return codes, totals


def _sum_in_dense_table(
    coded: Sequence[Coded], sums: Mapping[str, Floats]
) -> tuple[list[Ints], dict[str, Floats]]:
    """Add up in a table of every combination. Return the codes and totals of those that occur.

    The table is flat, and a row's entry in it is what `np.ravel_multi_index` would give. It is
    worked out here in blocks and types that are small enough for the processor's cache.
    """
    n_rows = len(coded[0].codes)
    shape = [column.n_codes for column in coded]
    n_entries = math.prod(shape)
    tables = {key: np.zeros(n_entries) for key in sums}
    if "count" not in tables:
        tables["count"] = np.zeros(n_entries, np.min_scalar_type(n_rows))
    unit_count = tables["count"].dtype.type(1)

    # Codes need not start at 0. Their starts are taken off all at once, to save passes.
    offset = 0
    for column, n_codes in zip(coded, shape, strict=True):
        offset = offset * n_codes + column.offset + column.first_position

    for block in blocks(n_rows, 1, _ROWS_PER_BLOCK):
        # The arithmetic is modulo 2**32: an entry may wrap round, but the offset wraps it back.
        entries = coded[0].codes[block].astype(np.uint32)
        for column, n_codes in zip(coded[1:], shape[1:], strict=True):
            entries *= n_codes
            entries += column.codes[block].astype(np.uint32)
        entries -= np.uint32(offset % 2**32)
        indices = entries.astype(np.intp)
        for key, table in tables.items():
            np.add.at(table, indices, sums[key][block] if key in sums else unit_count)

    (occupied,) = (tables["count"] > 0).nonzero()
    codes = _unravel(occupied, coded)
    totals = {key: table.take(occupied).astype(float) for key, table in tables.items()}
    return codes, totals


def _unravel(entries: Ints, coded: Sequence[Coded]) -> list[Ints]:
    """Turn entries of the flat table back into a position in each column's values."""
    positions = []
    rest = entries.astype(np.int32)
    for column in reversed(coded):
        quotient = rest // column.n_codes
        small_type = np.min_scalar_type(-column.n_codes - 2)
        remainder = (rest - quotient * column.n_codes).astype(small_type)
        positions.append(remainder + column.first_position)
        rest = quotient
    return positions[::-1]
