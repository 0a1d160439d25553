"""Tables with the observed margins in every layer, as independence would scatter them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, Ints, blocks, group_by
from pathcat.measures import Table

MOST_ENUMERATED = 50_000
MOST_SHUFFLED = 50_000_000
_LARGEST_ENUMERATION = 8_000_000


@dataclass(frozen=True, eq=False)
class Shuffles:
    """The rearrangements of the target within each layer of a table of whole counts."""

    table: Table

    @cached_property
    def margins(self) -> list[tuple[Floats, Floats]]:
        """Each layer's row totals and column totals."""
        table, parts = self.table, []
        for groups in (table.rows, table.columns):
            ends = np.cumsum(np.bincount(groups.within(table.layers).index))[:-1]
            parts.append(np.split(groups.sum(table.weight).round().astype(np.int64), ends))
        return list(zip(*parts, strict=True))

    @cached_property
    def size(self) -> int:
        """The number of cells, empty ones included."""
        rows, columns = self.table.shapes
        return int(rows @ columns)

    @cached_property
    def full(self) -> Table:
        """The table with its empty cells too."""
        table = self.table
        layer_of_row, widths = table.rows.within(table.layers).index, table.shapes[1]
        lengths = widths[layer_of_row]
        rows = np.repeat(np.arange(table.rows.size), lengths)
        first_column = (np.cumsum(widths) - widths)[layer_of_row]
        columns = np.arange(self.size) + (first_column - np.cumsum(lengths) + lengths)[rows]
        full = table.recombined(table.rows.member[rows], table.columns.member[columns])
        occupied = np.searchsorted(
            rows * table.columns.size + columns,
            table.rows.index * table.columns.size + table.columns.index,
        )
        return full.reweighted(np.bincount(occupied, table.weight, self.size))

    def every(self) -> tuple[Table, Floats] | None:
        """Every possible table with its probability, or None if there are too many."""
        most = min(MOST_ENUMERATED, _LARGEST_ENUMERATION // self.size)
        tables, chances = np.zeros((1, 0)), np.ones(1)
        for rows, columns in self.margins if most else []:
            layer = _enumerate(rows, columns, most // len(tables))
            if layer is None:
                return None
            log_chance = -special.gammaln(layer + 1).sum(axis=1)
            chances = np.outer(chances, special.softmax(log_chance)).ravel()
            tables = np.hstack([np.repeat(tables, len(layer), 0), np.tile(layer, (len(tables), 1))])
        return (self.full.reweighted(tables), chances) if most else None

    def random(self, count: int, rng: np.random.Generator) -> Iterator[tuple[Table, int]]:
        """Batches of random tables, with their sizes."""
        if self.size > 4 * self.table.weight.sum() + 2_000:
            return self._shuffled_observations(count, rng)
        return self._random_tables(count, rng)

    def _random_tables(self, count: int, rng: np.random.Generator) -> Iterator[tuple[Table, int]]:
        from scipy.stats import random_table  # Importing scipy.stats takes half a second.

        for block in blocks(count, self.size):
            size = block.stop - block.start
            layers = [
                random_table.rvs(rows, columns, size=size, random_state=rng).reshape(size, -1)
                if min(len(rows), len(columns)) > 1
                else np.tile(max(rows, columns, key=len), (size, 1))
                for rows, columns in self.margins
            ]
            yield self.full.reweighted(np.hstack(layers).astype(float)), size

    def _shuffled_observations(
        self, count: int, rng: np.random.Generator
    ) -> Iterator[tuple[Table, int]]:
        table = self.table
        cells = np.repeat(np.arange(len(table)), table.weight.round().astype(int))
        layer, rows = table.layers.index[cells], table.rows.index[cells]
        for _ in range(count):
            donors = cells[np.argsort(layer + rng.random(len(cells)) / 2)]
            new = group_by([rows, table.columns.index[donors]], len(cells))
            shuffled = table.recombined(cells[new.member], donors[new.member])
            yield shuffled.reweighted(np.bincount(new.index)[None].astype(float)), 1


def _enumerate(rows: Ints, columns: Ints, most: int) -> Ints | None:
    """Every table with these margins, flattened; built cell by cell, all branches at once."""
    if min(len(rows), len(columns)) == 1:
        return max(rows, columns, key=len)[None]
    tables, left = np.zeros((1, 0), dtype=np.int64), columns[None]
    for total in rows:
        unplaced = np.full(len(tables), total)
        for column in range(len(columns)):
            least = np.maximum(unplaced - left[:, column + 1 :].sum(axis=1), 0)
            choices = np.minimum(unplaced, left[:, column]) - least + 1
            if choices.sum() > most:
                return None
            parent = np.repeat(np.arange(len(tables)), choices)
            value = np.arange(len(parent)) + (least - np.cumsum(choices) + choices)[parent]
            tables, left = np.column_stack([tables[parent], value]), left[parent]
            left[:, column] -= value
            unplaced = unplaced[parent] - value
    return tables
