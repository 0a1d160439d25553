"""Tables of counts as data."""

import string
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.request import as_names
from pathcat.errors import DataError, listing

_MARGINS = {"all", "total", "totals", "sum"}


def from_table(table: Any, names: Sequence[Name] | None = None) -> pd.DataFrame:
    """Turn a crosstab or an n-way array into a frame with a "count" column.

    Parameters
    ----------
    table : DataFrame, Series or array-like
        The counts. An array's levels are 0, 1, ... along each axis. A crosstab keeps its labels,
        which are ordered as any column's are: its rows are often merely in alphabetical order.
    names : sequence, optional
        A name for each axis. The default is the crosstab's own names; failing those, "row" and
        "column", or "a", "b", "c", ... for more axes.

    Returns
    -------
    DataFrame
        A row for each cell. Pass it on with ``counts="count"``.

    Examples
    --------
    >>> import pathcat
    >>> cells = pathcat.from_table([[30, 10], [10, 30]], names=["x", "y"])
    >>> pathcat.association(cells, "x", "y", counts="count").estimate
    0.5
    """
    if isinstance(table, pd.DataFrame | pd.Series):
        axes = [axis.to_frame(index=False) for axis in table.axes]
        own = [name for axis in table.axes for name in axis.names]
        counts = _numbers(table)
        _refuse_margins(axes, counts)
    else:
        counts = _numbers(table)
        axes = [pd.DataFrame({0: np.arange(size)}) for size in counts.shape]
        own = [None] * counts.ndim
    if len(own) < 2:
        raise DataError("A table needs at least two axes, such as rows and columns.")
    defaults = ("row", "column") if len(own) == 2 else string.ascii_lowercase
    found = [
        default if name is None else name for name, default in zip(own, defaults, strict=False)
    ]
    chosen = as_names(found if names is None else names)
    if len(chosen) != len(own) or "count" in chosen:
        raise DataError(
            f"The table has {len(own)} axes, but their names are {listing(chosen)}. "
            "Give names= a different name for each, and none that is 'count'."
        )
    positions = np.indices(counts.shape).reshape(counts.ndim, -1)
    parts = [axis.iloc[at].reset_index(drop=True) for axis, at in zip(axes, positions, strict=True)]
    frame = pd.concat(parts, axis=1).set_axis(list(chosen), axis=1)
    frame["count"] = counts.ravel()
    frame.attrs["counts"] = "count"
    return frame


def _numbers(table: Any) -> np.ndarray:
    try:
        counts = np.asarray(table)
        return counts if counts.dtype.kind in "iuf" else counts.astype(float)
    except (TypeError, ValueError):
        raise DataError(
            "The table must hold numbers only, in rows of equal length. "
            "Move any labels into the index."
        ) from None


def _refuse_margins(axes: Sequence[pd.DataFrame], counts: np.ndarray) -> None:
    for number, axis in enumerate(axes):
        label = axis.iloc[-1, 0] if len(axis) else ""
        slices = np.moveaxis(counts, number, 0)
        if str(label).casefold() in _MARGINS and np.allclose(slices[-1], slices[:-1].sum(axis=0)):
            raise DataError(
                f"The table includes its totals, as {label!r}, which would be counted as a level. "
                "Drop them, or make the crosstab with margins=False."
            )
