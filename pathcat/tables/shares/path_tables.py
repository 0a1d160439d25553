"""Multiply tables along the paths between two variables, where effects multiply coefficients.

Each target's indicators are regressed on its parents', and covariates are parents of all.
A table has a row for each contrast of a cause and a column for each of its effect, after a leading
axis for the sets of parameters.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, TypeAlias

import networkx as nx
import numpy as np

from pathcat.analysis import ModelSpecification, Study
from pathcat.basics.arrays import Bools, Floats, Name
from pathcat.data.banding import BANDS, Banding
from pathcat.data.cells import Cells
from pathcat.errors import LimitError
from pathcat.graph import Edge
from pathcat.inference.derived.engine import Outputs
from pathcat.inference.derived.parameters import Parameter, Parameters
from pathcat.inference.result import Result
from pathcat.inference.variance.clusters import effective_df, leverage
from pathcat.logits.predictors import contrasts
from pathcat.measures import Column
from pathcat.measures.indicators import IndicatorRegression
from pathcat.notes import Notes, note
from pathcat.tables.effects import count_paths, routes_between

MOST_PATHS = 1_000
MOST_SLOPES = 5_000
MOST_VALUES = 500_000_000
_FEW_TOGETHER = 8
_FINER_BANDS = 30

Routes: TypeAlias = Sequence[tuple[Name, ...]]
Tables: TypeAlias = dict[Any, Floats]


class Plan:
    """The variables that a pair's tables need, in causal order, with their parents and bands.

    With `whole_association` these are all the pair's ancestors; otherwise, those on its paths.
    A continuous variable other than the pair's own gets `inner_bands`.
    """

    def __init__(
        self,
        spec: ModelSpecification,
        whole: Cells,
        pair: Edge,
        whole_association: bool,
        inner_bands: int = BANDS,
    ) -> None:
        dag, (self.source, self.target) = spec.dag, pair
        self.dag, self.covariates = dag, spec.covariates
        needed = {end for _, end in dag.edges_between(*pair)}
        if whole_association:
            needed = {*pair, *(cause for end in pair for cause in nx.ancestors(dag.graph, end))}
        self.parents = {v: (*spec.covariates, *dag.parents(v)) for v in dag.in_order(needed)}
        causes = (cause for parents in self.parents.values() for cause in parents)
        self.variables = (*spec.covariates, *dag.in_order({*needed, *causes} - {*spec.covariates}))
        # Roots are free to be associated in any case.
        inner = (pair for pair in dag.correlated if pair[1] not in dag.roots)
        self.correlated = [pair for pair in inner if set(pair) <= set(self.variables)]
        self.banding = Banding(
            whole, {v: BANDS if v in pair else inner_bands for v in self.variables}
        )
        self._again = partial(Plan, spec, whole, pair, whole_association)
        self.width = {v: len(self.banding.variables[v].levels) - 1 for v in self.variables}
        self.terms = {v: sum(map(self.width.__getitem__, ps)) for v, ps in self.parents.items()}
        self._check_size(len(whole))
        self.path_count = count_paths(dag, *pair)

    def _check_size(self, cells: int) -> None:
        sizes = {name: terms * self.width[name] for name, terms in self.terms.items()}
        slopes = sum(sizes.values()) + max(self.width.values()) ** 2
        margins = {
            name: min(cells, math.prod(self.width[v] + 1 for v in (name, *parents)))
            for name, parents in self.parents.items()
        }
        if slopes > MOST_SLOPES or sum(sizes[v] * margins[v] for v in sizes) > MOST_VALUES:
            widest = max(self.width, key=self.width.__getitem__)
            raise LimitError(
                f"The tables between {self.source!r} and {self.target!r} have {slopes:,} entries, "
                f"on {cells:,} distinct combinations; the limits are {MOST_SLOPES:,} entries, and "
                f"{MOST_VALUES:,} for the two multiplied. Merge levels ({widest!r} has "
                f"{self.width[widest] + 1:,}), or choose a pair with fewer variables before it."
            )

    @cached_property
    def finer(self) -> "Plan | None":
        """The plan with finer bands for the variables in between, if there are any and they fit."""
        with suppress(LimitError):
            if self.banding.band_of.keys() - {self.source, self.target}:
                return self._again(_FINER_BANDS)
        return None

    def lacks(self, effect: str) -> bool:
        """Whether the DAG has no path of this kind."""
        direct = self.dag.graph.has_edge(self.source, self.target)
        counts = {"direct": direct, "indirect": self.path_count - direct, "total": self.path_count}
        return not counts.get(effect, 1)

    def coarse_notes(self, results: Sequence[Result], finer: Floats | None) -> list[Notes]:
        """For each result, a note if its `finer` estimate shows that the bands are too wide."""
        names = [name for name in self.banding.band_of if name not in (self.source, self.target)]
        coarse = note("coarse_bands", names=names)
        values, errors = np.array([(result.estimate, result.std_error) for result in results]).T
        shifts = np.abs(values - (values if finer is None else finer))
        is_moved = shifts > np.fmax(errors / 2, np.abs(values) / 10) + 1e-9
        return [coarse * moved for moved in is_moved.tolist()]

    def routes(self, most: int = MOST_PATHS) -> tuple[list[tuple[Name, ...]], Notes]:
        """The paths, or none and a note if there are more than `most`."""
        if self.path_count > most:
            return [], note("unlisted_paths", paths=self.path_count, most=most)
        return routes_between(self.dag, self.source, self.target) if self.path_count else [], ()

    def widening(self, cells: Cells) -> float:
        """The allowance for the terms of the largest regression, as in its n - k."""
        return float(np.sqrt(cells.n / max(cells.n - 1 - max(self.terms.values()), 1)))


class PathTables:
    """The parameters of a plan in one sample, each under a key."""

    def __init__(self, plan: Plan, study: Study) -> None:
        self.plan, self.study, self.cells = plan, study, plan.banding.of(study.cells)
        self.parts: dict[Any, Parameter] = {}
        self._slack: dict[Any, Floats] = {}
        for name, parents in plan.parents.items():
            if parents:
                fitted, where = self._regression(parents, (name,))
                self.parts["slopes", name] = Parameter(
                    *where, fitted.slopes, fitted.influence_on_slopes
                )
                self._slack["slopes", name] = fitted.slack(where[-1])

    def degrees_of_freedom(self) -> float:
        """The design's, or fewer if few clusters bear on the source or the target."""
        cells, ends = self.cells, (self.plan.source, self.plan.target)
        variables = (cells.variables[name] for name in ends)
        return effective_df(
            cells, (leverage(cells, cells.codes[v.name], v.is_quantity) for v in variables)
        )

    def sparse_note(self) -> Notes:
        """Say so if two variables in a row both vary so seldom that they hardly can together."""
        cells, pair = self.cells, (self.plan.source, self.plan.target)
        edges = [*self.plan.dag.edges_between(*pair), pair] if cells.whole else []
        names = {name for edge in edges for name in edge}
        rest = {v: 1 - np.bincount(cells.codes[v], cells.count).max() / cells.n for v in names}
        for edge in edges:
            if cells.n * rest[edge[0]] * rest[edge[1]] < _FEW_TOGETHER:
                return note("seldom_together", ends=edge)
        return ()

    def _regression(
        self, parents: Sequence[Name], outcomes: Sequence[Name]
    ) -> tuple[IndicatorRegression, tuple[Any, Any, Any, Floats]]:
        margin = self.cells.groups([*parents, *outcomes])
        key = len(parents), *((name, self.plan.width[name]) for name in (*parents, *outcomes))

        def columns(names: Sequence[Name]) -> list[Column]:
            variables = (self.cells.variables[name] for name in names)
            return [Column(self.cells.codes[v.name][margin.member], v.scores) for v in variables]

        fitted = IndicatorRegression(columns(parents), columns(outcomes))
        return fitted, (key, {*parents, *outcomes}, margin, margin.sum(self.cells.weight))

    def add_covariances(self) -> None:
        """Add each variable's variance, and the covariances that the model leaves free."""
        plan = self.plan
        roots = [name for name in plan.variables if name in plan.dag.roots]
        wanted: list[tuple[Sequence[Name], Edge]] = [((), (v, v)) for v in plan.variables]
        wanted += [((), pair) for pair in itertools.combinations(plan.covariates, 2)]
        wanted += [(plan.covariates, pair) for pair in itertools.combinations(roots, 2)]
        wanted += [((), pair) for pair in plan.correlated]
        for given, pair in wanted:
            fitted, where = self._regression(given, list(dict.fromkeys(pair)))
            self.parts["covariance", *pair] = Parameter(
                *where, fitted.residual_covariance, fitted.influence_on_covariance
            )

    def outputs(self, function: Callable[[Tables], Floats], biased: bool = False) -> Outputs:
        """A function of the parts, to which each edge's table is added."""
        options, known = self.study.settings.options, self.study.covariances
        parameters = self._parameters = Parameters(
            list(self.parts.values()), self.cells, options, known
        )

        def of_rows(rows: Floats) -> Floats:
            tables = dict(zip(self.parts, parameters.split(rows), strict=True))
            for name, parents in self.plan.parents.items():
                ends = np.cumsum([0, *(self.plan.width[parent] for parent in parents)])
                for parent, start, stop in zip(parents, ends, ends[1:], strict=False):
                    tables["edge", parent, name] = tables["slopes", name][:, start:stop]
            return function(tables)

        return Outputs(of_rows, parameters, biased=biased)

    def undetermined(self, outputs: Outputs) -> Bools:
        """The outputs that change when collinear levels trade their slopes."""
        rng, rows = np.random.default_rng(0), np.tile(outputs.inputs.values, (3, 1))
        for key, arrays in zip(self.parts, self._parameters.split(rows), strict=True):
            if key in self._slack:
                arrays[1:] += self._slack[key] @ rng.normal(size=arrays[1:].shape)
        return np.ptp(outputs.at(rows), axis=0) > 1e-8

    @cached_property
    def collinear_note(self) -> Notes:
        """Name the levels whose slopes can be traded."""
        tangled = {}
        for (_, target), slack in self._slack.items():
            start = 0
            for name in self.plan.parents[target]:
                own, width = slice(start, start + self.plan.width[name]), self.plan.width[name]
                loose = np.diag(contrasts(width + 1).T @ slack[own, own] @ contrasts(width + 1))
                loose = loose * (np.bincount(self.cells.codes[name], minlength=width + 1) > 0)
                if loose.max() > 0.1:
                    tangled[name] = self.cells.levels[name][loose.argmax()]
                start += width
        levels = list(tangled.items())
        return note("collinear_levels", levels=levels) if levels else note("some_collinear_levels")

    def effects(self, tables: Tables, routes: Routes) -> Iterator[Floats]:
        """Each path's table; then the direct, indirect and total ones, which list no path."""
        plan, along = self.plan, Tables()
        for route in routes:
            for stop in range(2, len(route) + 1):
                if route[:stop] not in along:
                    edge = tables["edge", *route[stop - 2 : stop]]
                    along[route[:stop]] = along[route[: stop - 1]] @ edge if stop > 2 else edge
            yield along[route]
        nothing = self._nothing(tables, plan.source, plan.target)
        direct = tables.get(("edge", plan.source, plan.target), nothing)
        total = self._totals(tables, plan.source).get(plan.target, nothing)
        yield from (direct, total - direct, total)

    def _nothing(self, tables: Tables, first: Name, second: Name) -> Floats:
        some = next(iter(tables.values()))
        return np.zeros((len(some), self.plan.width[first], self.plan.width[second]), some.dtype)

    def _totals(self, tables: Tables, source: Name) -> Tables:
        """The total table of the source on each variable that it reaches."""
        totals = Tables()
        for name, parents in self.plan.parents.items():
            for parent in parents:
                if parent == source or parent in totals:
                    edge = tables["edge", parent, name]
                    step = edge if parent == source else totals[parent] @ edge
                    totals[name] = totals.get(name, 0) + step
        return totals

    def noncausal(self, tables: Tables) -> tuple[Floats, Floats]:
        """The spurious and the unanalysed part of the pair's covariance.

        Both follow c(s, t) = sum over t's parents p of c(s, p) B(p -> t), from their own starts.
        """
        plan, parts = self.plan, (Tables(), Tables())
        totals = {name: self._totals(tables, name) for name in plan.variables}

        def add(part: Tables, first: Name, second: Name, table: Floats) -> None:
            part[first, second] = part.get((first, second), 0) + table
            part[second, first] = part[first, second].swapaxes(1, 2)

        for earlier, name in itertools.combinations(plan.variables, 2):
            if ("covariance", earlier, name) in tables and (earlier, name) not in plan.correlated:
                add(parts[1], earlier, name, tables["covariance", earlier, name])
        for place, name in enumerate(plan.variables):
            parents = plan.parents.get(name, ())
            for earlier, parent in itertools.product(plan.variables[:place], parents):
                edge = tables["edge", parent, name]
                if earlier in totals[parent]:
                    back = totals[parent][earlier].swapaxes(1, 2)
                    add(parts[0], earlier, name, back @ tables["covariance", parent, parent] @ edge)
                for part in (part for part in parts if (earlier, parent) in part):
                    add(part, earlier, name, part[earlier, parent] @ edge)
            for partner in (first for first, second in plan.correlated if second == name):
                implied = sum(part.get((partner, name), 0) for part in parts)
                left = tables["covariance", partner, name] - implied
                add(parts[1], partner, name, left)
                for earlier in (v for v in plan.variables[:place] if v in totals[partner]):
                    add(parts[1], earlier, name, totals[partner][earlier].swapaxes(1, 2) @ left)
        pair = plan.source, plan.target
        spurious, unanalysed = (part.get(pair, self._nothing(tables, *pair)) for part in parts)
        return spurious, unanalysed
