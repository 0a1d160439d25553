"""Worlds under least squares, where the target's mean is a function of the covariance matrix."""

import numpy as np

from pathcat.adjustments.modelling import people_of
from pathcat.basics.arrays import Floats, Ints, Name, divide
from pathcat.counterfactual.between import Between, Ties
from pathcat.counterfactual.worlds import Pulled
from pathcat.data.cells import Cells
from pathcat.data.meaning.variable import Variable
from pathcat.errors import LimitError, option
from pathcat.inference.derived.engine import slopes as slopes_of

MOST_COLUMNS = 100


class LinearWorlds:
    """As `LogitWorlds`, but with one value for a world: the target's mean, less a constant.

    `settings` are the source's values or, if it is nominal, the codes of its levels.
    """

    rounds = 0

    def __init__(
        self, between: Between, cells: Cells, settings: Floats, worlds: Ints, ties: Ties
    ) -> None:
        self.between, self.cells, self.ties = between, cells, ties
        variables = [cells.variables[name] for name in between.variables(ties)]
        widths = [1 if one.is_quantity else len(one.levels) - 1 for one in variables]
        if sum(widths) > MOST_COLUMNS:
            raise LimitError(
                f"Least squares takes at most {MOST_COLUMNS} variables and levels here, and this "
                f"pair has {sum(widths):,}. Merge levels, or use {option('measure', 'somers_d')}."
            )
        ends = np.cumsum([0, *widths])
        self._columns = {v.name: list(range(*ends[at : at + 2])) for at, v in enumerate(variables)}
        rows = np.vstack([_columns(one, _values(one, cells.codes[one.name])) for one in variables])
        rows = rows - (rows @ cells.weight / cells.weight.sum())[:, None]
        self._scales = np.sqrt(rows**2 @ cells.weight / cells.weight.sum())
        self._rows = divide(rows, self._scales[:, None] * (self._scales > 1e-12)[:, None])
        source = cells.variables[between.source]
        scaled = divide(_columns(source, settings).T, self._scales[self._columns[source.name]])
        self._set = dict(zip(between.children, scaled[worlds.T], strict=True))
        self._matrix = self._covariance(cells.weight)

    def _covariance(self, weight: Floats) -> Floats:
        return np.cov(self._rows, aweights=np.maximum(weight, 0), ddof=0)

    def _causes(self, name: Name) -> list[int]:
        return [at for cause in self.between.parents(name) for at in self._columns[cause]]

    def _slopes(self, matrices: Floats, name: Name) -> Floats:
        """A variable's slopes on its causes, less what a hidden correlation accounts for."""
        causes, own = self._causes(name), self._columns[name]
        found = _solved(matrices, causes, own)
        first, rho = self.ties.get(name, (None, None))
        if not rho:
            return found
        (other,), theirs = self._columns[first], self._causes(first)
        on_theirs = _solved(matrices, theirs, [other])
        with_error = matrices[:, :, [other]] - matrices[:, :, theirs] @ on_theirs
        both = list(dict.fromkeys([*causes, *theirs, other]))
        left = matrices[:, own][:, :, own] - matrices[:, own][:, :, both] @ _solved(
            matrices, both, own
        )
        pull = rho / np.sqrt(1 - rho**2) * np.sqrt(left / with_error[:, [other]])
        return found - pull * np.linalg.solve(_among(matrices, causes), with_error[:, causes])

    def _means(self, matrices: Floats) -> Floats:
        between, means = self.between, dict[Name, Floats]()
        for name in between.affected:
            slopes, start, total = self._slopes(matrices, name), 0, np.zeros(1)
            for cause in between.parents(name):
                own = slopes[:, start : (start := start + len(self._columns[cause]))]
                if cause == between.source or cause in means:
                    total = total + (means[cause] if cause in means else self._set[name]) @ own
            means[name] = total
        return means[between.target] * self._scales[self._columns[between.target]]

    def values(self) -> Floats:
        """The target's mean in each world."""
        return self._means(self._matrix[None])[0]

    def under(self, weight: Floats) -> Floats:
        """The same under other weights."""
        return self._means(self._covariance(weight)[None])[0]

    def pulled(self, slopes: Floats) -> Pulled:
        """What the data do to values that have these slopes on the worlds' means."""
        shape, weight = self._matrix.shape, self.cells.weight
        of_worlds = slopes_of(
            lambda rows: self._means(rows.reshape(-1, *shape))[..., 0], self._matrix.ravel()
        )
        gradients = (slopes[..., 0] @ of_worlds).reshape(-1, *shape)
        influences = np.array([(one @ self._rows * self._rows).sum(axis=0) for one in gradients])

        def moved(row: int, step: float) -> Floats:
            centred = influences[row] - influences[row] @ weight / weight.sum()
            move = (self._rows * centred * weight) @ self._rows.T
            return self._means((self._matrix + divide(step * move, centred**2 @ weight))[None])[0]

        unused = max(
            1 - (1 + len(self._causes(self.between.target))) / people_of(self.cells).n, 1 / 4
        )
        return Pulled(np.zeros(len(slopes)), influences / weight.sum() / np.sqrt(unused), moved)


def _values(variable: Variable, codes: Ints) -> Floats:
    return variable.scores[codes] if variable.is_quantity else codes


def _columns(variable: Variable, values: Floats) -> Floats:
    if variable.is_quantity:
        return np.array([values], dtype=float)
    return (values == np.arange(1, len(variable.levels))[:, None]).astype(float)


def _among(matrices: Floats, causes: list[int]) -> Floats:
    # A trace of a ridge lets a level be absent from a group.
    return matrices[:, causes][:, :, causes] + 1e-12 * np.eye(len(causes))


def _solved(matrices: Floats, causes: list[int], own: list[int]) -> Floats:
    return np.linalg.solve(_among(matrices, causes), matrices[:, causes][:, :, own])
