"""The one pass over the rows of a pandas frame."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Bools, Floats, Ints, Name, blocks, group_by, rank_by_sorting
from pathcat.data.meaning.missing import is_missing, warn_of_unclear_codes
from pathcat.data.meaning.spelling import cell_text
from pathcat.data.meaning.variable import Mark
from pathcat.data.request import DataRequest
from pathcat.data.scale import Scale
from pathcat.errors import DataError, LimitError, option

MOST_CELLS = 30_000_000
MOST_REPLICATED_CELLS = 80_000_000
NEARLY_WHOLE = 1e-12  # 0.07 * 100 is a whole number.
NO_ROWS = "The data have no rows. Check the filter or file that they came from."
_WIDEST_INTEGER_RANGE = 4_096
_LARGEST_DENSE_TABLE = 2**24
_ROWS_PER_BLOCK = 2**15


@dataclass(frozen=True, eq=False)
class Coded:
    """A column as positions in `values`, whose first entry is a placeholder that means missing.

    The codes start from `offset`, so that a column of small integers needs no copy. An
    unordered categorical is `nominal`.
    """

    codes: Ints
    values: pd.Index
    ordered: bool = False
    offset: int = 0
    nominal: bool = False
    is_complete: bool = False  # Known to have no missing value.

    @property
    def size(self) -> int:
        """How many codes can occur."""
        return len(self.values) - self.is_complete

    def from_zero(self) -> Ints:
        """The positions themselves, in the smallest type that holds them."""
        positions = np.empty(len(self.codes), dtype=np.min_scalar_type(-len(self.values) - 1))
        return np.subtract(self.codes, self.offset, positions, dtype=np.intp, casting="unsafe")


@dataclass(frozen=True, eq=False)
class Counted:
    """Distinct rows as the data spell them, with their "count".

    Sampling weights add the sums "weight", "square" (of each weight) and "weighted" (the count of
    observations whose weight is not zero), and "unweighted" if some have no weight at all.
    A file can add display `labels`, the `file_codes` behind its value labels, and `marks`.
    """

    columns: Mapping[Name, Coded]
    sums: Mapping[str, Floats]
    whole: bool
    labels: Mapping[Name, str] = field(default_factory=dict)
    file_codes: Mapping[Name, Mapping[Any, Any]] = field(default_factory=dict)
    marks: Mapping[Name, Mark] = field(default_factory=dict)
    replicate_columns: Sequence[Name] = ()  # Each has a "replicate_0" and a "replicate_square_0".
    # From a frame: the place here of each of its rows, and its columns of replicate weights.
    replicate_rows: tuple[Ints, Sequence[Floats]] | None = None
    scales: tuple[Scale, ...] = ()  # Those of the request, with their patterns spelt out.

    @property
    def observed(self) -> Floats:
        """The number of observations that have any weight."""
        return self.sums.get("weighted", self.sums["count"])

    def absent(self, name: Name, codes: Sequence[Any] = ()) -> Bools:
        """Mark the rows that lack a value in one column, or have one of these missing codes."""
        column, file_codes = self.columns[name], self.file_codes.get(name, {})
        if codes:
            warn_of_unclear_codes(name, column.values, list(codes), file_codes)
        found = is_missing(column.values, list(codes), file_codes)
        found[0] = True
        return found.take(column.codes) if found[1:].any() else column.codes == 0

    def take(self, rows: Ints, shares: Floats | float = 1.0) -> "Counted":
        """Some of the rows, each with this share of its observations."""
        columns = {name: replace(c, codes=c.codes[rows]) for name, c in self.columns.items()}
        sums = {key: values[rows] * shares for key, values in self.sums.items()}
        for key in sums.keys() & {"count", "weighted"} if self.whole else ():
            sums[key] = np.round(sums[key])
        found = replace(self, columns=columns, sums=sums, replicate_rows=None)
        if self.replicate_rows:
            moved = np.full(len(self.observed), -1)
            moved[rows] = np.arange(len(rows))
            kept = (places := moved[self.replicate_rows[0]]) >= 0
            parts = [column if kept.all() else column[kept] for column in self.replicate_rows[1]]
            found = replace(found, replicate_rows=(places[kept], parts))
        return found

    def labelled_codes(self, name: Name) -> list[float]:
        """The numbers to which the file gives a label."""
        codes = self.file_codes.get(name, {}).items()
        return [c for label, c in codes if isinstance(c, int | float) and label != cell_text(c)]


def count_rows(
    columns: Mapping[Name, pd.Series], request: DataRequest, repeats: Floats | None = None
) -> Counted:
    """Tally the rows, each of which may stand for several alike."""
    sums, whole = {} if repeats is None else {"count": repeats}, True
    if request.counts is not None:
        counts = _amounts(columns[request.counts], request.counts, "counts")
        whole = bool(np.allclose(counts, np.round(counts), rtol=NEARLY_WHOLE, atol=0))
        sums["count"] = (np.round(counts) if whole else counts) * sums.get("count", 1.0)
    if request.weights is not None:
        weights = _amounts(columns[request.weights], request.weights, "weights")
        if (is_blank := np.isnan(weights)).any():
            weights, sums["unweighted"] = np.nan_to_num(weights), is_blank * sums.get("count", 1.0)
        sums["weight"] = weights * sums.get("count", 1.0)
        sums["square"] = weights * sums["weight"]
        sums["weighted"] = (weights > 0) * sums.get("count", 1.0)
    replicates = [_numbers(columns[name]) for name in request.replicate_columns]
    if replicates:
        sums["unreplicated"] = sums["weighted"] * ~functools.reduce(np.logical_or, replicates)
    for at, weights in enumerate(replicates):
        sums[f"replicate_{at}"] = weights * sums.get("count", 1.0)
        sums[f"replicate_square_{at}"] = weights * sums[f"replicate_{at}"]
    # People who will be imputed apart must keep their own weights.
    keys = (*request.keys, *(request.weight_columns if request.draws else ()))
    coded = {name: encode(columns[name], name) for name in keys}
    counted = sum_by(coded, sums, whole, request)
    if not replicates:
        return counted
    used = sums["weighted"] > 0
    both = [np.concatenate([counted.columns[k].codes, coded[k].from_zero()[used]]) for k in keys]
    groups, size = group_by(both, len(both[0])), len(counted.observed)
    places = np.argsort(groups.index[:size])[groups.index[size:]]
    return replace(
        counted,
        replicate_rows=(places, replicates if used.all() else [r[used] for r in replicates]),
    )


def most_cells(replicates: int) -> int:
    """The limit on distinct rows, with so many replicate weights."""
    return min(MOST_CELLS, MOST_REPLICATED_CELLS // max(replicates, 1))


def check_cells(count: int, replicates: int) -> None:
    """Refuse data in which too many rows are unlike any other."""
    if count > (most := most_cells(replicates)):
        raise LimitError(
            f"The data have more than {most:,} distinct combinations of the variables"
            f"{f', the limit with {replicates} replicate weights' * bool(replicates)}. "
            "Round any continuous variable, or take a sample."
        )


def bad_amounts(name: Name, role: str, problem: str) -> DataError:
    """The error for counts or weights that cannot be added up."""
    return DataError(
        f"The column {name!r}, given as {option(role)}, has {problem}. "
        f"The {role} must be finite numbers, zero or more: correct or remove those rows."
    )


def _numbers(column: pd.Series) -> Floats:
    numbers = pd.to_numeric(column.astype(object) if column.dtype.kind == "O" else column, "coerce")
    return numbers.to_numpy(dtype=float, na_value=np.nan)


def _amounts(column: pd.Series, name: Name, role: str) -> Floats:
    values = _numbers(column)
    is_blank = column.isna().to_numpy() if column.dtype.kind == "O" else np.isnan(values)
    problems = {
        "a missing value": is_blank & (role == "counts"),  # A weight may not be needed.
        "a value that is no number": np.isnan(values) & ~is_blank,
        "an infinite value": np.isinf(values),
        "a negative value": values < 0,
    }
    for problem, found in problems.items():
        if found.any():
            at = int(found.argmax())
            place = f"{column.index.name or 'row'} {column.index[at]}"
            place += f" of {column.attrs['file']!r}" if "file" in column.attrs else ""
            raise bad_amounts(name, role, f"{problem} ({column.iloc[at]}) in {place}")
    return values


def encode(column: pd.Series, name: Name) -> Coded:
    """Number a column's values, by the fastest route that its type allows."""
    if hasattr(getattr(column.dtype, "pyarrow_dtype", None), "ordered"):  # Arrow's categorical.
        column = column.array.__arrow_array__().unify_dictionaries().to_pandas()
    if isinstance(column.dtype, pd.CategoricalDtype):
        values = _after_missing(column.dtype.categories)
        ordered = bool(column.dtype.ordered)
        return Coded(column.array.codes, values, ordered, offset=-1, nominal=not ordered)
    if column.dtype.kind == "f" and not isinstance(column.dtype, np.dtype):
        # Arrow's floats, and pandas' nullable ones, can hold a NaN that they do not call missing.
        kind = getattr(column.dtype, "numpy_dtype", float)
        column = pd.Series(column.to_numpy(dtype=kind, na_value=np.nan))
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf" and len(column):
        coded = _encode_numbers(column.to_numpy())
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
    return Coded(codes, _after_missing(values), offset=-1)


def _after_missing(values: pd.Index) -> pd.Index:
    """Put a placeholder first, where pandas' code -1 points once it is shifted."""
    if not len(values):
        return pd.Index([None])
    return values[:1].append(values)


def _range(values: Ints) -> tuple[int, int]:
    """The least and the greatest, in one pass if they run from zero."""
    if not values[:1000].all():
        high = int(values.view(values.dtype.str.replace("i", "u")).max())
        if high <= np.iinfo(values.dtype).max:  # So none is negative.
            return 0, high
    return int(values.min()), int(values.max())


def _encode_numbers(values: Floats) -> Coded | None:
    if values.dtype.kind in "iu" and values.dtype != np.uint64:
        low, high = _range(values)
        if high - low < _WIDEST_INTEGER_RANGE and abs(low) < 2**31:
            return Coded(
                values, pd.Index(np.arange(low - 1, high + 1)), offset=low - 1, is_complete=True
            )
    # Hashing is faster for a few distinct values, and sorting for many.
    sample = values[:: max(1, len(values) // 2_000)]
    if len(np.unique(sample)) < len(sample) / 2 or np.isnan(values).any():
        return None
    ranks = rank_by_sorting(values)
    distinct = np.empty(ranks.size + 1, dtype=values.dtype)
    distinct[0], distinct[1:][ranks.index] = 0, values
    return Coded(ranks.index, pd.Index(distinct), offset=-1)


def sum_by(
    columns: Mapping[Name, Coded], sums: Mapping[str, Floats], whole: bool, request: DataRequest
) -> Counted:
    """Add up the sums over equal rows. The result's codes start from 0, which means missing."""
    coded = list(columns.values())
    length = len(coded[0].codes)
    space = math.prod(column.size for column in coded)
    if space <= min(_LARGEST_DENSE_TABLE, 32 * length) // (1 + len(request.replicate_columns)):
        codes, totals = _sum_dense(coded, sums)
    else:
        shifted = [column.from_zero() for column in coded]
        groups = group_by(shifted, length)
        check_cells(groups.size, len(request.replicate_columns))
        codes = [column[groups.member] for column in shifted]
        totals = {key: groups.sum(values) for key, values in sums.items()}
        if "count" not in totals:
            totals["count"] = np.bincount(groups.index).astype(float)
    distinct = {
        name: replace(column, codes=new, offset=0)
        for (name, column), new in zip(columns.items(), codes, strict=True)
    }
    return Counted(
        distinct, totals, whole, replicate_columns=request.replicate_columns, scales=request.scales
    )


def _sum_dense(
    coded: Sequence[Coded], sums: Mapping[str, Floats]
) -> tuple[list[Ints], dict[str, Floats]]:
    """Add up in a table of every combination, in blocks and types small enough for the cache."""
    length, sizes, offset = len(coded[0].codes), [column.size for column in coded], 0
    totals = {key: np.zeros(math.prod(sizes)) for key in sums}
    totals.setdefault("count", np.zeros(math.prod(sizes), np.min_scalar_type(length)))
    one = totals["count"].dtype.type(1)
    for column, size in zip(coded, sizes, strict=True):
        offset = offset * size + column.offset + column.is_complete
    for block in blocks(length, 1, _ROWS_PER_BLOCK):
        key = coded[0].codes[block].astype(np.uint32)  # It may wrap round, but then wraps back.
        for column, size in zip(coded[1:], sizes[1:], strict=True):
            key *= size
            key += column.codes[block].astype(np.uint32)
        key -= np.uint32(offset % 2**32)
        places = key.astype(np.intp)
        for name, total in totals.items():
            np.add.at(total, places, sums[name][block] if name in sums else one)
    (occupied,) = (totals["count"] > 0).nonzero()
    codes, rest = [], occupied.astype(np.int32)
    for column in reversed(coded):
        higher = rest // column.size
        digits = (rest - higher * column.size).astype(np.min_scalar_type(-column.size - 2))
        codes.append(digits + column.is_complete)
        rest = higher
    return codes[::-1], {name: total.take(occupied).astype(float) for name, total in totals.items()}
