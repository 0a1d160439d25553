"""Go back from a tally to the rows of its frame, for the one result that has a value for each."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Bools
from pathcat.data.request import DataRequest
from pathcat.data.tallying.counting import Counted, encode
from pathcat.data.tallying.domain import meets_where
from pathcat.data.tallying.inputs import columns_of


def rows_inside(frame: pd.DataFrame, request: DataRequest) -> Bools:
    """Mark the rows of a frame that meet the request's `where`."""
    columns = {}
    file_codes = {}
    for name, series in columns_of(frame, tuple(request.where or ())).items():
        column = encode(series, name)
        columns[name] = replace(column, codes=column.positions(), offset=0)
        file_codes[name] = frame.attrs.get("codes", {}).get(series.name, {})
    each_row = Counted(columns, {"count": np.ones(len(frame))}, True, file_codes=file_codes)
    with warnings.catch_warnings(action="ignore"):  # The tally has given them already.
        return meets_where(each_row, request)
