"""Measures that adjust for their controls linearly, on values, on midranks or on pair signs.

Each is a function of a matrix of cross-products of the sources, the target and the controls, in
that order. Controls with no order form the table's layers, and products are taken within them.
Below, x is the source, y the target, and Sxy·z the cross-product of their residuals on the
controls z. See "Linear measures" in docs/formulas.md.

A "product" in this module is always a sum of cross-products, and never an interaction term.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from pathcat.basics.arrays import Floats, Groups, Ints, divide, group_by
from pathcat.measures.estimate import Estimate, Ratio
from pathcat.measures.pairs.concordance import PairCounts, two_way_table
from pathcat.measures.table import Column, Table

# A residual sum of squares up to this share of the total is rounding error. A judgement.
COLLINEAR = 1e-11

# Their rows in the matrix of a table with one source.
_SOURCE = 0
_TARGET = 1


class Products:
    """A matrix of cross-products, from which residual products follow with their influences.

    `matrix` has the shape (..., variables, variables), and `target` and `controls` are rows of it.
    A combination of the variables is an array of coefficients, with shape (..., variables).
    """

    def __init__(self, table: Table, matrix: Floats) -> None:
        self.table = table
        self.matrix = matrix
        self.target = len(table.sources)
        self.controls = list(range(self.target + 1, matrix.shape[-1]))

    def influence(self, first: Floats, second: Floats) -> Floats:
        """Return each cell's influence on the cross-product of two fixed combinations."""
        raise NotImplementedError

    def residual(self, variable: int, given: Sequence[int]) -> Floats:
        """Return the combination that is a variable's least-squares residual on the `given` ones.

        It has 1 for the variable, and minus the slope for each of the others.
        """
        combination = np.zeros(self.matrix.shape[:-1])
        combination[..., variable] = 1
        if given:
            among_given = self.matrix[..., given, :][..., given]
            # As correlations, so that what counts as collinear does not depend on the units.
            sums_of_squares = np.diagonal(among_given, axis1=-2, axis2=-1)
            scale = divide(1.0, np.sqrt(np.abs(sums_of_squares)))
            correlations = among_given * scale[..., None] * scale[..., None, :]
            # A pseudo-inverse, not a plain solve: controls may be collinear, if only in a resample.
            inverse = np.linalg.pinv(correlations, COLLINEAR, hermitian=True)
            with_variable = self.matrix[..., given, variable] * scale
            scaled_slopes = inverse @ with_variable[..., None]
            combination[..., given] = -scaled_slopes[..., 0] * scale
        return combination

    def product(self, first: int, second: int, given: Sequence[int] = ()) -> Estimate:
        """Return the cross-product of two variables' residuals on the `given` ones.

        At the least-squares slopes, its derivative with respect to them is zero. So the slopes'
        own sampling error adds nothing to the influence.
        """
        first_residual = self.residual(first, given)
        second_residual = self.residual(second, given)
        value = np.einsum("...i,...ij,...j->...", first_residual, self.matrix, second_residual)
        value = value[..., None]  # The whole table is one layer.
        if first == second:
            total = self.matrix[..., first, first, None]
            value = value * (value > COLLINEAR * total)
        return self.table.whole_estimate(
            value, lambda: self.influence(first_residual, second_residual)
        )

    def given_controls(self, first: int, second: int) -> Estimate:
        """Return the cross-product of two variables' residuals on all the controls."""
        return self.product(first, second, self.controls)


def _variables(table: Table) -> tuple[Column, ...]:
    return (*table.sources, table.target, *table.adjusted)


class Moments(Products):
    """Cross-products of values, each centred within its layer.

    `centred` holds those values, with shape (..., variables, cells).
    """

    def __init__(self, table: Table, layers: Groups) -> None:
        weight = table.weight
        layer_size = layers.total(weight)
        centred = []
        for column in _variables(table):
            values = self.values(column, weight)
            # Measured from a member of the layer, a constant is exactly zero.
            values = values - layers.spread(values[..., layers.member])
            centred.append(values - divide(layers.total(weight * values), layer_size))
        self.centred = np.stack(centred, axis=-2)
        weighted = self.centred * weight[..., None, :]
        super().__init__(table, weighted @ np.swapaxes(self.centred, -1, -2))

    def values(self, column: Column, weight: Floats) -> Floats:
        """Return the number that stands for a variable in each cell."""
        return column.values

    def influence(self, first: Floats, second: Floats) -> Floats:
        """Return the product of each cell's two residuals."""
        return (first @ self.centred) * (second @ self.centred)


class Ranks(Moments):
    """Cross-products of midranks."""

    def values(self, column: Column, weight: Floats) -> Floats:
        """Return each cell's midrank: the weight below its level, plus half of that at it."""
        levels = Groups(column.codes, len(column.scores))
        level_weight = levels.sum(weight)
        return levels.spread(np.cumsum(level_weight, axis=-1) - level_weight / 2)

    def influence(self, first: Floats, second: Floats) -> Floats:
        """Return the product of each cell's residuals, plus its effect through the midranks.

        A cell raises the midranks of those above it, and of its equals by half as much.
        """
        total = super().influence(first, second)
        weight = self.table.weight
        for column, in_first, in_second in zip(_variables(self.table), first, second, strict=True):
            # The derivative of the cross-product with respect to each cell's midrank.
            gradient = weight * ((in_first * second + in_second * first) @ self.centred)
            # Its sum over the cells above, plus half of its sum over the equal ones.
            total += gradient.sum() - self.values(column, gradient)
        return total


class Signs(Products):
    """Cross-products of the signs of differences, over pairs in the same layer (Hawkes).

    The entry of two variables is C - D in their own two-way table.
    """

    def __init__(self, table: Table, layers: Groups) -> None:
        columns = _variables(table)
        matrix = np.zeros((*table.weight.shape[:-1], len(columns), len(columns)))
        # For each entry: the influences in its two-way table, and each cell's position there.
        self._influences: dict[tuple[int, int], tuple[Floats | None, Ints]] = {}
        for i, j in itertools.combinations_with_replacement(range(len(columns)), 2):
            two_way, cells = two_way_table(table, layers, columns[i], columns[j])
            net = PairCounts(two_way).net.total()
            matrix[..., i, j] = matrix[..., j, i] = net.value[..., 0]
            positions = cells.index.astype(np.min_scalar_type(-cells.size))  # To save memory.
            self._influences[i, j] = net.influence, positions
        super().__init__(table, matrix)

    def influence(self, first: Floats, second: Floats) -> Floats:
        """Return each cell's net concordant partners, combined over the pairs of variables."""
        total = np.zeros(len(self.table))
        for (i, j), (influence, positions) in self._influences.items():
            coefficient = first[i] * second[j]
            if i != j:
                coefficient += first[j] * second[i]
            if coefficient != 0 and influence is not None:
                total += coefficient * influence[positions]
        return total


# One of the classes Moments, Ranks and Signs.
ProductsKind = Callable[[Table, Groups], Products]


def _within_and_overall(kind: ProductsKind, table: Table) -> tuple[Products, Products]:
    """Return the cross-products within layers, and those of the whole sample."""
    within = kind(table, table.layers)
    if table.layers.size == 1:
        return within, within
    return within, kind(table, table.layers.whole)


def correlation(kind: ProductsKind, table: Table) -> Ratio:
    """The partial correlation of source and target: Sxy·z / sqrt(Sxx·z Syy·z)."""
    products = kind(table, table.layers)
    xy = products.given_controls(_SOURCE, _TARGET)
    xx = products.given_controls(_SOURCE, _SOURCE)
    yy = products.given_controls(_TARGET, _TARGET)
    return Ratio(xy, (xx * yy).sqrt())


def slope(kind: ProductsKind, table: Table) -> Ratio:
    """The standardised least-squares coefficient of the source: (Sxy·z / Sxx·z) sqrt(Sxx / Syy).

    Sxx and Syy are those of the whole sample. It is undefined if the controls determine the target.
    """
    within, overall = _within_and_overall(kind, table)
    target_varies = within.given_controls(_TARGET, _TARGET).value > 0
    xy = within.given_controls(_SOURCE, _TARGET)
    xx = within.given_controls(_SOURCE, _SOURCE)
    source_spread = overall.product(_SOURCE, _SOURCE).sqrt()
    target_spread = overall.product(_TARGET, _TARGET).sqrt()
    return Ratio(xy * source_spread, xx * target_spread * target_varies)


def raw_slope(table: Table) -> Ratio:
    """The least-squares coefficient of the source, in the variables' own units: Sxy·z / Sxx·z."""
    products = Moments(table, table.layers)
    xy = products.given_controls(_SOURCE, _TARGET)
    xx = products.given_controls(_SOURCE, _SOURCE)
    return Ratio(xy, xx)


def unexplained_variance(table: Table) -> Ratio:
    """The variance of the source that the controls leave: Sxx·z / n."""
    products = Moments(table, table.layers)
    return Ratio(products.given_controls(_SOURCE, _SOURCE), table.sizes.total())


def unexplained_share(kind: ProductsKind, table: Table) -> Ratio:
    """The share of the source's variance that the controls leave: Sxx·z / Sxx."""
    within, overall = _within_and_overall(kind, table)
    return Ratio(within.given_controls(_SOURCE, _SOURCE), overall.product(_SOURCE, _SOURCE))


def r_squared(table: Table) -> Ratio:
    """The partial R² of the target on all the sources: (Syy·z - Syy·xz) / Syy·z."""
    products = Moments(table, table.layers)
    target = products.target
    sources = range(target)
    without_sources = products.given_controls(target, target)
    with_sources = products.product(target, target, [*sources, *products.controls])
    return Ratio(without_sources - with_sources, without_sources)


def somers_phi(table: Table) -> Ratio:
    """Phi of the fourfold table that sorts pairs by whether x, and whether y, agrees with z.

    Of the n pairs that are untied on all three variables, let xy, xz and yz be C - D for each two.
    Then phi is (n xy - xz yz) / sqrt((n² - xz²)(n² - yz²)).
    """
    x, y, z = _variables(table)
    n = _pairs_untied_on(z, table, x, y, lambda pairs: pairs.untied)
    xy = _pairs_untied_on(z, table, x, y, lambda pairs: pairs.net)
    xz = _pairs_untied_on(y, table, x, z, lambda pairs: pairs.net)
    yz = _pairs_untied_on(x, table, y, z, lambda pairs: pairs.net)
    margins = (n * n - xz * xz) * (n * n - yz * yz)
    has_margins = margins.value > COLLINEAR * n.value**4
    has_pairs = n.value > COLLINEAR * table.weight.sum(-1, keepdims=True) ** 2
    return Ratio(n * xy - xz * yz, margins.sqrt() * (has_margins & has_pairs))


def _pairs_untied_on(
    third: Column,
    table: Table,
    first: Column,
    second: Column,
    select: Callable[[PairCounts], Estimate],
) -> Estimate:
    """Count the selected pairs of `first` and `second`, less those that are tied on `third`."""

    def count_within(layers: Groups) -> Estimate:
        two_way, cells = two_way_table(table, layers, first, second)
        pairs = select(PairCounts(two_way)).total()
        influence = None if pairs.influence is None else cells.spread(pairs.influence)
        return Estimate(pairs.value, influence, table.layers.whole)

    all_pairs = count_within(table.layers)
    tied_on_third = count_within(group_by([table.layers.index, third.codes], len(table)))
    return all_pairs - tied_on_third


def collinear_predictors(products: Products, first: int) -> list[int]:
    """Return the rows, below `first`, of the sources and controls that the others determine."""
    predictors = [*range(products.target), *products.controls]
    determined = []
    for predictor in predictors:
        if predictor >= first:
            continue
        others = [other for other in predictors if other != predictor]
        if float(products.product(predictor, predictor, others)) == 0:
            determined.append(predictor)
    return determined


def null_standard_error(kind: ProductsKind, is_slope: bool, has_units: bool, table: Table) -> float:
    """Return the standard error of a correlation or a slope if the two residuals are independent.

    A correlation's variance is 1 / (n - layers - controls); for signs it is the null variance of
    C - D, over Sxx Syy. A slope's is that times Syy·z / Sxx·z, and times Sxx / Syy if standardised.
    """
    within, overall = _within_and_overall(kind, table)
    residual_xx = float(within.given_controls(_SOURCE, _SOURCE))
    residual_yy = float(within.given_controls(_TARGET, _TARGET))
    if kind is Signs:
        two_way, cells = two_way_table(table, table.layers, table.source, table.target)
        two_way.observation_weight = (
            cells.sum(table.weight * table.observation_weight) / two_way.weight
        )
        xx = within.matrix[_SOURCE, _SOURCE]
        yy = within.matrix[_TARGET, _TARGET]
        variance = PairCounts(two_way).null_variance().sum() / (xx * yy)
    else:
        df = table.effective_n - table.layers.size - len(table.adjusted)
        variance = 1 / max(df, 1)
    if is_slope:
        scale = residual_yy / residual_xx
        if not has_units:
            scale *= overall.matrix[_SOURCE, _SOURCE] / overall.matrix[_TARGET, _TARGET]
        variance *= scale
    return float(np.sqrt(variance))
