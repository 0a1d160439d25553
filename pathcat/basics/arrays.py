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

_LARGEST_KEY = 2**62
_SAMPLE = 20_000


@dataclass(frozen=True, eq=False)
class Groups:
    """A partition of cells into groups numbered from 0.

    Cells run along the last axis of every array; a leading axis holds resampled tables.
    """

    index: Ints
    size: int
    known_member: Ints | None = None

    @cached_property
    def member(self) -> Ints:
        """One cell of each group."""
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
        """Add up the cells' values in each group."""
        if self.size == 1:
            # A running sum rounds as bincount does, so that equal sums cancel exactly.
            return values.cumsum(axis=-1, dtype=float)[..., -1:].copy()
        if values.ndim == 1:
            return np.bincount(self.index, values, self.size)
        slots = self.index + self.size * np.arange(len(values))[:, None]
        sums = np.bincount(slots.ravel(), values.ravel(), self.size * len(values))
        return sums.reshape(len(values), self.size)

    def max(self, values: Floats) -> Floats:
        """The largest of the cells' values in each group."""
        order = np.argsort(self.index, kind="stable")
        starts = np.searchsorted(self.index[order], np.arange(self.size))
        return np.maximum.reduceat(values[..., order], starts, axis=-1)

    def spread(self, values: Floats) -> Floats:
        """Hand each cell the value of its group."""
        if self.size == 1:
            return values.repeat(len(self.index), axis=-1)
        return values.take(self.index, axis=-1)

    def total(self, values: Floats) -> Floats:
        """Hand each cell the sum over its group."""
        if self.size == len(self.index):
            return values
        return self.spread(self.sum(values))

    def within(self, coarser: "Groups") -> "Groups":
        """Treat these groups as cells, and partition them by a coarser grouping."""
        return Groups(coarser.index[self.member], coarser.size)


def group_by(columns: Sequence[Ints], length: int) -> Groups:
    """Group cells by their codes in the columns, numbering the groups in sorted order."""
    is_long = length > 10_000
    key: Ints = np.zeros(length, dtype=np.int8 if is_long else np.intp)
    space = 1
    for codes in columns:
        size = int(codes[codes.argmax()]) + 1
        if space * size > _LARGEST_KEY or length <= space <= _dense_limit(length) < space * size:
            # Renumbering keeps the key small, and may show that the rest can split no group.
            ranked = rank(key, space)
            if ranked.size == length:
                return ranked
            key, space = ranked.index, ranked.size
        if size > 1:
            space *= size
            # A narrow key makes a long pass quicker, but in a short one the casts cost more.
            key = key.astype(np.min_scalar_type(-space - 1), copy=False) if is_long else key
            key *= size
            np.add(key, codes, out=key, casting="unsafe")
    return rank(key, space)


def _dense_limit(length: int) -> int:
    return 4 * length + 4096


def rank(key: Ints, space: int) -> Groups:
    """Number the distinct keys, all below `space`, in sorted order."""
    key = key.astype(np.intp, copy=False)
    if space == 1:
        return Groups(key, 1)
    if space > _dense_limit(len(key)) or (space >= len(key) > 10_000 and _rises(key)):
        return rank_by_sorting(key)
    if len(key) > _SAMPLE * 4 > space * 16:  # A sample may show that every key occurs.
        step = len(key) // _SAMPLE | 1
        member = np.full(space, -1)
        member[key[::step]] = np.arange(0, len(key), step)
        if member.min() >= 0:
            return Groups(key, space, member)
    present = np.zeros(space, dtype=bool)
    present[key] = True
    (keys,) = present.nonzero()
    if len(keys) == space:
        return Groups(key, space)
    ranks = np.empty(space, dtype=np.intp)
    ranks[keys] = np.arange(len(keys))
    return Groups(ranks.take(key), len(keys))


def _rises(values: NDArray[Any]) -> bool:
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
    """The share of observations below each level, and half of those at it."""
    return (np.cumsum(sizes) - sizes / 2) / sizes.sum()


def bands(codes: Ints, count: Floats, most: int | None = None) -> Ints:
    """Number the levels that occur. More than `most` are cut into so many bands of equal size."""
    sizes = np.bincount(codes, count)
    keys = np.arange(len(sizes))
    if most is not None and np.count_nonzero(sizes) > most:
        ranks = midranks(sizes)
        # A level on a boundary goes toward the middle, so that reversing the order changes nothing.
        keys = np.floor(ranks * most + 1e-9 * np.sign(0.5 - ranks)).astype(np.intp)
    return rank(keys[codes], len(sizes) + 1).index


def divide(top: Any, bottom: Any, otherwise: float = 0.0) -> Floats:
    """Divide where the divisor is not zero."""
    is_defined = np.not_equal(bottom, 0)
    if is_defined.all():
        return np.divide(top, bottom)
    result = np.full(np.broadcast(top, bottom).shape, otherwise, dtype=float)
    return np.divide(top, bottom, out=result, where=is_defined)


def blocks(length: int, width: int, budget: int = 1_000_000) -> Iterator[slice]:
    """Cut `length` rows of `width` numbers into slices of about `budget` numbers."""
    step = max(1, budget // max(1, width))
    for start in range(0, length, step):
        yield slice(start, min(start + step, length))
