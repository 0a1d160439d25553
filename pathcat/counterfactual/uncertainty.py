"""The tests and intervals of counterfactual effects; see docs/formulas.md.

An effect's plausible values are taken to be

    estimate + s₁ Z₁ + s₂ Z₂ + t Z₁ Z₂ + u Z₃ + v θ Z₄

for standard normal Z. Z₁ stands for the mediators' models and Z₂ for all else, and the two may be
correlated. t makes an indirect effect a product, so this is the distribution that draws of the
coefficients would give. u is what the sample's own spread cannot show. v allows for bends that
are in proportion to the effect θ itself, and so play no part in the test that it is zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats, divide
from pathcat.counterfactual.effects import Effects
from pathcat.counterfactual.moderation import is_at_moderators
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Result
from pathcat.inference.single.intervals import t_widening, wald
from pathcat.inference.testing.equality import Compared, FTest
from pathcat.inference.variance.clusters import (
    degrees_of_freedom,
    effective_df,
    leverage,
    people_df,
)
from pathcat.inference.variance.covariance import NEGLIGIBLE, covariance

# Z₁ or Z₂ is integrated out over this grid. Finer or wider ones change no limit in its third digit.
_GRID = np.linspace(-6, 6, 241)
_GRID_CHANCES = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()
_WIDEST = 100  # A limit is sought up to so many times as far out as it would be with no v.
_HALVINGS = 50  # Of that range, which leaves only rounding.
# A design may make the product term so many times what the models expect of a simple sample.
_MOST_DESIGN_EFFECT = 4.0
# The models' variance starts to count where the sample's is this many times smaller. Chance and a
# good design stay within that, and answers that never vary in some group do not.
_COLLAPSE = 2.0
_MOST_RELATIVE = 0.25  # The largest v. From 1/2 on, a 95% interval would have no end.
_ROUNDING = 1e-10  # A standard error below this is what rounding leaves of zero.


@dataclass(frozen=True)
class Uncertainty:
    """What is known of the errors of some effects. Each array is (n_effects,) but the first.

    - `covariance`, (n_effects, n_effects): from the influences.
    - `of_mediators`, `with_mediators`: s₁², and the covariance of s₁ Z₁ with the whole effect.
    - `product`, `unseen`: t, and u².
    - `relative`: v².
    - `df`: each effect's degrees of freedom, which are at most the `design_df`.
    """

    covariance: Floats
    of_mediators: Floats
    with_mediators: Floats
    product: Floats
    unseen: Floats
    relative: Floats
    df: Floats
    design_df: float

    @classmethod
    def of(cls, effects: Effects) -> "Uncertainty":
        """Return the uncertainty of one sample's effects."""
        cells = effects.cells
        n_effects = len(effects.values)
        rows = [*effects.influences, *effects.through_mediators]
        joint = covariance(cells, [(row, None) for row in rows])
        of_effects = joint[:n_effects, :n_effects]
        variance = np.diag(of_effects)

        linearisation = effects.modelled.linearisation
        design_effect = divide(variance, linearisation.model_variance)
        collapsed = np.maximum(linearisation.model_variance - (1 + _COLLAPSE) * variance, 0)
        # What the models expect is of a total alone, and not of the raw association less that.
        collapsed[[label.kind.effect == "spurious" for label in effects.parts.labels]] = 0
        squares = effects.values**2
        relative = np.minimum(divide(linearisation.bend_variance, squares), _MOST_RELATIVE**2)
        design_df = _design_df(effects)
        people_dfs = [
            people_df(cells, influence, error)
            for influence, error in zip(effects.influences, _roots(variance), strict=True)
        ]
        dfs = np.minimum(people_dfs, np.clip(linearisation.n_informants - 1, 1, design_df))
        return cls(
            covariance=of_effects,
            of_mediators=np.diag(joint)[n_effects:],
            with_mediators=np.diag(joint, n_effects),
            product=effects.product_terms * np.minimum(design_effect, _MOST_DESIGN_EFFECT),
            unseen=effects.unseen_variance + collapsed,
            relative=relative,
            df=np.minimum(dfs, _df_at_moderators(effects)),
            design_df=design_df,
        )

    def of_difference(self, other: "Uncertainty", covariance: Floats) -> "Uncertainty":
        """Return that of these effects less another group's, whose `covariance` is given."""
        nothing = np.zeros(len(covariance))
        return Uncertainty(
            covariance,
            of_mediators=nothing,
            with_mediators=nothing,
            product=nothing,
            unseen=self.unseen + other.unseen,
            relative=nothing,
            df=np.minimum(self.df, other.df),
            design_df=min(self.design_df, other.design_df),
        )

    @property
    def whole_covariance(self) -> Floats:
        """The covariance, with what the sample cannot show."""
        return self.covariance + np.diag(self.unseen)

    @property
    def std_errors(self) -> Floats:
        """The standard errors, by the delta method."""
        return _roots(np.diag(self.covariance))

    def results(self, values: Floats, options: InferenceOptions) -> list[Result]:
        """Return each effect's test and interval, which agree at every level."""
        plausible = _Plausible(values, self)
        # The normal deviates are widened to match Student's t at 95%, as those of a product are.
        widening = t_widening(options.at_95, self.df)
        deviates = options.critical(self.df) / widening
        lows = plausible.quantile(-deviates, widening)
        highs = plausible.quantile(deviates, widening)
        p_values = options.p_value(plausible.deviate_of_zero(widening) * widening, self.df)

        results = []
        for row, error in enumerate(self.std_errors.tolist()):
            value = float(values[row])
            if error == 0 and self.unseen[row] < _ROUNDING**2:
                results.append(wald(value, 0, options, np.inf))  # Its note says why it has no test.
            else:
                limits = float(lows[row]), float(highs[row])
                results.append(Result(value, error, float(p_values[row]), *limits, debiased=value))
        return results

    def joint_test(self, values: Floats, rows: Sequence[int]) -> FTest:
        """Return Wald's F test that some effects are equal."""
        return self._compared(values, rows).wald_test()

    def trend(
        self, values: Floats, rows: Sequence[int], scores: Floats, options: InferenceOptions
    ) -> Result:
        """Return the slope of some effects on their `scores`, weighted by their precisions."""
        compared = self._compared(values, rows)
        return compared.trend(scores, 1 / np.diag(compared.covariance), options)

    def _compared(self, values: Floats, rows: Sequence[int]) -> Compared:
        covariance = self.whole_covariance[np.ix_(rows, rows)]
        return Compared(values[rows], covariance, self.df[rows], self.design_df)


class _Plausible:
    """The distribution at the top of this file, as a mixture of normal curves.

    Given the one of Z₁ and Z₂ that has the smaller scale, an effect is normal. `_GRID` has the
    values of that one, so the arrays are (n_effects, n_grid).
    """

    def __init__(self, values: Floats, uncertainty: Uncertainty) -> None:
        first_variance = np.maximum(uncertainty.of_mediators, 0)
        between = uncertainty.with_mediators - first_variance
        second_variance = np.diag(uncertainty.covariance) - first_variance - 2 * between
        scales = np.sqrt([first_variance, np.maximum(second_variance, 0)])
        self._values = values[:, None]
        self._smaller = scales.min(axis=0)[:, None]
        self._larger = scales.max(axis=0)[:, None]
        self._correlation = np.clip(divide(between, scales.prod(axis=0)), -1, 1)[:, None]
        self._product = uncertainty.product[:, None]
        self._relative = uncertainty.relative[:, None]
        self._unseen = uncertainty.unseen[:, None]

    def _curves(self, widening: Floats) -> tuple[Floats, Floats]:
        """Return the means and standard deviations of the normal curves."""
        widening = widening[:, None]
        z = _GRID * widening
        slope = self._larger + self._product * z  # On the other Z.
        means = self._values + self._smaller * z + slope * self._correlation * z
        variances = slope**2 * (1 - self._correlation**2) + self._unseen
        # Each point of the grid stands for a step, which keeps the mixture smooth.
        step = (self._smaller + self._larger * self._correlation) * (_GRID[1] - _GRID[0])
        variances = np.maximum(variances, np.maximum(step**2, NEGLIGIBLE**2))
        return means, np.sqrt(variances) * widening

    def deviate_of_zero(self, widening: Floats) -> Floats:
        """Return the normal deviate whose upper tail is the chance of a value below zero."""
        means, spreads = self._curves(widening)
        signs = np.where(self._values < 0, -1, 1)
        log_beyond = special.log_ndtr(-signs * means / spreads)
        log_tail = special.logsumexp(log_beyond, axis=1, b=_GRID_CHANCES)
        return -signs[:, 0] * special.ndtri_exp(np.minimum(log_tail, -NEGLIGIBLE))

    def quantile(self, deviates: Floats, widening: Floats) -> Floats:
        """Return the value below which each effect has the chance Φ(deviate), by bisection."""
        means, spreads = self._curves(widening)
        wanted = special.ndtr(deviates)
        reach = (np.abs(means) + np.abs(deviates[:, None]) * spreads).max(axis=1)
        low = -_WIDEST * reach
        high = _WIDEST * reach
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            value = middle[:, None]
            spreads_there = np.sqrt(spreads**2 + self._relative * value**2)
            is_short = special.ndtr((value - means) / spreads_there) @ _GRID_CHANCES < wanted
            low = np.where(is_short, middle, low)
            high = np.where(is_short, high, middle)
        return (low + high) / 2


def _roots(variances: Floats) -> Floats:
    errors = np.sqrt(np.maximum(variances, 0))
    return np.where(errors < _ROUNDING, 0, errors)


def _design_df(effects: Effects) -> float:
    """Return the degrees of freedom of the clusters that bear on the ends, less the models'."""
    cells = effects.cells
    ends = (effects.between.source, effects.between.target)
    leverages = [
        leverage(cells, cells.codes[end], cells.variables[end].is_quantity) for end in ends
    ]
    left_by_models = max(degrees_of_freedom(cells) - effects.spent_df, 1)
    return min(effective_df(cells, leverages), left_by_models)


def _df_at_moderators(effects: Effects) -> Floats:
    """Return each effect's degrees of freedom among the clusters at its moderators' levels."""
    request = effects.parts.request
    if not request.moderator_settings:
        return np.full(len(effects.values), np.inf)
    cells = effects.cells
    dfs = [
        effective_df(cells, [is_at_moderators(request, comparison, cells).astype(float)])
        for comparison in request.comparisons
    ]
    for across in request.differences:
        dfs.append(min(dfs[across.members[0]], dfs[across.members[-1]]))
    return np.repeat(dfs, len(effects.parts.rows_of(0)))
