"""Tables of counts as data."""

import string
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.request import as_names
from pathcat.errors import DataError, listing

_LABELS_OF_TOTALS = {"all", "total", "totals", "sum"}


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
    # Each axis is a frame of labels, with several columns if it is a MultiIndex.
    if isinstance(table, pd.DataFrame | pd.Series):
        axes = [axis.to_frame(index=False) for axis in table.axes]
        table_names = [name for axis in table.axes for name in axis.names]
        counts = _as_numbers(table)
        _refuse_totals(axes, counts)
    else:
        counts = _as_numbers(table)
        axes = [pd.DataFrame({0: np.arange(n_levels)}) for n_levels in counts.shape]
        table_names = [None] * counts.ndim
    column_names = _column_names(table_names, names)

    positions_by_axis = np.indices(counts.shape).reshape(counts.ndim, -1)
    labels = [
        axis.iloc[positions].reset_index(drop=True)
        for axis, positions in zip(axes, positions_by_axis, strict=True)
    ]
    frame = pd.concat(labels, axis=1).set_axis(list(column_names), axis=1)
    frame["count"] = counts.ravel()
    frame.attrs["counts"] = "count"
    return frame


def _column_names(table_names: Sequence[Name], given: Sequence[Name] | None) -> tuple[Name, ...]:
    """Name each axis as the user asks, or else as the table does, or else by default."""
    n_axes = len(table_names)
    if n_axes < 2:
        raise DataError("A table needs at least two axes, such as rows and columns.")
    if given is None:
        defaults = ("row", "column") if n_axes == 2 else string.ascii_lowercase
        given = [
            default if name is None else name
            for name, default in zip(table_names, defaults, strict=False)
        ]
    names = as_names(given)
    if len(names) != n_axes or "count" in names:
        raise DataError(
            f"The table has {n_axes} axes, but their names are {listing(names)}. "
            "Give names= a different name for each, and none that is 'count'."
        )
    return names


def _as_numbers(table: Any) -> np.ndarray:
    try:
        counts = np.asarray(table)
        return counts if counts.dtype.kind in "iuf" else counts.astype(float)
    except (TypeError, ValueError):
        raise DataError(
            "The table must hold numbers only, in rows of equal length. "
            "Move any labels into the index."
        ) from None


def _refuse_totals(axes: Sequence[pd.DataFrame], counts: np.ndarray) -> None:
    """Refuse a last row or column that is labelled as a total, and is the sum of the others."""
    for number, axis in enumerate(axes):
        last_label = axis.iloc[-1, 0] if len(axis) else ""
        if str(last_label).casefold() not in _LABELS_OF_TOTALS:
            continue
        slices = np.moveaxis(counts, number, 0)
        if np.allclose(slices[-1], slices[:-1].sum(axis=0)):
            raise DataError(
                f"The table includes its totals, as {last_label!r}, which would be counted as a "
                "level. Drop them, or make the crosstab with margins=False."
            )
