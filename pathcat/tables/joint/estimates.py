"""The estimate of each row of a joint fit, in its own units or standardised."""

from typing import NamedTuple

import numpy as np

from pathcat.analysis.joint_study import parameter_result
from pathcat.basics.arrays import Floats
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Result
from pathcat.structure.joint_fit import JointFit


class RowEstimates(NamedTuple):
    """The `values` of all the rows, and their `slopes` with respect to the unstandardised ones."""

    fit: JointFit
    values: Floats
    slopes: Floats

    @classmethod
    def of(cls, fit: JointFit, is_standardised: bool) -> "RowEstimates":
        """Return the rows in their own units, or standardised."""
        solution = fit.solution
        if is_standardised:
            return cls(fit, solution.standardised(solution.values), fit.standardised_slopes)
        return cls(fit, solution.completed(solution.values), np.eye(len(solution.values)))

    def covariance(self, rows: list[int]) -> Floats:
        """Return the covariance of some rows."""
        slopes = self.slopes[rows]
        return slopes @ self.fit.solution.covariance @ slopes.T

    def results(self, rows: list[int], options: InferenceOptions) -> list[Result]:
        """Return Wald's test and interval of some rows."""
        variances = np.diag(self.covariance(rows)).tolist()
        return [
            parameter_result(self.fit, value, variance, options)
            for value, variance in zip(self.values[rows].tolist(), variances, strict=True)
        ]
