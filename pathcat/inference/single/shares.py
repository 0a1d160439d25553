"""An interval for a share of people, which stays between 0 and 1 and holds for rare answers."""

from dataclasses import replace

import numpy as np

from pathcat.basics.arrays import divide
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Result, Spread

# The variance is taken to change with the share at most so many times as fast as in a simple
# sample. A judgement: an adjusted share can be near 0 though its variance is not.
_MOST_DESIGN_EFFECT = 4.0


def score_interval_of_share(
    result: Result, variance: float, size: float, df: float, options: InferenceOptions
) -> Result:
    """Give a share Wilson's limits, allowing for its design or its adjustment.

    The estimate e has this `variance` v, and rests on an effective `size` of people. Were the true
    share p, the variance would be v + [p (1 - p) - e (1 - e)] / n, where n is the size of a simple
    sample that is as precise. The limits are the p that lie t such errors from e, which are e + δ
    for the roots of

        (1 + t² / n) δ² - t² (1 - 2e) δ / n - t² v = 0

    In a simple sample that is Wilson's interval. Wald's and the bootstrap's limits are kept if they
    were asked for, and cut at 0 and 1.
    """
    if np.isnan(result.std_error):
        return result
    share = float(np.clip(result.estimate, 0, 1))
    limits = [result.conf_low, result.conf_high]
    way = options.way
    if result.std_error == 0 or (way.calibrates and not way.resamples):
        as_precise = divide(share * (1 - share), variance, size)
        n = float(np.clip(as_precise, size / _MOST_DESIGN_EFFECT, size))
        t_squared = options.critical(df) ** 2
        a = 1 + t_squared / n
        b = t_squared * (1 - 2 * share) / n
        root = np.sqrt(b**2 + 4 * a * t_squared * variance)
        limits = [share + (b - root) / (2 * a), share + (b + root) / (2 * a)]
    low, high = np.clip(limits, 0, 1).tolist()
    return replace(
        result,
        estimate=share,
        conf_low=low,
        conf_high=high,
        debiased=share,
        spread=Spread(share, limits=(0.0, 1.0)),
    )
