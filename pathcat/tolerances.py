"""The entry points for choosing a tolerance."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from pathcat.associations import association
from pathcat.basics.arrays import Name
from pathcat.data.request import as_names
from pathcat.errors import PathcatError
from pathcat.inference.result import ESTIMATE_COLUMNS

_COLUMNS = ["measure", "source", "target", "control", "tolerance", "pairs", "confidence"]


def tolerance_table(
    data: Any,
    source: Name,
    target: Name,
    control: Name,
    tolerances: Iterable[float | None],
    given: Name | Iterable[Name] = (),
    measure: str = "tau_a",
    **options: Any,
) -> pd.DataFrame:
    """A matched association at several tolerances, as in Quade's Table 6.5.

    A wide tolerance leaves some of the control's effect in the estimate, and a tight one leaves
    few pairs. Look for the widest at which the estimate has settled.

    Parameters
    ----------
    data, source, target, given, measure, **options
        As in `association`.
    control : column
        The control to match on.
    tolerances : list of float
        None, or infinity, matches every pair.

    Returns
    -------
    DataFrame
        A row for each `tolerance`, with the matched `pairs` and the estimate columns.

    Examples
    --------
    >>> import pathcat
    >>> cities = pathcat.datasets.angell_cities().query("region != 'S'")
    >>> table = pathcat.tolerance_table(cities, "hetero", "moral", "mobility", [None, 10, 5])
    >>> table[["tolerance", "pairs", "estimate", "std_error"]].round(3)
       tolerance  pairs  estimate  std_error
    0        inf    406    -0.138      0.100
    1       10.0    215    -0.349      0.085
    2        5.0    125    -0.488      0.103
    """
    other_limits = options.pop("tolerance", None) or {}
    rows = []
    for tolerance in as_names(tolerances):
        limit: Any = math.inf if tolerance is None else tolerance
        limits = {**other_limits, control: limit}
        result = association(data, source, target, given, measure, tolerance=limits, **options)
        n_pairs = None if result.pairs is None else result.pairs.matched
        rows.append(
            vars(result) | {"control": control, "tolerance": float(limit), "pairs": n_pairs}
        )
    if not rows:
        raise PathcatError("There are no tolerances to try. Give a list, such as [None, 10, 5].")
    return pd.DataFrame(rows)[[*_COLUMNS, *ESTIMATE_COLUMNS]]


def plot_tolerance(table: pd.DataFrame, ax: Any = None) -> Any:
    """Plot the estimate and its interval against the tolerance.

    Parameters
    ----------
    table : DataFrame
        From `tolerance_table`.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import pathcat
    >>> cities = pathcat.datasets.angell_cities()
    >>> table = pathcat.tolerance_table(cities, "hetero", "moral", "mobility", [None, 10, 5])
    >>> pathcat.plot_tolerance(table).get_xlabel()
    'Tolerance on mobility (matched pairs in brackets)'
    """
    from pathcat.diagram.charts import plots  # Matplotlib is loaded only to draw.

    if not isinstance(table, pd.DataFrame) or not set(_COLUMNS) <= set(table) or table.empty:
        raise PathcatError("plot_tolerance draws the result of tolerance_table. Call that first.")
    return plots.plot_tolerance(table.sort_values("tolerance", ascending=False), ax)
