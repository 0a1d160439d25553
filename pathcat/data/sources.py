"""Send each kind of data to the code that can tally it."""

from dataclasses import replace
from typing import Any

import pandas as pd

from pathcat.data.counting import Counted, count_rows
from pathcat.data.request import Request, find_columns
from pathcat.errors import DataError, option


def count(data: Any, request: Request) -> Counted:
    """Tally the data where they are."""
    if isinstance(data, pd.DataFrame):
        return _count_frame(data, request)
    raise DataError(f"The data are a {type(data).__name__}. Give a pandas DataFrame.")


def load(data: Any, request: Request) -> pd.DataFrame:
    """The rows themselves, for the one result that has a value for each."""
    if isinstance(data, pd.DataFrame):
        return data
    raise DataError(f"The data are a {type(data).__name__}. Give a pandas DataFrame.")


def _count_frame(frame: pd.DataFrame, request: Request) -> Counted:
    header = frame.columns.tolist()
    positions = find_columns((*request.columns, *request.mentioned), header)
    if not len(frame):
        raise DataError("The data have no rows. Check the filter or file that they came from.")
    counts = frame.attrs.get("counts")
    if counts in header and counts not in request.columns:
        raise DataError(
            f"These data are a table, with a row for each cell. Add {option('counts', counts)}."
        )
    counted = count_rows(
        {name: frame.iloc[:, positions[name]] for name in request.columns}, request
    )

    def described(key: str) -> dict[Any, Any]:
        known = frame.attrs.get(key, {})
        return {name: known[header[at]] for name, at in positions.items() if header[at] in known}

    return replace(counted, labels=described("labels"), file_codes=described("codes"))
