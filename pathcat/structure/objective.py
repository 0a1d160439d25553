"""What an estimator must say about a table of parameters, for it to be solved and tested."""

from typing import TYPE_CHECKING, NamedTuple, Protocol

from scipy import special

from pathcat.basics.arrays import Floats
from pathcat.structure.table import ParameterTable

if TYPE_CHECKING:
    from pathcat.structure.solving import Solution


class SampleMoments(NamedTuple):
    """One group's moments of the observed variables, which start a fit and judge its residuals.

    An ordered response has a mean of 0 and `thresholds`, and any other has no thresholds.
    """

    n: float
    means: Floats
    covariance: Floats
    thresholds: list[Floats]


class ChiSquare(NamedTuple):
    """The test of a model. Its `plain` statistic is divided by `scaling`, and `shift` is added.

    If the scaling rests on few clusters, `as_f` has the degrees of freedom of the F distribution
    that the statistic over `df` follows.
    """

    plain: float
    df: int
    scaling: float = 1.0
    shift: float = 0.0
    as_f: tuple[float, float] | None = None

    @property
    def statistic(self) -> float:
        """The value that is referred to the chi-square distribution."""
        return self.plain / self.scaling + self.shift

    @property
    def p_value(self) -> float:
        """The chance of so large a statistic, if the model is right."""
        if self.as_f is None:
            return float(special.chdtrc(self.df, self.statistic))
        return float(special.fdtrc(*self.as_f, self.statistic / self.df))


class Objective(Protocol):
    """A discrepancy T between a sample and the values of a `table`, on the scale of a chi-square.

    Scores are given on *units*, which each estimator chooses: the cells, or the moments.
    """

    table: ParameterTable
    moments: list[SampleMoments]

    def of_table(self, table: ParameterTable) -> "Objective":
        """Return the objective of another table of the same variables, on the same sample."""

    def discrepancy(self, values: Floats) -> float:
        """Return T, or infinity if the values are impossible."""

    def slope_and_information(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the gradient of -T / 2, (n_rows,), and its expected negative Hessian."""

    def bread(self, values: Floats) -> Floats:
        """Return the information that the errors rest on, (n_rows, n_rows)."""

    def scores(self, values: Floats) -> Floats:
        """Return each unit's influence on that gradient, (n_rows, n_units)."""

    def covariance(self, influences: Floats) -> Floats:
        """Return the covariance of estimates with these influences, (n_estimates, n_units)."""

    def chi_square(self, solution: "Solution") -> ChiSquare:
        """Return the test of a solution against the saturated model."""

    def srmr(self, values: Floats) -> float:
        """Return the standardised root mean square residual."""

    def log_likelihood(self, values: Floats) -> float:
        """Return that of the responses given the exogenous variables, or NaN if there is none."""
