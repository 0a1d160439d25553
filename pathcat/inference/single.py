"""Choose the test and interval for one estimate."""

import numpy as np

from pathcat.inference.intervals import wald
from pathcat.inference.measured import Measured
from pathcat.inference.options import Options
from pathcat.inference.result import NO_SAMPLE_SIZE, Result


def infer(measured: Measured, options: Options) -> Result:
    """Give a measured value its standard error, p-value and interval."""
    if np.isnan(measured.value):
        return Result()
    if not measured.data.cells.whole:
        return Result(measured.value, note=NO_SAMPLE_SIZE)
    return wald(measured.value, measured.std_error, options, measured.df)
