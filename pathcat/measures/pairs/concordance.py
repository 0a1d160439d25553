"""Counts of concordant, discordant and tied pairs within layers."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from pathcat.basics.arrays import Floats, Groups, divide, group_by
from pathcat.measures.estimate import Estimate
from pathcat.measures.modelled.twins import TwinCounts
from pathcat.measures.pairs.inversions import inversions
from pathcat.measures.pairs.matched import matched_partners
from pathcat.measures.table import Column, Table

_WIDEST_DENSE_LAYER = 125


@dataclass(frozen=True, eq=False)
class Partners:
    """For each cell, the weight of the observations that it is compared with, by kind of pair.

    The ties are exclusive: `tied_source` is untied on the target. `tied_both` includes the cell.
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
        return Partners(*kinds, self_match=self_match)  # type: ignore[misc]
    width = len(table.source.scores) * len(table.target.scores)
    is_dense = width <= _WIDEST_DENSE_LAYER and table.layers.size * width <= 16 * len(table)
    return (_by_product if is_dense else _by_inversions)(table)


def _by_product(table: Table) -> Partners:
    """With few levels, one matrix product serves every layer."""
    rows, columns, weight = len(table.source.scores), len(table.target.scores), table.weight
    places = (table.layers.index * rows + table.source.codes) * columns + table.target.codes
    full = np.zeros((*weight.shape[:-1], table.layers.size * rows * columns))
    full[..., places] = weight
    sums = full.reshape(-1, rows * columns) @ _kinds_of_pair(rows, columns)
    concordant, discordant, tied_source, tied_target = sums.reshape(4, *full.shape).take(places, -1)
    return Partners(concordant, discordant, tied_source, tied_target, weight)


@cache
def _kinds_of_pair(rows: int, columns: int) -> Floats:
    """For any two cells of a layer, which of the first four kinds of partner they are."""
    x, y = (np.subtract.outer(at, at) for at in np.divmod(np.arange(rows * columns), columns))
    return np.array([x * y > 0, x * y < 0, (x == 0) & (y != 0), (x != 0) & (y == 0)], dtype=float)


def _by_inversions(table: Table) -> Partners:
    """The cells are sorted by source, so a discordant pair is an inversion of the target."""
    weight = table.weight
    same_target = table.columns.total(weight)
    tied_source = table.rows.total(weight) - weight
    untied = (table.layers.total(weight) - same_target) - tied_source
    discordant = np.maximum(np.minimum(inversions(table.columns, weight), untied), 0)
    return Partners(untied - discordant, discordant, tied_source, same_target - weight, weight)


def of_columns(table: Table, layers: Groups, first: Column, second: Column) -> tuple[Table, Groups]:
    """The table of any two of a table's variables, and where each cell goes in it."""
    cells = group_by([layers.index, first.codes, second.codes], len(table))
    columns = (first.take(cells.member),), second.take(cells.member)
    return Table(cells.within(layers), *columns, cells.sum(table.weight)), cells


class PairCounts:
    """The number of pairs of each kind in each layer, with its influence."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.partners = layer_partners(table)

    def _pairs(self, partners: Floats) -> Estimate:
        return self._table.estimate(self._table.weight * partners / 2, lambda: partners)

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
        own, partners = self._table.own_weight * self.partners.self_match, self.partners.tied_both
        terms = self._table.weight * (partners - own) / 2
        return self._table.estimate(terms, lambda: partners - own / 2)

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
        """The variance of `net` in each layer, to first order, under independence.

        A cell's net partners are then its partners times its two centred midranks, each of which
        has the variance (1 - sum p³) / 3.
        """
        table, found = self._table, self.partners
        row, column = found.tied_both + found.tied_source, found.tied_both + found.tied_target
        everyone = found.concordant + found.discordant + row + found.tied_target
        squares = [table.weight * partners * partners for partners in (everyone, row, column)]
        total, in_row, in_column = map(table.layers.sum, squares)
        scale = table.layers.sum(squares[0] * table.own_weight)
        return scale * divide((total - in_row) * (total - in_column), 9 * total**2)

    @cached_property
    def matched(self) -> Estimate:
        """All the pairs of distinct observations that are compared."""
        return self.untied + self.tied_source + self.tied_target + self.tied_both


def pair_counts(table: Table) -> PairCounts | TwinCounts:
    """The table's pairs: with modelled twins if it has working models, or else observed ones."""
    return table.shared(TwinCounts) if table.working else table.shared(PairCounts)
