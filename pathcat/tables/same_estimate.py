"""One estimate has one test and one interval, in whichever table it turns up.

A part of one table can be the very number of another: with no controls a total effect is the raw
association, and under least squares an indirect effect is the product of the edges. It then takes
the error, test and interval that it has there, and the two are called twins. See "One estimate in
several tables" in docs/formulas.md.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from pathcat.inference.result import Result

_ROUNDING = 1e-8  # Of an estimate and its error together. Two computations of it agree so far.


def scaled(result: Result, unit: float) -> Result:
    """Return a result in other units, which may have the other sign."""
    if unit == 1:
        return result
    low, high = sorted([result.conf_low * unit, result.conf_high * unit])
    return replace(
        result,
        estimate=result.estimate * unit,
        std_error=result.std_error * abs(unit),
        conf_low=low,
        conf_high=high,
        debiased=result.debiased * unit,
    )


def with_either_sign(results: Iterable[Result]) -> Iterator[Result]:
    """Yield each result, and then its negative."""
    for result in results:
        yield result
        yield scaled(result, -1)


def is_same(value: float, result: Result) -> bool:
    """Return whether a value is the result's estimate, but for rounding."""
    return abs(value - result.estimate) < _ROUNDING * (abs(result.estimate) + result.std_error)


def twin_of(result: Result, others: Iterable[Result]) -> Result | None:
    """Return the first of the others that is this estimate and has an interval, so noted.

    What is missing, or is zero because the model has no such path, has no twin.
    """
    if math.isnan(result.estimate) or result.estimate == result.std_error == 0:
        return None
    for other in others:
        if is_same(result.estimate, other) and not math.isnan(other.conf_low):
            return replace(other, notes=result.notes)
    return None
