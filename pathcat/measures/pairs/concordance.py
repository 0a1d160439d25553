"""Counts of concordant, discordant and tied pairs within layers.

See "Measures that count pairs" in docs/formulas.md.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from pathcat.basics.arrays import Floats, Groups, divide, group_by
from pathcat.measures.estimate import Estimate
from pathcat.measures.modelled.twins import TwinCounts
from pathcat.measures.pairs.inversions import inversions
from pathcat.measures.pairs.matched import matched_partners
from pathcat.measures.table import Column, Table

# When one matrix product is quicker than counting inversions. Both are judgements of speed.
_WIDEST_DENSE_LAYER = 125  # Rows times columns. The product's cost grows as the square of this.
_MOST_ENTRIES_PER_CELL = 16  # The full table may be this much larger than its occupied cells.


@dataclass(frozen=True, eq=False)
class Partners:
    """For each cell, the weight of the observations that it is compared with, by kind of pair.

    The ties are exclusive: `tied_source` is untied on the target. `tied_both` includes the cell.
    Each has the shape of the table's weights. `self_match` is the weight with which an observation
    matches itself.
    """

    concordant: Floats
    discordant: Floats
    tied_source: Floats
    tied_target: Floats
    tied_both: Floats
    self_match: Floats | float = 1.0


def layer_partners(table: Table) -> Partners:
    """Compare each cell with the rest of its layer, or with those of them that match it."""
    if table.closeness is not None:
        kinds, self_match = matched_partners(table, table.closeness)
        concordant, discordant, tied_source, tied_target, tied_both = kinds
        return Partners(concordant, discordant, tied_source, tied_target, tied_both, self_match)
    entries_per_layer = len(table.source.scores) * len(table.target.scores)
    is_narrow = entries_per_layer <= _WIDEST_DENSE_LAYER
    is_dense = table.layers.size * entries_per_layer <= _MOST_ENTRIES_PER_CELL * len(table)
    if is_narrow and is_dense:
        return _by_product(table)
    return _by_inversions(table)


def _by_product(table: Table) -> Partners:
    """Find the partners in every layer by one matrix product, which suits few levels."""
    weight = table.weight
    n_rows = len(table.source.scores)
    n_columns = len(table.target.scores)
    # The full table of layer by source by target, flattened.
    positions = (table.layers.index * n_rows + table.source.codes) * n_columns + table.target.codes
    full = np.zeros((*weight.shape[:-1], table.layers.size * n_rows * n_columns))
    full[..., positions] = weight
    by_layer = full.reshape(-1, n_rows * n_columns)
    sums = by_layer @ _kinds_of_pair(n_rows, n_columns)
    by_kind = sums.reshape(4, *full.shape).take(positions, axis=-1)
    concordant, discordant, tied_source, tied_target = by_kind
    return Partners(concordant, discordant, tied_source, tied_target, tied_both=weight)


@cache
def _kinds_of_pair(n_rows: int, n_columns: int) -> Floats:
    """Mark the kind of pair that any two entries of a layer make: shape (4, entries, entries)."""
    row, column = np.divmod(np.arange(n_rows * n_columns), n_columns)
    source_gap = np.subtract.outer(row, row)
    target_gap = np.subtract.outer(column, column)
    concordant = source_gap * target_gap > 0
    discordant = source_gap * target_gap < 0
    tied_source = (source_gap == 0) & (target_gap != 0)
    tied_target = (source_gap != 0) & (target_gap == 0)
    return np.array([concordant, discordant, tied_source, tied_target], dtype=float)


def _by_inversions(table: Table) -> Partners:
    """Find the discordant partners by counting inversions, and the others from the margins.

    The cells are sorted by source, so a discordant pair is an inversion of the target. Columns are
    numbered layer by layer, so no inversion spans two layers.
    """
    weight = table.weight
    same_target = table.columns.total(weight)
    tied_source = table.rows.total(weight) - weight
    untied = (table.layers.total(weight) - same_target) - tied_source
    # Rounding must not carry the count below 0, or above the untied partners.
    discordant = np.maximum(np.minimum(inversions(table.columns, weight), untied), 0)
    return Partners(
        concordant=untied - discordant,
        discordant=discordant,
        tied_source=tied_source,
        tied_target=same_target - weight,
        tied_both=weight,
    )


def two_way_table(
    table: Table, layers: Groups, first: Column, second: Column
) -> tuple[Table, Groups]:
    """Collapse a table to two of its variables, within `layers`, and say where each cell goes."""
    cells = group_by([layers.index, first.codes, second.codes], len(table))
    source = first.take(cells.member)
    target = second.take(cells.member)
    two_way = Table(cells.within(layers), (source,), target, cells.sum(table.weight))
    if layers is table.layers:
        two_way.is_nested = table.is_nested
        two_way.times_drawn = table.times_drawn
    return two_way, cells


class PairCounts:
    """The number of pairs of each kind in each layer, with its influence."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.partners = layer_partners(table)

    def _pairs(self, partners: Floats) -> Estimate:
        """Count Σ weight · partners / 2 pairs. A cell's influence on that is its partners."""
        return self._table.pair_estimate(self._table.weight * partners / 2, partners)

    @cached_property
    def concordant(self) -> Estimate:
        """Pairs that source and target rank alike."""
        return self._pairs(self.partners.concordant)

    @cached_property
    def discordant(self) -> Estimate:
        """Pairs that source and target rank oppositely."""
        return self._pairs(self.partners.discordant)

    @cached_property
    def tied_source(self) -> Estimate:
        """Pairs tied on the source only."""
        return self._pairs(self.partners.tied_source)

    @cached_property
    def tied_target(self) -> Estimate:
        """Pairs tied on the target only."""
        return self._pairs(self.partners.tied_target)

    @cached_property
    def tied_both(self) -> Estimate:
        """Pairs of distinct observations tied on both."""
        table = self._table
        partners = self.partners.tied_both
        itself = table.observation_weight * self.partners.self_match
        terms = table.weight * (partners - itself) / 2
        return table.pair_estimate(terms, partners - itself / 2)

    @cached_property
    def net(self) -> Estimate:
        """Concordant less discordant pairs."""
        return self.concordant - self.discordant

    @cached_property
    def untied(self) -> Estimate:
        """Pairs tied on neither variable."""
        return self.concordant + self.discordant

    @property
    def untied_on_source(self) -> Estimate:
        """Pairs that differ on the source."""
        return self.untied + self.tied_target

    @property
    def untied_on_target(self) -> Estimate:
        """Pairs that differ on the target."""
        return self.untied + self.tied_source

    def null_variance(self) -> Floats:
        """Return the variance of `net` in each layer, to first order, under independence.

        A cell's net partners are then its partners times its two centred midranks, each of which
        has the variance (1 - sum p³) / 3.
        """
        table = self._table
        partners = self.partners
        in_row = partners.tied_both + partners.tied_source
        in_column = partners.tied_both + partners.tied_target
        in_all = partners.concordant + partners.discordant + in_row + partners.tied_target
        # Without matching, these sums are n³, and the sums of the cubed row and column totals.
        cubed_terms = table.weight * in_all * in_all
        n_cubed = table.layers.sum(cubed_terms)
        row_cubes = table.layers.sum(table.weight * in_row * in_row)
        column_cubes = table.layers.sum(table.weight * in_column * in_column)
        midrank_variances = divide((n_cubed - row_cubes) * (n_cubed - column_cubes), 9 * n_cubed**2)
        return table.layers.sum(cubed_terms * table.observation_weight) * midrank_variances

    @cached_property
    def compared(self) -> Estimate:
        """All pairs of distinct observations in a layer or, under matching, those that match."""
        return self.untied + self.tied_source + self.tied_target + self.tied_both


def pair_counts(table: Table) -> PairCounts | TwinCounts:
    """Count the table's pairs: with modelled twins if it has working models, or else as seen."""
    if table.working:
        return table.shared(TwinCounts)
    return table.shared(PairCounts)
