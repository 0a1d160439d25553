"""Wald's and Fisher's intervals, each with the p-value that agrees with it."""

from typing import Any

import numpy as np

from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Procedure, Result, Spread
from pathcat.notes import note


def result_from_spread(
    estimate: float,
    std_error: float,
    p_value: float,
    spread: Spread,
    options: InferenceOptions,
    how: Procedure,
) -> Result:
    """Return a result whose limits are the spread's quantiles at the normal deviates -z and z.

    A one-sided interval runs to the end of the scale on its open side.
    """
    z = options.critical()
    low, high = spread.quantiles(np.array([-z, z])).tolist()
    lowest, highest = (-1.0, 1.0) if spread.fisher else spread.limits
    if options.alternative == "less":
        low = lowest
    if options.alternative == "greater":
        high = highest
    return Result(
        estimate,
        std_error,
        float(p_value),
        conf_low=low,
        conf_high=high,
        debiased=estimate,
        spread=spread,
        interval=how,
    )


def t_widening(options: InferenceOptions, df: Any) -> Any:
    """Return t / z: how many times wider an interval on `df` is than a normal one.

    An array of `df` gives an array.
    """
    return options.critical(df) / options.critical()


def wald(estimate: float, std_error: float, options: InferenceOptions, df: float) -> Result:
    """Return Wald's interval, estimate ± t·SE, and the test of estimate / SE as t on `df`.

    If the standard error is zero there is neither, and a note says so.
    """
    if std_error == 0:
        return Result(
            estimate, 0.0, notes=note("no_wald"), debiased=estimate, spread=Spread(estimate)
        )
    scale = std_error * t_widening(options, df)
    spread = Spread(estimate, scale, scale)
    p_value = float(options.p_value(estimate / std_error, df))
    return result_from_spread(estimate, std_error, p_value, spread, options, Procedure.WALD)


def fisher_z(estimate: float, std_error: float, options: InferenceOptions, df: float) -> Result:
    """Return Wald's interval and test on Fisher's z scale, which keeps the limits inside [-1, 1].

    For an estimate r, the error on that scale is s = SE / (1 - r²), by the delta method. The limits
    are tanh(artanh(r) ± t·s), and the test takes artanh(r) / s as t on `df`.
    """
    centre = float(np.arctanh(estimate))
    z_error = std_error / (1 - estimate**2)
    scale = z_error * t_widening(options, df)
    spread = Spread(centre, scale, scale, fisher=True)
    p_value = float(options.p_value(centre / z_error, df))
    return result_from_spread(estimate, std_error, p_value, spread, options, Procedure.FISHER_Z)
