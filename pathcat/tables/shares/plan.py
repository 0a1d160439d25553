"""What the tables between two variables need: which variables, in what bands, along which paths."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import TypeAlias

import networkx as nx
import numpy as np

from pathcat.analysis import ModelSpecification
from pathcat.basics.arrays import Floats, Name
from pathcat.data.banding import BANDS, Banding
from pathcat.data.cells import Cells
from pathcat.errors import LimitError
from pathcat.graph import Edge
from pathcat.inference.result import Result
from pathcat.notes import Notes, note
from pathcat.tables.effects import count_paths, routes_between

# The three limits are judgements, and are listed in docs/performance.md.
MOST_PATHS = 1_000  # With more, no path gets a row. Their sums have no limit.
MOST_SLOPES = 5_000  # Entries of all the tables. Their covariance matrix has the square of it.
MOST_VALUES = 500_000_000  # Entries times the cells of their margins: the size of the influences.

_FINER_BANDS = 30  # Three times the usual number, to see whether the bands matter. A judgement.
# The bands matter if finer ones move an estimate by more than both of these. Judgements.
_SHIFT_IN_ERRORS = 0.5
_SHIFT_AS_ONE_PART_IN = 10  # Of the estimate.
_ROUNDING = 1e-9

Routes: TypeAlias = Sequence[tuple[Name, ...]]  # The variables along each path.


class Plan:
    """The variables that a pair's tables need, which are the same in every group and imputation.

    With `whole_association`, the pair and all its ancestors are regressed on their parents.
    Otherwise only the variables on its paths are. A continuous variable other than the pair's own
    is cut into `inner_bands`.

    Attributes
    ----------
    parents
        The regressors of each regressed variable: the covariates, and then its parents in the DAG.
    variables
        The covariates, and then all those variables and their parents, in causal order.
    correlated
        The correlated pairs among them, other than pairs of roots.
    n_contrasts
        Each variable's number of levels or bands, less one.
    n_terms
        The number of contrasts among the regressors of each regressed variable.
    """

    def __init__(
        self,
        spec: ModelSpecification,
        whole: Cells,
        pair: Edge,
        whole_association: bool,
        inner_bands: int = BANDS,
    ) -> None:
        dag = spec.dag
        self.dag = dag
        self.covariates = spec.covariates
        self.source, self.target = pair
        self._with_inner_bands = partial(Plan, spec, whole, pair, whole_association)

        if whole_association:
            regressed = set(pair)
            for end in pair:
                regressed |= nx.ancestors(dag.graph, end)
        else:
            regressed = {effect for _, effect in dag.edges_between(*pair)}
        self.parents = {
            name: (*spec.covariates, *dag.parents(name)) for name in dag.in_order(regressed)
        }
        involved = regressed.union(*self.parents.values()) - set(spec.covariates)
        self.variables = (*spec.covariates, *dag.in_order(involved))
        self.correlated = [
            (first, second)
            for first, second in dag.correlated
            # Roots are free to be associated in any case.
            if second not in dag.roots and first in self.variables and second in self.variables
        ]

        n_bands = {name: BANDS if name in pair else inner_bands for name in self.variables}
        self.banding = Banding(whole, n_bands)
        self.n_contrasts = {name: self.n_levels(name) - 1 for name in self.variables}
        self.n_terms = {
            name: sum(self.n_contrasts[parent] for parent in parents)
            for name, parents in self.parents.items()
        }
        self._check_size(len(whole))
        self.n_paths = count_paths(dag, *pair)

    def n_levels(self, name: Name) -> int:
        """Return a variable's number of levels, or of bands if it is cut into them."""
        return len(self.banding.variables[name].levels)

    @property
    def is_binary(self) -> bool:
        """Whether the source and the target have two levels each."""
        return self.n_levels(self.source) == self.n_levels(self.target) == 2

    def _check_size(self, n_cells: int) -> None:
        """Refuse tables whose covariance or influences would not fit in memory."""
        widest = max(self.variables, key=self.n_levels)
        n_entries = self.n_contrasts[widest] ** 2  # Those of its variance.
        n_values = 0
        for name, parents in self.parents.items():
            n_slopes = self.n_terms[name] * self.n_contrasts[name]
            n_combinations = math.prod(self.n_levels(other) for other in (name, *parents))
            n_entries += n_slopes
            n_values += n_slopes * min(n_cells, n_combinations)
        if n_entries > MOST_SLOPES or n_values > MOST_VALUES:
            raise LimitError(
                f"The tables between {self.source!r} and {self.target!r} have {n_entries:,} "
                f"entries, on {n_cells:,} distinct combinations; the limits are {MOST_SLOPES:,} "
                f"entries, and {MOST_VALUES:,} for the two multiplied. Merge levels ({widest!r} "
                f"has {self.n_levels(widest):,}), or choose a pair with fewer variables before it."
            )

    @property
    def _inner_banded(self) -> list[Name]:
        """The variables that are cut into bands, other than the pair's own."""
        return [name for name in self.banding.band_of if name not in (self.source, self.target)]

    @cached_property
    def finer(self) -> "Plan | None":
        """The plan with finer bands for the variables in between, if there are any and they fit."""
        if not self._inner_banded:
            return None
        try:
            return self._with_inner_bands(_FINER_BANDS)
        except LimitError:
            return None

    def note_coarse_bands(self, results: Sequence[Result], finer: Floats) -> list[Result]:
        """Return the results, with a note on each that finer bands would move.

        `finer` holds the estimates under the finer plan, with shape (results,).
        """
        estimates = np.array([result.estimate for result in results])
        errors = np.array([result.std_error for result in results])
        tolerance = np.fmax(_SHIFT_IN_ERRORS * errors, np.abs(estimates) / _SHIFT_AS_ONE_PART_IN)
        is_moved = np.abs(estimates - finer) > tolerance + _ROUNDING
        coarse = note("coarse_bands", names=self._inner_banded)
        return [
            result.noted(coarse) if moved else result
            for result, moved in zip(results, is_moved.tolist(), strict=True)
        ]

    def lacks(self, effect: str) -> bool:
        """Whether this is a direct, indirect or total effect for which the DAG has no path."""
        n_direct = int(self.dag.graph.has_edge(self.source, self.target))
        n_paths = {"direct": n_direct, "indirect": self.n_paths - n_direct, "total": self.n_paths}
        return effect in n_paths and n_paths[effect] == 0

    def routes(self, most: int = MOST_PATHS) -> tuple[Routes, Notes]:
        """Return the paths, or none and a note if there are more than `most`."""
        if self.n_paths > most:
            return [], note("unlisted_paths", paths=self.n_paths, most=most)
        if self.n_paths == 0:
            return [], ()
        return routes_between(self.dag, self.source, self.target), ()

    def widening(self, cells: Cells) -> float:
        """Return √(n / (n - 1 - k)), which widens errors for the largest regression's k terms."""
        residual_df = max(cells.n - 1 - max(self.n_terms.values()), 1)
        return float(np.sqrt(cells.n / residual_df))
