"""Agresti's multiple tau: predict a pair's order on the target from its order on the sources.

A pair untied on the target has a pattern δ: -1, 0 or 1 for each source, as that is discordant, tied
or concordant. Patterns are numbered in base 3, so reversing their order turns δ into -δ.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from pathcat.basics.arrays import Floats, Ints, blocks, divide
from pathcat.errors import LimitError
from pathcat.measures.estimate import Ratio
from pathcat.measures.pairs.concordance import PairCounts
from pathcat.measures.table import Table

MOST_SOURCES = 8
_MOST_STEPS = 3_000_000_000
_LARGEST_ARRAY = 10_000_000

# The pairs of each pattern; and, given a slope for each pattern, each cell's influence.
Patterns = tuple[Floats, Callable[[Floats], Floats]]


def agresti_tau(table: Table) -> Ratio:
    """Predict the majority order: sum |N(δ) - N(-δ)| / 2, over pairs untied on the target."""
    return _ratio(table, lambda net, both: (np.abs(net), np.sign(net)))


def agresti_tau2(table: Table) -> Ratio:
    """Predict each order in proportion: sum (N(δ) - N(-δ))² / (N(δ) + N(-δ)) / 2, over the same."""

    def gain(net: Floats, both: Floats) -> tuple[Floats, Floats]:
        share = divide(net, both)
        return net * share, 2 * share - share**2

    return _ratio(table, gain)


def _ratio(table: Table, gain: Callable[[Floats, Floats], tuple[Floats, Floats]]) -> Ratio:
    counts, influence = _patterns(table)
    gains, slopes = gain(counts - counts[..., ::-1], counts + counts[..., ::-1])
    return Ratio(
        table.whole(gains.sum(axis=-1, keepdims=True) / 2, lambda: influence(slopes)),
        table.whole(
            counts.sum(axis=-1, keepdims=True),
            lambda: table.layers.total(table.weight) - table.columns.total(table.weight),
        ),
    )


def _patterns(table: Table) -> Patterns:
    sources = len(table.sources)
    if sources == 1:
        return _one_source(table)
    if sources > MOST_SOURCES:
        raise LimitError(
            f"Agresti's tau takes at most {MOST_SOURCES} sources, not {sources}: each one triples "
            "the patterns to be counted. Use fewer, or use gk_tau or r_squared."
        )
    codes = [table.layers.index, *(c.codes for c in (*table.sources, table.target))]
    size = math.prod(int(column.max()) + 1 for column in codes)
    by_array = 3**sources * (size + 2_000) if size <= _LARGEST_ARRAY else math.inf
    by_pairs = len(table) ** 2 * sources
    if min(by_array, by_pairs) > _MOST_STEPS:
        raise LimitError(
            f"Agresti's tau cannot count {len(table):,} combinations of {sources} sources. "
            "Merge levels, use fewer sources, or use r_squared."
        )
    count = _by_array if by_array <= by_pairs else _by_pairs
    if table.weight.ndim == 1:
        return count(codes, table.weight)
    return np.array([count(codes, weight)[0] for weight in table.weight]), np.zeros_like


def _one_source(table: Table) -> Patterns:
    partners = table.shared(PairCounts).partners
    kinds = np.stack([partners.discordant, partners.tied_source, partners.concordant], axis=-2)
    return (kinds * table.weight[..., None, :]).sum(axis=-1) / 2, lambda slopes: slopes @ kinds


def _by_array(codes: list[Ints], weight: Floats) -> Patterns:
    """Running sums along each axis of the full table, so no pair is ever visited."""
    shape = [int(column.max()) + 1 for column in codes]
    cells = np.ravel_multi_index(codes, shape)
    full = np.bincount(cells, weight, math.prod(shape)).reshape(shape)

    def by_pattern(array: Floats, axis: int) -> Iterator[Floats]:
        if axis == array.ndim - 1:
            yield array
            return
        through = np.cumsum(array, axis=axis)
        for part in (through.take([-1], axis=axis) - through, array, through - array):
            yield from by_pattern(part, axis + 1)

    def lower_partners(array: Floats, at: Ints) -> Iterator[Floats]:
        return (part.take(at) for part in by_pattern(np.cumsum(array, axis=-1) - array, 1))

    def influence(slopes: Floats) -> Floats:
        # Partners with a higher target are the lower ones of the table turned round.
        sides = (
            lower_partners(full, cells),
            lower_partners(np.flip(full).copy(), full.size - 1 - cells),
        )
        terms = (slope * (a + b) for slope, a, b in zip(slopes, *sides, strict=True))
        return sum(terms, np.zeros(len(cells)))

    return np.array([weight @ partners for partners in lower_partners(full, cells)]), influence


def _by_pairs(codes: list[Ints], weight: Floats) -> Patterns:
    """Compare cells in blocks, for sources with too many levels for a full table."""
    layer, *sources, target = codes
    unused = 3 ** len(sources)

    def patterns() -> Iterator[tuple[slice, Ints]]:
        for rows in blocks(len(weight), len(weight)):
            order = np.sign(target[rows, None] - target)
            pattern = np.zeros(order.shape, dtype=np.int32)
            for source in sources:
                pattern = 3 * pattern + 1 + order * np.sign(source[rows, None] - source)
            yield rows, np.where((order != 0) & (layer[rows, None] == layer), pattern, unused)

    def influence(slopes: Floats) -> Floats:
        return np.concatenate([np.append(slopes, 0)[block] @ weight for _, block in patterns()])

    counts = np.zeros(unused + 1)
    for rows, block in patterns():
        counts += np.bincount(block.ravel(), np.outer(weight[rows], weight).ravel(), unused + 1)
    return counts[:-1] / 2, influence
