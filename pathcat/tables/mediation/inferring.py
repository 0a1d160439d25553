"""Test one sample's counterfactual effects in the way that `inference=` names."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.counterfactual.effects import Effects
from pathcat.counterfactual.uncertainty import FTest, Uncertainty
from pathcat.data.cells import Cells
from pathcat.inference.derived.engine import Outputs
from pathcat.inference.derived.parameters import Parameter, Parameters
from pathcat.inference.derived.proportions import Proportion, with_limits
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Result
from pathcat.inference.single.intervals import wald
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.inference.variance.covariance import why_no_errors


class Inferred:
    """The effects of the sample that has these `cells`, with their uncertainty.

    Wald's test and the bootstrap know only the sample's own spread. An effect whose uncertainty is
    mostly what that cannot show keeps the default test, so that a penalty never makes a finding.
    """

    def __init__(self, effects: Effects, cells: Cells, options: InferenceOptions) -> None:
        self._effects = effects
        self._cells = cells
        self._options = options
        self._no_errors = why_no_errors(cells)

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return Uncertainty.of(self._effects)

    @cached_property
    def _keeps_default(self) -> Floats:
        return self._uncertainty.unseen > np.diag(self._uncertainty.covariance)

    def results(self) -> list[Result]:
        """Return the estimate columns of each effect."""
        values = self._effects.values
        way = self._options.way
        if self._no_errors:
            return [Result(value, notes=self._no_errors) for value in values.tolist()]
        by_default = self._uncertainty.results(values, self._options)
        if way.resamples:
            as_asked = self._bootstrap.results(df=self._uncertainty.design_df)
        elif not way.calibrates:
            df = degrees_of_freedom(self._cells)
            as_asked = [wald(row.estimate, row.std_error, self._options, df) for row in by_default]
        else:
            return by_default
        return [
            default if keeps_default else other
            for default, other, keeps_default in zip(
                by_default, as_asked, self._keeps_default, strict=True
            )
        ]

    def proportion(self, part: int, total: int) -> Proportion:
        """Return one effect as a share of another."""
        rows = [part, total]
        values = self._effects.values[rows]
        if self._no_errors:
            return Proportion(values)
        if self._options.way.resamples and not self._keeps_default[rows].any():
            return self._bootstrap.proportion(part, total)
        uncertainty = self._uncertainty
        covariance = uncertainty.covariance[np.ix_(rows, rows)] + np.diag(uncertainty.unseen[rows])
        df = float(uncertainty.df[rows].min())
        return with_limits(Proportion(values, values, covariance), self._options, df)

    def joint_test(self, rows: Sequence[int]) -> FTest:
        """Test that some effects are equal."""
        return self._uncertainty.joint_test(self._effects.values, list(rows))

    def trend(self, rows: Sequence[int], scores: Sequence[float]) -> Result:
        """Return the slope of some effects on their scores."""
        values = self._effects.values
        return self._uncertainty.trend(values, list(rows), np.array(scores), self._options)

    @cached_property
    def _bootstrap(self) -> Outputs:
        """The effects, with all their models fitted again in each resample."""
        effects = self._effects
        observation_weight = effects.cells.weight

        def under(weights: Floats) -> Floats:
            return np.array(
                [
                    effects.values
                    if (weight == observation_weight).all()
                    else effects.refitted(weight)
                    for weight in weights
                ]
            )

        parameter = Parameter(
            "effects",
            set(),
            effects.to_cells,
            observation_weight,
            under,
            lambda _: effects.influences,
        )
        return Outputs(np.copy, Parameters([parameter], self._cells, self._options, {}))
