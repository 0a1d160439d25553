"""Agresti's multiple tau: predict a pair's order on the target from its order on the sources.

A pair untied on the target has a pattern δ: -1, 0 or 1 for each source, as that is discordant, tied
or concordant. Patterns are numbered in base 3, so reversing their order turns δ into -δ.
N(δ) is the number of pairs with that pattern, and U the number untied on the target. See
"Agresti's multiple tau" in docs/formulas.md.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pathcat.basics.arrays import Floats, Ints, blocks, divide
from pathcat.errors import LimitError
from pathcat.measures.estimate import Ratio
from pathcat.measures.pairs.concordance import PairCounts
from pathcat.measures.table import Table

# The first two are limits that docs/performance.md states. All four are judgements. A "step" is an
# operation on one entry of an array, and so a unit of time.
MOST_SOURCES = 8  # Each source triples the patterns, and 8 have 6,561.
_MOST_STEPS = 3_000_000_000  # About 7 five-level sources, or 35,000 rows of two continuous ones.
_LARGEST_ARRAY = 10_000_000  # The entries of a full table: 80 MB for each copy.
_STEPS_PER_PATTERN = 2_000  # The fixed cost of a pattern's calls to NumPy, counted in entries.


class Patterns(NamedTuple):
    """The counts N(δ), with shape (..., patterns), and the way to the cells' influences.

    `influence` takes the gradient of some function with respect to the counts, and returns each
    cell's influence on that function.
    """

    counts: Floats
    influence: Callable[[Floats], Floats]


def agresti_tau(table: Table) -> Ratio:
    """Agresti's tau, which predicts each pattern's majority order: Σ |N(δ) - N(-δ)| / 2U."""
    patterns = _count_patterns(table)
    net = patterns.counts - patterns.counts[..., ::-1]
    return _ratio(table, patterns, terms=np.abs(net), gradient=np.sign(net))


def agresti_tau2(table: Table) -> Ratio:
    """Agresti's tau(2), which predicts each order in proportion.

    It is Σ [(N(δ) - N(-δ))² / (N(δ) + N(-δ))] / 2U.
    """
    patterns = _count_patterns(table)
    opposite = patterns.counts[..., ::-1]
    net = patterns.counts - opposite
    share = divide(net, patterns.counts + opposite)
    return _ratio(table, patterns, terms=net * share, gradient=2 * share - share**2)


def _ratio(table: Table, patterns: Patterns, terms: Floats, gradient: Floats) -> Ratio:
    """Return Σ terms / 2 over U, given that numerator's gradient with respect to the counts."""

    def of_pairs(partners: Floats) -> Floats:
        return table.once_if_nested(partners, table.weight * partners / 2)

    numerator = table.whole_estimate(
        terms.sum(axis=-1, keepdims=True) / 2, lambda: of_pairs(patterns.influence(gradient))
    )
    untied_on_target = table.whole_estimate(
        patterns.counts.sum(axis=-1, keepdims=True),
        lambda: of_pairs(table.layers.total(table.weight) - table.columns.total(table.weight)),
    )
    return Ratio(numerator, untied_on_target)


def _count_patterns(table: Table) -> Patterns:
    """Count the pairs of each pattern within layers, by the method that takes fewer steps."""
    if table.times_drawn is not None:  # With weights of k / √k, k copies have k times the pairs.
        copies = table.layers.spread(table.times_drawn)
        table = table.reweighted(divide(table.weight, np.sqrt(np.abs(copies))))
    n_sources = len(table.sources)
    if n_sources == 1:
        return _one_source(table)
    if n_sources > MOST_SOURCES:
        raise LimitError(
            f"Agresti's tau takes at most {MOST_SOURCES} sources, not {n_sources}: each one "
            "triples the patterns to be counted. Use fewer, or use gk_tau or r_squared."
        )
    codes = [table.layers.index, *(source.codes for source in table.sources), table.target.codes]
    n_entries = math.prod(int(column.max()) + 1 for column in codes)
    array_steps = math.inf
    if n_entries <= _LARGEST_ARRAY:
        array_steps = 3**n_sources * (n_entries + _STEPS_PER_PATTERN)
    pair_steps = len(table) ** 2 * n_sources
    if min(array_steps, pair_steps) > _MOST_STEPS:
        raise LimitError(
            f"Agresti's tau cannot count {len(table):,} combinations of {n_sources} sources. "
            "Merge levels, use fewer sources, or use r_squared."
        )
    method = _by_array if array_steps <= pair_steps else _by_pairs
    if table.weight.ndim == 1:
        return method(codes, table.weight)
    counts = np.array([method(codes, weight).counts for weight in table.weight])
    return Patterns(counts, np.zeros_like)  # Resampled tables need no influence.


def _one_source(table: Table) -> Patterns:
    """With one source, the three patterns are the discordant, tied and concordant pairs."""
    partners = table.shared(PairCounts).partners
    by_pattern = np.stack([partners.discordant, partners.tied_source, partners.concordant], axis=-2)
    counts = (by_pattern * table.weight[..., None, :]).sum(axis=-1) / 2
    return Patterns(counts, lambda gradient: gradient @ by_pattern)


def _by_array(codes: list[Ints], weight: Floats) -> Patterns:
    """Count by running sums along each axis of the full table, so that no pair is ever visited.

    `codes` holds the cells' layers, then their levels of each source, and last of the target.
    """
    shape = [int(column.max()) + 1 for column in codes]
    positions = np.ravel_multi_index(codes, shape)
    full = np.bincount(positions, weight, math.prod(shape)).reshape(shape)

    def influence(gradient: Floats) -> Floats:
        lower = _lower_partners(full, positions)
        # Partners with a higher target are the lower ones of the table turned round.
        higher = _lower_partners(np.flip(full).copy(), full.size - 1 - positions)
        total = np.zeros(len(positions))
        for derivative, below, above in zip(gradient, lower, higher, strict=True):
            total += derivative * (below + above)
        return total

    counts = np.array([weight @ partners for partners in _lower_partners(full, positions)])
    return Patterns(counts, influence)


def _lower_partners(full: Floats, positions: Ints) -> Iterator[Floats]:
    """Yield, pattern by pattern, the weight of each cell's partners with a lower target.

    `full` has the axes (layer, *sources, target), and `positions` are the cells' flat indices.
    """
    lower_target = np.cumsum(full, axis=-1) - full
    for partners in _split_by_pattern(lower_target, axis=1):
        yield partners.take(positions)


def _split_by_pattern(array: Floats, axis: int) -> Iterator[Floats]:
    """Yield the sums over higher, equal and lower levels, of each source from `axis` onward."""
    if axis == array.ndim - 1:  # The target's axis: no source is left.
        yield array
        return
    cumulative = np.cumsum(array, axis=axis)
    higher = cumulative.take([-1], axis=axis) - cumulative
    lower = cumulative - array
    for part in (higher, array, lower):
        yield from _split_by_pattern(part, axis + 1)


def _by_pairs(codes: list[Ints], weight: Floats) -> Patterns:
    """Count by comparing cells in blocks, for sources with too many levels for a full table."""
    layer, *sources, target = codes
    uncounted = 3 ** len(sources)  # One more number, for pairs tied on the target or across layers.

    def pattern_blocks() -> Iterator[tuple[slice, Ints]]:
        """Yield a block of cells, and the pattern that each of them makes with every cell."""
        for rows in blocks(len(weight), len(weight)):
            target_sign = np.sign(target[rows, None] - target)
            pattern = np.zeros(target_sign.shape, dtype=np.int32)
            for source in sources:
                # The next digit in base 3 is δ + 1.
                pattern = 3 * pattern + 1 + target_sign * np.sign(source[rows, None] - source)
            is_counted = (target_sign != 0) & (layer[rows, None] == layer)
            yield rows, np.where(is_counted, pattern, uncounted)

    def influence(gradient: Floats) -> Floats:
        padded = np.append(gradient, 0)
        return np.concatenate([padded[pattern] @ weight for _, pattern in pattern_blocks()])

    counts = np.zeros(uncounted + 1)
    for rows, pattern in pattern_blocks():
        counts += np.bincount(pattern.ravel(), np.outer(weight[rows], weight).ravel(), len(counts))
    return Patterns(counts[:-1] / 2, influence)  # Each pair was met from both of its ends.
