"""Test one sample's counterfactual effects in the way that `inference=` names."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pathcat.basics.arrays import Floats
from pathcat.counterfactual.effects import Effects
from pathcat.counterfactual.parts import Kind
from pathcat.counterfactual.uncertainty import FTest, Uncertainty
from pathcat.data.cells import Cells
from pathcat.inference.derived.engine import Outputs
from pathcat.inference.derived.parameters import Parameter, Parameters
from pathcat.inference.derived.proportions import Proportion, with_limits
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Result
from pathcat.inference.single.intervals import wald
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.inference.variance.covariance import correlation, covariance, why_no_errors
from pathcat.inference.ways import DEFAULT
from pathcat.notes import Notes, note


def options_in_use(options: InferenceOptions, resamples: bool) -> tuple[InferenceOptions, Notes]:
    """Put the default way in place of a bootstrap that is to be spared, with a note."""
    if options.way.resamples and not resamples:
        return replace(options, way=DEFAULT), note("not_resampled")
    return options, ()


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
        """Return the estimate columns of each effect. A raw gap has those that it has alone."""
        results = self._joint_results()
        raw = self._effects.raw
        if raw is not None:
            kinds = self._effects.parts.kinds
            alone = Inferred(raw, self._effects.cells, self._options)
            results[kinds.index(Kind("raw")) :: len(kinds)] = alone.results()
        return results

    def _joint_results(self) -> list[Result]:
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
        spread = uncertainty.covariance[np.ix_(rows, rows)] + np.diag(uncertainty.unseen[rows])
        df = float(uncertainty.df[rows].min())
        return with_limits(Proportion(values, values, spread), self._options, df)

    def joint_test(self, rows: Sequence[int]) -> FTest:
        """Test that some effects are equal."""
        return self._uncertainty.joint_test(self._effects.values, list(rows))

    def trend(self, rows: Sequence[int], scores: Sequence[float]) -> Result:
        """Return the slope of some effects on their scores."""
        values = self._effects.values
        return self._uncertainty.trend(values, list(rows), np.array(scores), self._options)

    @property
    def variances(self) -> Floats:
        """Each effect's variance, with what the sample cannot show."""
        return np.diag(self._uncertainty.whole_covariance)

    @property
    def dfs(self) -> Floats:
        """Each effect's degrees of freedom."""
        return self._uncertainty.df

    def shares_gone(self, raw: "Inferred") -> list[Proportion]:
        """Return (raw - effect) / raw for each effect, with limits from their joint errors."""
        before = raw._effects
        after = self._effects
        values = np.column_stack([before.values - after.values, before.values])
        if self._no_errors:
            return [Proportion(pair) for pair in values]

        of_raw = before.to_cells.spread(before.influences)
        of_left = after.to_cells.spread(after.influences)
        unseen_errors = np.sqrt(
            np.column_stack([raw._uncertainty.unseen, self._uncertainty.unseen])
        )
        gone_and_raw = np.array([[1, -1], [1, 0]])
        shares = []
        for row, pair in enumerate(values):
            both = covariance(self._cells, [(of_raw[row], None), (of_left[row], None)])
            # What the sample cannot show is taken to be as correlated as what it does.
            both += correlation(both) * np.outer(unseen_errors[row], unseen_errors[row])
            spread = gone_and_raw @ both @ gone_and_raw.T
            df = float(min(self.dfs[row], raw.dfs[row]))
            draws = None
            if self._options.way.resamples and not self._keeps_default[row]:
                # The two are refitted in the same resamples, since those follow from the seed.
                raw_draws = raw._resampled.draws[:, row]
                draws = np.column_stack([raw_draws - self._resampled.draws[:, row], raw_draws])
            shares.append(with_limits(Proportion(pair, pair, spread), self._options, df, draws))
        return shares

    @cached_property
    def _bootstrap(self) -> Outputs:
        return Outputs(np.copy, self._resampled)

    @cached_property
    def _resampled(self) -> Parameters:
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
        return Parameters([parameter], self._cells, self._options, {})
