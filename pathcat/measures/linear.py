"""Measures that adjust for their controls linearly, on values, on midranks or on pair signs.

Each is a function of a matrix of cross-products of the sources, the target and the controls, in
that order. Controls with no order form the table's layers, and products are taken within them.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from pathcat.basics.arrays import Floats, Groups, divide, group_by
from pathcat.measures.estimate import Estimate, Ratio
from pathcat.measures.pairs.concordance import PairCounts, of_columns
from pathcat.measures.table import Column, Table

COLLINEAR = 1e-11


class Products:
    """A matrix of cross-products, from which residual products follow with their influences."""

    def __init__(self, table: Table, matrix: Floats) -> None:
        self.table, self.matrix = table, matrix
        self.target = len(table.sources)
        self.controls = list(range(self.target + 1, matrix.shape[-1]))

    def influence(self, first: Floats, second: Floats) -> Floats:
        """Each cell's influence on the product of two fixed combinations of the variables."""
        raise NotImplementedError

    def residual(self, variable: int, given: Sequence[int]) -> Floats:
        """The combination that leaves a variable's residual on some others."""
        combination = np.zeros(self.matrix.shape[:-1])
        combination[..., variable] = 1
        if given:
            among = self.matrix[..., given, :][..., given]
            scale = divide(1.0, np.sqrt(np.abs(np.diagonal(among, axis1=-2, axis2=-1))))
            inverse = np.linalg.pinv(
                among * scale[..., None] * scale[..., None, :], COLLINEAR, True
            )
            slopes = inverse @ (self.matrix[..., given, variable] * scale)[..., None]
            combination[..., given] = -slopes[..., 0] * scale
        return combination

    def product(self, first: int, second: int, given: Sequence[int] = ()) -> Estimate:
        """The cross-product of two residuals.

        Least squares makes it stationary in the slopes, so they need no influence of their own.
        """
        a, b = self.residual(first, given), self.residual(second, given)
        value = np.einsum("...i,...ij,...j->...", a, self.matrix, b)[..., None]
        if first == second:
            value = value * (value > COLLINEAR * self.matrix[..., first, first, None])
        return self.table.whole(value, lambda: self.influence(a, b))


def _variables(table: Table) -> tuple[Column, ...]:
    return (*table.sources, table.target, *table.adjusted)


class Moments(Products):
    """Products of values, each centred within its layer."""

    def __init__(self, table: Table, layers: Groups) -> None:
        weight, sizes = table.weight, layers.total(table.weight)
        centred = []
        for column in _variables(table):
            values = self.values(column, weight)
            # Measured from a member of the layer, a constant is exactly zero.
            values = values - layers.spread(values[..., layers.member])
            centred.append(values - divide(layers.total(weight * values), sizes))
        self.centred = np.stack(centred, axis=-2)
        weighted = self.centred * weight[..., None, :]
        super().__init__(table, weighted @ np.swapaxes(self.centred, -1, -2))

    def values(self, column: Column, weight: Floats) -> Floats:
        """The numbers that stand for a variable."""
        return column.values

    def influence(self, first: Floats, second: Floats) -> Floats:
        """The product of the cell's two residuals."""
        return (first @ self.centred) * (second @ self.centred)


class Ranks(Moments):
    """Products of midranks."""

    def values(self, column: Column, weight: Floats) -> Floats:
        """The weight below a cell's level, and half of that at it."""
        levels = Groups(column.codes, len(column.scores))
        at_level = levels.sum(weight)
        return levels.spread(np.cumsum(at_level, axis=-1) - at_level / 2)

    def influence(self, first: Floats, second: Floats) -> Floats:
        """A cell also raises the midranks of those above it, and of its equals by half as much."""
        total, weight = super().influence(first, second), self.table.weight
        for column, a, b in zip(_variables(self.table), first, second, strict=True):
            pull = weight * ((a * second + b * first) @ self.centred)
            total += pull.sum() - self.values(column, pull)
        return total


class Signs(Products):
    """Products of the signs of differences, over pairs in the same layer (Hawkes)."""

    def __init__(self, table: Table, layers: Groups) -> None:
        columns = _variables(table)
        matrix = np.zeros((*table.weight.shape[:-1], len(columns), len(columns)))
        self.parts = {}
        for i, j in itertools.combinations_with_replacement(range(len(columns)), 2):
            small, cells = of_columns(table, layers, columns[i], columns[j])
            net = PairCounts(small).net.total()
            matrix[..., i, j] = matrix[..., j, i] = net.value[..., 0]
            self.parts[i, j] = net.influence, cells.index.astype(np.min_scalar_type(-cells.size))
        super().__init__(table, matrix)

    def influence(self, first: Floats, second: Floats) -> Floats:
        """The cell's net concordant partners, combined over the pairs of variables."""
        total = np.zeros(len(self.table))
        for (i, j), (influence, index) in self.parts.items():
            share = first[i] * second[j] + (first[j] * second[i] if i != j else 0)
            if share and influence is not None:
                total += share * influence[index]
        return total


Kind = Callable[[Table, Groups], Products]


def _within_and_overall(kind: Kind, table: Table) -> tuple[Products, Products]:
    within = kind(table, table.layers)
    return within, within if table.layers.size == 1 else kind(table, table.layers.whole)


def correlation(kind: Kind, table: Table) -> Ratio:
    """The correlation of the residuals of source and target on the controls."""
    products = kind(table, table.layers)
    product = partial(products.product, given=products.controls)
    return Ratio(product(0, 1), (product(0, 0) * product(1, 1)).sqrt())


def slope(kind: Kind, table: Table) -> Ratio:
    """The standardised least-squares coefficient of the source."""
    within, overall = _within_and_overall(kind, table)
    product = partial(within.product, given=within.controls)
    target_varies = product(1, 1).value > 0
    return Ratio(
        product(0, 1) * overall.product(0, 0).sqrt(),
        product(0, 0) * overall.product(1, 1).sqrt() * target_varies,
    )


def raw_slope(table: Table) -> Ratio:
    """The least-squares coefficient of the source, in the variables' own units."""
    products = Moments(table, table.layers)
    product = partial(products.product, given=products.controls)
    return Ratio(product(0, 1), product(0, 0))


def unexplained_variance(table: Table) -> Ratio:
    """The variance of the source that the controls leave."""
    products = Moments(table, table.layers)
    return Ratio(products.product(0, 0, products.controls), table.sizes.total())


def unexplained_share(kind: Kind, table: Table) -> Ratio:
    """The share of the source's variance that the controls leave."""
    within, overall = _within_and_overall(kind, table)
    return Ratio(within.product(0, 0, within.controls), overall.product(0, 0))


def r_squared(table: Table) -> Ratio:
    """The share of the target's variance, left by the controls, that the sources explain."""
    products = Moments(table, table.layers)
    target, controls = products.target, products.controls
    before = products.product(target, target, controls)
    return Ratio(before - products.product(target, target, [*range(target), *controls]), before)


def somers_phi(table: Table) -> Ratio:
    """Phi of the fourfold table that sorts untied pairs by each variable's agreement with z."""
    x, y, z = _variables(table)

    def untied_on(third: Column, first: Column, second: Column, kind: str) -> Estimate:
        def count(layers: Groups) -> Estimate:
            small, cells = of_columns(table, layers, first, second)
            pairs = getattr(PairCounts(small), kind).total()
            return table.whole(pairs.value, lambda: cells.spread(pairs.influence))

        return count(table.layers) - count(group_by([table.layers.index, third.codes], len(table)))

    n, xy = untied_on(z, x, y, "untied"), untied_on(z, x, y, "net")
    xz, yz = untied_on(y, x, z, "net"), untied_on(x, y, z, "net")
    spread = (n * n - xz * xz) * (n * n - yz * yz)
    is_defined = (spread.value > COLLINEAR * n.value**4) & (
        n.value > COLLINEAR * table.weight.sum(-1, keepdims=True) ** 2
    )
    return Ratio(n * xy - xz * yz, spread.sqrt() * is_defined)


def collinear(products: Products, first: int) -> list[int]:
    """Which of the `first` variables are sources or controls that the others determine."""
    predictors = [*range(products.target), *products.controls]
    others = {at: [other for other in predictors if other != at] for at in predictors if at < first}
    return [at for at in others if not products.product(at, at, others[at]).value.item()]


def null_error(kind: Kind, is_slope: bool, has_units: bool, table: Table) -> float:
    """The standard error of a correlation or a slope if the two residuals are independent."""
    within, overall = _within_and_overall(kind, table)
    left_x, left_y = (float(within.product(at, at, within.controls)) for at in (0, 1))
    total_x, total_y = within.matrix[0, 0], within.matrix[1, 1]
    if kind is Signs:
        small, cells = of_columns(table, table.layers, table.source, table.target)
        small.own_weight = cells.sum(table.weight * table.own_weight) / small.weight
        variance = PairCounts(small).null_variance().sum() / (total_x * total_y)
    else:
        variance = 1 / max(table.effective_n - table.layers.size - len(table.adjusted), 1)
    if is_slope:
        variance *= (
            left_y / left_x * (1 if has_units else overall.matrix[0, 0] / overall.matrix[1, 1])
        )
    return float(np.sqrt(variance))
