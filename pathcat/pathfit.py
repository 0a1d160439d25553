"""The result of `pathcat.fit`. Each method hands over to a layer below."""

from typing import Any, NoReturn

import networkx as nx
import pandas as pd

from pathcat.analysis import decomposition, edges, effects
from pathcat.analysis.model import Analysis
from pathcat.arrays import Name
from pathcat.report.contents import Contents
from pathcat.report.summary import summary


class PathFit:
    """A fitted path model. It cannot be changed, and it can be pickled.

    Its tables are long DataFrames at full precision, in causal order. Each has a `measure` column,
    and a `group` column under `by`. The *estimate columns* are `estimate`, `std_error`,
    `statistic` (their ratio), `p_value`, `conf_low`, `conf_high`, and a `note` that says why a
    value is missing or unsafe.

    Examples
    --------
    >>> fit.n, fit.n_dropped, fit.levels["plans"]
    (10318, 0, ['no', 'yes'])
    """

    _analysis: Analysis

    def __init__(self, analysis: Analysis) -> None:
        object.__setattr__(self, "_analysis", analysis)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("A PathFit cannot be changed. Call pathcat.fit again.")

    def __delattr__(self, name: str) -> NoReturn:
        self.__setattr__(name, None)

    def __repr__(self) -> str:
        return self.summary()

    @property
    def n(self) -> float:
        """The number of observations used."""
        return self._analysis.tally.cells.n

    @property
    def n_dropped(self) -> float:
        """The number of observations dropped for a missing value or a weight of zero."""
        return self._analysis.tally.n_dropped

    @property
    def levels(self) -> dict[Name, list[Any]]:
        """Each variable's levels in the order used, lowest first."""
        return dict(self._analysis.tally.cells.levels)

    @property
    def graph(self) -> nx.DiGraph:
        """A copy of the DAG."""
        return self._analysis.spec.dag.graph.copy()

    def edges(self) -> pd.DataFrame:
        """The partial association of each edge.

        Returns
        -------
        DataFrame
            `source`, `target`, `given`, the estimate columns, `debiased` and `n`.

        Examples
        --------
        >>> fit.edges().loc[3, ["source", "target", "given"]].tolist()
        ['ses', 'plans', ('iq', 'encouragement')]
        """
        return edges.edges(self._analysis)

    def paths(self, source: Name | None = None, target: Name | None = None) -> pd.DataFrame:
        """The product of the edges along each directed path, for up to 10,000 paths.

        Parameters
        ----------
        source, target : variable, optional
            Keep only the paths that start, or end, here.

        Returns
        -------
        DataFrame
            `source`, `target`, `path` (a tuple) and the estimate columns.

        Examples
        --------
        >>> fit.paths("iq", "plans").path.tolist()
        [('iq', 'plans'), ('iq', 'encouragement', 'plans')]
        """
        return effects.paths(self._analysis, source, target)

    def effects(self, source: Name | None = None, target: Name | None = None) -> pd.DataFrame:
        """The direct, indirect and total effect between each connected pair.

        Parameters
        ----------
        source, target : variable, optional
            Keep only the effects of, or on, this variable.

        Returns
        -------
        DataFrame
            `source`, `target`, `effect` and the estimate columns.

        Examples
        --------
        >>> fit.effects("ses", "plans").estimate.round(4).tolist()
        [0.1067, 0.1438, 0.2506]
        """
        return effects.effects(self._analysis, source, target)

    def raw(self) -> pd.DataFrame:
        """The association of each pair of variables, with only the covariates held constant.

        Returns
        -------
        DataFrame
            `source`, `target` and the estimate columns.

        Examples
        --------
        >>> fit.raw().query("target == 'plans'").estimate.round(3).tolist()
        [0.275, 0.265, 0.507]
        """
        return edges.raw(self._analysis)

    def decompose(self, source: Name | None = None, target: Name | None = None) -> pd.DataFrame:
        """Split each raw association into total + spurious + unanalysed + residual.

        Parameters
        ----------
        source, target : variable, optional
            Keep only the pairs with this source, or this target.

        Returns
        -------
        DataFrame
            `source`, `target`, `raw`, `raw_tau_b`, `direct`, `indirect`, `total`, `spurious`
            (through common causes), `unanalysed` (through the association of two roots),
            `residual`, `residual_std_error`, `residual_p_value`, `indirect_share` (of the total)
            and `note`.

        Examples
        --------
        >>> fit.decompose("iq", "plans")[["raw", "total", "spurious", "residual"]].round(4)
              raw   total  spurious  residual
        0  0.2649  0.1912    0.0478    0.0258
        """
        return decomposition.decompose(self._analysis, source, target)

    def covariance(self, measure: str | None = None) -> pd.DataFrame:
        """The joint covariance of the edges' estimates.

        Parameters
        ----------
        measure : str, optional
            One of the fit's measures. The default is the first.

        Returns
        -------
        DataFrame
            Square, indexed both ways by (source, target), and first by group under `by`.

        Examples
        --------
        >>> variance = fit.covariance().loc[("ses", "plans"), ("ses", "plans")]
        >>> print(f"{variance**0.5:.6f}")
        0.006053
        """
        return edges.covariance(self._analysis, measure)

    def summary(self) -> str:
        """The fit as text, which is also what ``print(fit)`` shows.

        Returns
        -------
        str

        Examples
        --------
        >>> print(fit.summary())
        Path analysis of 4 variables and 6 edges
        n = 10,318...
        """
        return summary(Contents(self._analysis))
