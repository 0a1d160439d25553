"""Errors of least-squares slopes that allow for people who pull the fit to themselves.

Beside a product or a square, the few with extreme values decide the slopes, and their residuals are
shrunk most. If they all pull one way, a sample that lacks them has both too small a slope and too
small an error. See "Signed measures" under "The default" in docs/formulas.md.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.inference.measured import Measured
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Spread
from pathcat.inference.variance.clusters import people_df
from pathcat.inference.variance.covariance import covariance
from pathcat.measures.linear import COLLINEAR, Moments

_MOST_LEVERAGE = 0.99  # At 1 a residual is zero, and nothing can restore it.
# A sample that lacks the extreme people understates the skewness too. In 5,000 complete samples of
# 500 from the product study's log-normal population, multiples of 1, 1.5 and 2 covered in 89.8%,
# 91.6% and 92.8%.
_SKEWNESS_MULTIPLE = 2.0


class LeveragedSpread(Spread):
    """A spread that allows for leverage and skew, which the standard error beside it does not."""


def has_square(measured: Measured) -> bool:
    """Return whether this is a least-squares slope in an equation with a square."""
    cells = measured.data.cells
    is_square = [cells.variables[name].is_square for name in cells.codes]
    return measured.measure.is_least_squares and any(is_square)


def has_product(measured: Measured) -> bool:
    """Return whether this is a least-squares slope in an equation with a product or a square."""
    cells = measured.data.cells
    is_product = [cells.variables[name].is_product for name in cells.codes]
    return measured.measure.is_least_squares and any(is_product)


@dataclass(frozen=True, eq=False)
class Leveraged:
    """A slope, with each person's influence divided by 1 - h, for their leverage h."""

    measured: Measured

    @cached_property
    def influence(self) -> Floats:
        """The restored influences, centred as the slope's own are."""
        weight = self.measured.data.cells.weight
        leverages = np.minimum(_leverages(self.measured), _MOST_LEVERAGE)
        restored = self.measured.influence / (1 - leverages)
        return restored - restored @ weight / weight.sum()

    @cached_property
    def std_error(self) -> float:
        """The standard error. For a simple sample that is the sandwich known as HC3."""
        influences = [(self.measured.influence, None), (self.influence, None)]
        before, after = np.diag(covariance(self.measured.data.cells, influences))
        return self.measured.std_error * float(np.sqrt(after / before))

    @property
    def df(self) -> float:
        """Satterthwaite's degrees of freedom, or the design's if those are fewer."""
        cells = self.measured.data.cells
        return min(self.measured.df, people_df(cells, self.influence, self.std_error))

    @property
    def skewness(self) -> float:
        """The slope's skewness, Σ u³ / (Σ u²)^(3/2), over the people's weighted influences u."""
        cells = self.measured.data.cells
        weighted = self.influence * cells.observation_weight / self.std_error
        n_in_cell = cells.weight / cells.observation_weight
        return float(n_in_cell @ weighted**3 / (n_in_cell @ weighted**2) ** 1.5)

    def margin(self, side: int, options: InferenceOptions) -> float:
        """Return the distance to the score interval's upper limit (`side` 1) or lower one (-1).

        With the skewness g, the variance rises by g·SE for each unit that the slope does. A limit
        lies z of its own standard errors away, so its distance d solves d² = z²·(SE² + g·SE·d).
        Widened as Student's t is, that is

            d = t·SE·(a + √(1 + a²)),    a = g·z / 2.

        Here g is a multiple of the sample's skewness, or 0 if that leans to the other side.
        """
        skewness = _SKEWNESS_MULTIPLE * max(side * self.skewness, 0)
        a = skewness * options.critical() / 2
        return float(options.critical(self.df) * self.std_error * (a + math.hypot(1, a)))


def _leverages(measured: Measured) -> Floats:
    """Return h = w · xᵀ (XᵀWX)⁻¹ x for one person of each cell, with x centred in its layer."""
    table = measured.data.table
    moments = Moments(table, table.layers)
    regressors = np.delete(moments.centred, moments.target, axis=0)  # (n_regressors, n_cells)
    lengths = np.sqrt(regressors**2 @ table.weight)
    regressors = regressors[lengths > 0] / lengths[lengths > 0, None]
    correlations = (regressors * table.weight) @ regressors.T
    inverse = np.linalg.pinv(correlations, COLLINEAR, hermitian=True)
    return measured.data.cells.observation_weight * (inverse @ regressors * regressors).sum(axis=0)
