"""Array types, and the grouping of cells that every layer relies on."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Name: TypeAlias = Hashable
Row: TypeAlias = dict[Any, Any]
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[np.bool_]

_LARGEST_KEY = 2**62  # A key must fit in a signed 64-bit integer.
# The next two affect only speed, and are judgements.
_LONG_KEY = 10_000  # Beyond this length, a saved pass over a key is worth a cast or a test.
_SAMPLE_SIZE = 20_000  # The keys that are sampled, to see whether every possible key occurs.
_BOUNDARY_NUDGE = 1e-9  # More than the rounding error of a midrank, and far less than a band.


@dataclass(frozen=True, eq=False)
class Groups:
    """A partition of cells into groups numbered from 0.

    `index` holds each cell's group, and `size` is the number of groups. Cells run along the last
    axis of every array; a leading axis holds resampled tables.
    """

    index: Ints
    size: int
    known_member: Ints | None = None

    @cached_property
    def member(self) -> Ints:
        """The position of one cell of each group."""
        if self.known_member is not None:
            return self.known_member
        member = np.zeros(self.size, dtype=np.intp)
        member[self.index] = np.arange(len(self.index))
        return member

    @cached_property
    def whole(self) -> "Groups":
        """All the cells as one group."""
        return Groups(np.zeros(len(self.index), dtype=np.int8), 1)

    @cached_property
    def is_identity(self) -> bool:
        """Whether each cell is a group of its own, and they are in order."""
        return self.size == len(self.index) and _rises(self.index)

    def sum(self, values: Floats) -> Floats:
        """Add up the cells' values in each group, from shape (..., cells) to (..., groups)."""
        if self.size == 1:
            # A running sum rounds as bincount does, so that equal sums cancel exactly.
            return values.cumsum(axis=-1, dtype=float)[..., -1:].copy()
        if values.ndim == 1:
            return np.bincount(self.index, values, self.size)
        # Each table gets bins of its own, so that one bincount serves them all.
        n_tables = len(values)
        bins = self.index + self.size * np.arange(n_tables)[:, None]
        sums = np.bincount(bins.ravel(), values.ravel(), self.size * n_tables)
        return sums.reshape(n_tables, self.size)

    def max(self, values: Floats) -> Floats:
        """Return the largest of the cells' values in each group, with shape (..., groups)."""
        order = np.argsort(self.index, kind="stable")
        starts = np.searchsorted(self.index[order], np.arange(self.size))
        return np.maximum.reduceat(values[..., order], starts, axis=-1)

    def spread(self, values: Floats) -> Floats:
        """Give each cell the value of its group, from shape (..., groups) to (..., cells)."""
        if self.size == 1:
            return values.repeat(len(self.index), axis=-1)
        return values.take(self.index, axis=-1)

    def total(self, values: Floats) -> Floats:
        """Give each cell the sum over its group. The shape stays (..., cells)."""
        if self.size == len(self.index):
            return values
        return self.spread(self.sum(values))

    def within(self, coarser: "Groups") -> "Groups":
        """Treat these groups as cells, and partition them by a coarser grouping."""
        return Groups(coarser.index[self.member], coarser.size)


def group_by(columns: Sequence[Ints], length: int) -> Groups:
    """Group `length` cells by their codes in the columns, numbering the groups in sorted order.

    The codes are joined into one integer key, in which each column is a digit.
    """
    is_long = length > _LONG_KEY
    dense_limit = _dense_limit(length)
    key: Ints = np.zeros(length, dtype=np.int8 if is_long else np.intp)
    n_keys = 1  # The number of keys that are possible so far.
    for codes in columns:
        n_levels = int(codes[codes.argmax()]) + 1
        would_overflow = n_keys * n_levels > _LARGEST_KEY
        would_need_sorting = length <= n_keys <= dense_limit < n_keys * n_levels
        if would_overflow or would_need_sorting:
            # Renumbering keeps the key small, and may show that the rest can split no group.
            groups = rank(key, n_keys)
            if groups.size == length:
                return groups
            key = groups.index
            n_keys = groups.size
        if n_levels > 1:
            n_keys *= n_levels
            if is_long:
                # A narrow key makes a long pass quicker, but in a short one the casts cost more.
                key = key.astype(np.min_scalar_type(-n_keys - 1), copy=False)
            key *= n_levels
            np.add(key, codes, out=key, casting="unsafe")
    return rank(key, n_keys)


def _dense_limit(length: int) -> int:
    """Return the most possible keys for which a look-up table is used in place of a sort.

    It is a judgement: a table should be small, or only a few times as long as the data.
    """
    return 4 * length + 4096


def rank(key: Ints, space: int) -> Groups:
    """Number the distinct keys, all below `space`, in sorted order."""
    key = key.astype(np.intp, copy=False)
    length = len(key)
    if space == 1:
        return Groups(key, 1)
    if space > _dense_limit(length):
        return rank_by_sorting(key)
    if space >= length > _LONG_KEY and _rises(key):
        return rank_by_sorting(key)  # Which then has nothing to sort.
    if length > 4 * _SAMPLE_SIZE and 4 * space < _SAMPLE_SIZE:
        # If a sample shows that every key occurs, the keys are their own ranks.
        step = (length // _SAMPLE_SIZE) | 1  # The last bit makes it odd.
        member = np.full(space, -1)
        member[key[::step]] = np.arange(0, length, step)
        if member.min() >= 0:
            return Groups(key, space, member)
    is_present = np.zeros(space, dtype=bool)
    is_present[key] = True
    (distinct,) = is_present.nonzero()
    if len(distinct) == space:
        return Groups(key, space)
    ranks = np.empty(space, dtype=np.intp)
    ranks[distinct] = np.arange(len(distinct))
    return Groups(ranks.take(key), len(distinct))


def _rises(values: NDArray[Any]) -> bool:
    """Whether the values are strictly increasing."""
    return bool((values[1:] > values[:-1]).all())


def rank_by_sorting(values: NDArray[Any]) -> Groups:
    """Number the distinct values in sorted order."""
    if _rises(values):
        return Groups(np.arange(len(values)), len(values))
    order = np.argsort(values)
    ordered = values[order]
    ranks = np.zeros(len(values), dtype=np.intp)
    np.cumsum(ordered[1:] != ordered[:-1], out=ranks[1:])
    index = np.empty_like(ranks)
    index[order] = ranks
    return Groups(index, int(ranks[-1]) + 1)


def midranks(sizes: Floats) -> Floats:
    """Return each level's midrank: the share of observations below it, plus half of those at it."""
    return (np.cumsum(sizes) - sizes / 2) / sizes.sum()


def bands(codes: Ints, count: Floats, most: int | None = None) -> Ints:
    """Renumber the cells' codes from 0, leaving out levels that do not occur.

    If more than `most` levels occur, they are merged into at most `most` bands of about equal
    total `count`.
    """
    sizes = np.bincount(codes, count)
    keys = np.arange(len(sizes))
    if most is not None and np.count_nonzero(sizes) > most:
        ranks = midranks(sizes)
        # A level on a boundary goes toward the middle, so that reversing the order changes nothing.
        nudge = _BOUNDARY_NUDGE * np.sign(0.5 - ranks)
        keys = np.floor(ranks * most + nudge).astype(np.intp)
    return rank(keys[codes], len(sizes) + 1).index


def divide(top: Any, bottom: Any, otherwise: float = 0.0) -> Floats:
    """Return top / bottom, and `otherwise` where the divisor is zero."""
    is_defined = np.not_equal(bottom, 0)
    if is_defined.all():
        return np.divide(top, bottom)
    result = np.full(np.broadcast(top, bottom).shape, otherwise, dtype=float)
    return np.divide(top, bottom, out=result, where=is_defined)


def blocks(length: int, width: int, budget: int = 1_000_000) -> Iterator[slice]:
    """Cut `length` rows of `width` numbers into slices of about `budget` numbers.

    The default is a judgement: 8 MB of floats bounds the memory, and keeps Python's loop short.
    """
    step = max(1, budget // max(1, width))
    for start in range(0, length, step):
        yield slice(start, min(start + step, length))
