"""Go back from a tally to the rows of its frame, for the one result that has a value for each."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Bools, Name
from pathcat.data.tallying.counting import encode
from pathcat.data.tallying.inputs import columns_of


def rows_inside(frame: pd.DataFrame, chosen: Mapping[Name, Bools]) -> Bools:
    """Mark the rows that meet `where`, given the values that it chose in the frame's tally."""
    is_inside = np.ones(len(frame), dtype=bool)
    for name, series in columns_of(frame, tuple(chosen)).items():
        is_inside &= chosen[name][encode(series, name).positions()]
    return is_inside
