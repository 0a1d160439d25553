"""One estimate has one test and one interval, in whichever table it turns up.

A part of one table can be the very number of another: with no controls a total effect is the raw
association, and under least squares an indirect effect is the product of the edges. It then takes
the error, test and interval that it has there.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

from pathcat.inference.result import Result

_ROUNDING = 1e-8  # Of an estimate and its error together. Two computations of it agree so far.


def scaled(result: Result, unit: float) -> Result:
    """Return a result in other units, which may have the other sign."""
    low, high = sorted([result.conf_low * unit, result.conf_high * unit])
    return replace(
        result,
        estimate=result.estimate * unit,
        std_error=result.std_error * abs(unit),
        conf_low=low,
        conf_high=high,
        debiased=result.debiased * unit,
    )


def twin_of(result: Result, others: Iterable[Result]) -> Result | None:
    """Return the first of the others that is this estimate and has an interval, so noted."""
    for other in others:
        tolerance = _ROUNDING * (abs(other.estimate) + other.std_error)
        is_same = abs(result.estimate - other.estimate) < tolerance
        if is_same and not math.isnan(other.conf_low):
            return replace(other, notes=result.notes)
    return None
