"""Intervals, each with the p-value that agrees with it."""

from typing import Any

import numpy as np

from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import How, Result, Spread
from pathcat.notes import note


def from_spread(
    value: float, error: float, p: float, spread: Spread, options: InferenceOptions, how: How
) -> Result:
    """Read the interval off the spread."""
    reach = options.critical()
    low, high = spread.at(np.array([-reach, reach])).tolist()
    ends = (-1.0, 1.0) if spread.fisher else spread.limits
    low = ends[0] if options.alternative == "less" else low
    high = ends[1] if options.alternative == "greater" else high
    return Result(value, error, float(p), low, high, (), value, spread, how)


def widening(options: InferenceOptions, df: Any) -> Any:
    """How much wider a t interval is than a normal one."""
    return options.critical(df) / options.critical()


def wald(estimate: float, std_error: float, options: InferenceOptions, df: float) -> Result:
    """The estimate, plus and minus a multiple of its standard error."""
    if std_error == 0:
        return Result(
            estimate, 0.0, notes=note("no_wald"), debiased=estimate, spread=Spread(estimate)
        )
    scale = std_error * widening(options, df)
    p_value = float(options.p_value(estimate / std_error, df))
    return from_spread(
        estimate, std_error, p_value, Spread(estimate, scale, scale), options, How.WALD
    )


def fisher_z(estimate: float, std_error: float, options: InferenceOptions, df: float) -> Result:
    """The same on Fisher's z scale, which keeps the interval inside [-1, 1]."""
    centre, z_error = float(np.arctanh(estimate)), std_error / (1 - estimate**2)
    scale = z_error * widening(options, df)
    p_value = float(options.p_value(centre / z_error, df))
    return from_spread(
        estimate, std_error, p_value, Spread(centre, scale, scale, True), options, How.FISHER_Z
    )
