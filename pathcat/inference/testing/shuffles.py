"""The permutation distribution: tables with the observed row and column totals in each layer."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, Groups, Ints, blocks, group_by
from pathcat.measures import Table

# Limits on time and memory. Their sizes are judgements.
MOST_ENUMERATED = 50_000  # Tables that an exact test may list.
_LARGEST_ENUMERATION = 8_000_000  # Cells in all of those together.
MOST_SHUFFLED = 50_000_000  # Observations in a permutation test.

# Observations are shuffled one by one only if that should be quicker than drawing whole tables:
# if the cells, empty ones included, pass so many for each observation and so many more.
_CELLS_PER_OBSERVATION = 4
_CELLS_TO_SPARE = 2_000


@dataclass(frozen=True, eq=False)
class Shuffles:
    """The permutations of the target within each layer of a table.

    To draw or list them, the weights must be whole counts, which is not checked here (see
    `Cells.whole`). `size` and `full` take any weights.
    """

    table: Table

    @cached_property
    def margins(self) -> list[tuple[Ints, Ints]]:
        """Each layer's row totals and column totals."""
        row_totals = self._totals_by_layer(self.table.rows)
        column_totals = self._totals_by_layer(self.table.columns)
        return list(zip(row_totals, column_totals, strict=True))

    def _totals_by_layer(self, groups: Groups) -> list[Ints]:
        """Return the totals of the table's rows, or of its columns, as an array for each layer."""
        totals = groups.sum(self.table.weight).round().astype(np.int64)
        n_in_layer = np.bincount(groups.within(self.table.layers).index)
        return np.split(totals, np.cumsum(n_in_layer)[:-1])

    @cached_property
    def size(self) -> int:
        """The number of cells, empty ones included."""
        n_rows, n_columns = self.table.shapes
        return int(n_rows @ n_columns)

    @cached_property
    def full(self) -> Table:
        """The table with its empty cells too, in order of layer, then row, then column."""
        table = self.table
        # Rows and columns are each numbered on through all the layers.
        _, n_columns = table.shapes
        layer_of_row = table.rows.within(table.layers).index
        row_lengths = n_columns[layer_of_row]
        first_column_of_row = (np.cumsum(n_columns) - n_columns)[layer_of_row]
        first_cell_of_row = np.cumsum(row_lengths) - row_lengths

        row_of_cell = np.repeat(np.arange(table.rows.size), row_lengths)
        cell_to_column = first_column_of_row - first_cell_of_row
        column_of_cell = np.arange(self.size) + cell_to_column[row_of_cell]
        full = table.recombined(
            table.rows.member[row_of_cell], table.columns.member[column_of_cell]
        )

        # Find the occupied cells among them, by one key for each pair of a row and a column.
        full_keys = row_of_cell * table.columns.size + column_of_cell
        occupied_keys = table.rows.index * table.columns.size + table.columns.index
        places = np.searchsorted(full_keys, occupied_keys)
        return full.reweighted(np.bincount(places, table.weight, self.size))

    def all_tables(self) -> tuple[Table, Floats] | None:
        """Return every possible table with its probability, or None if there are too many.

        The table's weights are (n_tables, size), and the probabilities (n_tables,). Given its
        margins, a layer is hypergeometric: its probability is proportional to 1 / Π count!, over
        its cells. The layers are independent.
        """
        most_tables = min(MOST_ENUMERATED, _LARGEST_ENUMERATION // self.size)
        if most_tables == 0:
            return None
        tables = np.zeros((1, 0))
        chances = np.ones(1)
        for row_totals, column_totals in self.margins:
            layers = _enumerate(row_totals, column_totals, most_tables // len(tables))
            if layers is None:
                return None
            log_chances = -special.gammaln(layers + 1).sum(axis=1)
            # Pair each table so far with each form that this layer can take.
            chances = np.outer(chances, special.softmax(log_chances)).ravel()
            earlier = np.repeat(tables, len(layers), axis=0)
            tables = np.hstack([earlier, np.tile(layers, (len(tables), 1))])
        return self.full.reweighted(tables), chances

    def random(self, count: int, rng: np.random.Generator) -> Iterator[tuple[Table, int]]:
        """Return `count` random tables in batches, each with the number of tables in it."""
        if self.size > _CELLS_PER_OBSERVATION * self.table.weight.sum() + _CELLS_TO_SPARE:
            return self._shuffled_observations(count, rng)
        return self._random_tables(count, rng)

    def _random_tables(self, count: int, rng: np.random.Generator) -> Iterator[tuple[Table, int]]:
        """Draw each layer's counts given its margins, for weights (n_in_batch, size)."""
        from scipy.stats import random_table  # Importing scipy.stats takes half a second.

        for block in blocks(count, self.size):
            batch_size = block.stop - block.start
            layers = []
            for rows, columns in self.margins:
                if min(len(rows), len(columns)) > 1:
                    drawn = random_table.rvs(rows, columns, size=batch_size, random_state=rng)
                    layers.append(drawn.reshape(batch_size, -1))
                else:
                    layers.append(np.tile(_only_table(rows, columns), (batch_size, 1)))
            yield self.full.reweighted(np.hstack(layers).astype(float)), batch_size

    def _shuffled_observations(
        self, count: int, rng: np.random.Generator
    ) -> Iterator[tuple[Table, int]]:
        """Give each observation the target of a random donor in its layer, one table at a time."""
        table = self.table
        # The cell, the layer and the row of each observation, all (n,).
        cells = np.repeat(np.arange(len(table)), table.weight.round().astype(int))
        layers = table.layers.index[cells]
        rows = table.rows.index[cells]
        for _ in range(count):
            # Noise of under 1/2 on the layers' numbers sorts each layer at random, in its place.
            donors = cells[np.argsort(layers + rng.random(len(cells)) / 2)]
            new_cells = group_by([rows, table.columns.index[donors]], len(cells))
            shuffled = table.recombined(cells[new_cells.member], donors[new_cells.member])
            counts = np.bincount(new_cells.index).astype(float)
            yield shuffled.reweighted(counts[None]), 1


def _only_table(row_totals: Ints, column_totals: Ints) -> Ints:
    """Return the counts of a layer of one row or one column, which are its longer margin."""
    return max(row_totals, column_totals, key=len)


def _enumerate(row_totals: Ints, column_totals: Ints, most_tables: int) -> Ints | None:
    """Return every table with these margins, (n_tables, n_rows · n_columns), or None if too many.

    The cells are filled in reading order. At each, every partial table branches into all the
    counts that its margins still allow there.
    """
    if min(len(row_totals), len(column_totals)) == 1:
        return _only_table(row_totals, column_totals)[None]
    tables = np.zeros((1, 0), dtype=np.int64)
    left_in_columns = column_totals[None]  # (n_tables, n_columns)
    for row_total in row_totals:
        left_in_row = np.full(len(tables), row_total)
        for column in range(len(column_totals)):
            # The cell must take whatever the later columns have no room for.
            room_later = left_in_columns[:, column + 1 :].sum(axis=1)
            least = np.maximum(left_in_row - room_later, 0)
            most = np.minimum(left_in_row, left_in_columns[:, column])
            n_branches = most - least + 1
            if n_branches.sum() > most_tables:
                return None

            parent = np.repeat(np.arange(len(tables)), n_branches)
            first_branch = np.cumsum(n_branches) - n_branches
            counts = np.arange(len(parent)) + (least - first_branch)[parent]  # From least to most.
            tables = np.column_stack([tables[parent], counts])
            left_in_columns = left_in_columns[parent]
            left_in_columns[:, column] -= counts
            left_in_row = left_in_row[parent] - counts
    return tables
