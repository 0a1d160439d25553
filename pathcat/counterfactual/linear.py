"""Worlds under least squares, whose slopes are a function of the covariance matrix."""

import numpy as np

from pathcat.adjustments.modelling import people_of
from pathcat.basics.arrays import Floats, Ints, Name, divide
from pathcat.counterfactual.between import Between, Ties
from pathcat.counterfactual.request import Request
from pathcat.counterfactual.worlds import Pulled
from pathcat.data.cells import Cells
from pathcat.data.meaning.variable import Variable
from pathcat.errors import LimitError, option
from pathcat.inference.derived.engine import slopes as slopes_of

MOST_COLUMNS = 100


class LinearWorlds:
    """As `LogitWorlds`, but with one value for a world: the target's mean.

    With no product in the model, the average person stands for everyone.
    """

    rounds = 0

    def __init__(
        self, between: Between, cells: Cells, request: Request, worlds: Ints, ties: Ties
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
        means = (rows @ cells.weight / cells.weight.sum())[:, None]
        self._has_products = any(map(between.products, between.affected))
        self._people, rows = rows if self._has_products else means, rows - means
        self._scales = np.sqrt(rows**2 @ cells.weight / cells.weight.sum())
        self._rows = divide(rows, self._scales[:, None] * (self._scales > 1e-12)[:, None])
        source = _columns(cells.variables[between.source], request.settings)
        self._set = {
            v: source[:, at, None] for v, at in zip(between.children, worlds.T, strict=True)
        }
        self._moderator: dict[Name, Floats] = {}
        if request.moderator_settings is not None:
            values = request.moderator_settings[worlds[:, 0]]
            moderator = cells.variables[between.moderator]
            self._moderator[moderator.name] = _columns(moderator, values)[..., None]
        self._matrix = self._covariance(cells.weight)

    def _covariance(self, weight: Floats) -> Floats:
        return np.cov(self._rows, aweights=np.maximum(weight, 0), ddof=0)

    def _parents(self, name: Name) -> tuple[Name, ...]:
        return (*self.between.parents(name), *self.between.products(name))

    def _causes(self, name: Name) -> list[int]:
        return [at for cause in self._parents(name) for at in self._columns[cause]]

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

    def _coefficients(self, matrices: Floats) -> Floats:
        """All the regressions' slopes in a row, for each matrix."""
        found = (self._slopes(matrices, name) for name in self.between.affected)
        return np.hstack([one.reshape(len(matrices), -1) for one in found])

    def _outcomes(self, coefficients: Floats) -> Floats:
        """The target in each world, for each of the `_people`, who all keep their own errors."""
        between, seen, start = self.between, self._people, 0
        moved = dict(self._moderator)
        for name in between.affected:
            causes, own = self._causes(name), self._columns[name]
            slopes = coefficients[start : (start := start + len(causes) * len(own))]
            slopes = slopes.reshape(len(causes), -1) * self._scales[own]
            slopes = slopes * divide(1, self._scales[causes])[:, None]
            now = moved | ({between.source: self._set[name]} if name in self._set else {})
            for term, factors in between.products(name).items():
                first, second = (
                    now.get(v, seen[self._columns[v], None])[max(level - 1, 0)]
                    for v, level in factors
                )
                now[term] = (first * second)[None]
            total = seen[own, None]
            for cause in (one for one in self._parents(name) if one in now):
                at = self._columns[cause]
                change = now[cause] - seen[at, None]
                total = total + np.tensordot(slopes[list(map(causes.index, at))].T, change, 1)
            moved[name] = total
        return moved[between.target][0]

    def _means(self, matrix: Floats, weight: Floats) -> Floats:
        return self._averaged(self._coefficients(matrix[None])[0], weight)[:, None]

    def _averaged(self, coefficients: Floats, weight: Floats) -> Floats:
        outcomes = self._outcomes(coefficients)
        return outcomes @ weight / weight.sum() if self._has_products else outcomes[:, 0]

    def values(self) -> Floats:
        """The target's mean in each world."""
        return self._means(self._matrix, self.cells.weight)

    def under(self, weight: Floats) -> Floats:
        """The same under other weights."""
        return self._means(self._covariance(weight), weight)

    def pulled(self, slopes: Floats) -> Pulled:
        """What the data do to values that have these slopes on the worlds' means."""
        shape, weight = self._matrix.shape, self.cells.weight
        (coefficients,) = self._coefficients(self._matrix[None])
        on_coefficients = slopes_of(
            lambda rows: np.array([self._averaged(row, weight) for row in rows]), coefficients
        )
        on_matrix = slopes_of(
            lambda rows: self._coefficients(rows.reshape(-1, *shape)), self._matrix.ravel()
        )
        gradients = (slopes[..., 0] @ on_coefficients @ on_matrix).reshape(-1, *shape)
        of_fits = np.array([(one @ self._rows * self._rows).sum(axis=0) for one in gradients])
        influences = of_fits + slopes[..., 0] @ self._outcomes(coefficients)

        def moved(row: int, step: float) -> Floats:
            centred = of_fits[row] - of_fits[row] @ weight / weight.sum()
            move = (self._rows * centred * weight) @ self._rows.T
            return self._means(self._matrix + divide(step * move, centred**2 @ weight), weight)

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
