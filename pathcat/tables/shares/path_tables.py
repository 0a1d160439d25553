"""Multiply tables along the paths between two variables, where effects multiply coefficients.

Each variable's indicators are regressed on its parents', and covariates are parents of all. A
variable of k levels stands as k - 1 orthonormal contrasts. An edge's table B(p -> t) holds its
slopes. Every table has the shape (sets, contrasts of the first variable, contrasts of the second),
where the leading axis runs over sets of parameters. See "Exact shares" in docs/formulas.md.
"""

import itertools
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pathcat.analysis import Study
from pathcat.basics.arrays import Bools, Floats, Groups, Name
from pathcat.inference.derived.engine import Outputs
from pathcat.inference.derived.parameters import Parameter, Parameters
from pathcat.inference.variance.clusters import effective_df, leverage
from pathcat.logits.predictors import contrasts
from pathcat.measures import Column
from pathcat.measures.indicators import IndicatorRegression
from pathcat.notes import Notes, note
from pathcat.tables.shares.plan import Plan, Routes

# All three are judgements.
_FEW_TOGETHER = 8  # Fewer people expected off the modes of both ends make Wald's test rough.
_ROUNDING = 1e-8  # An output that changes by less than this has not changed.
_COLLINEAR_SHARE = 0.1  # A level is named if more of it than this lies in the null space.

# The tables by key: ("slopes", t) for t on all its parents, ("edge", p, t) for B(p -> t),
# ("covariance", s, t), and any that a caller has added to the parameters.
Tables: TypeAlias = dict[Any, Floats]


class _Regression(NamedTuple):
    """A regression on one margin of the sample. The other fields are as in `Parameter`."""

    model: IndicatorRegression
    key: Hashable
    variables: set[Name]
    margin: Groups
    weight: Floats

    def parameter(
        self, estimate: Callable[[Floats], Floats], influence: Callable[[Floats], Floats]
    ) -> Parameter:
        return Parameter(self.key, self.variables, self.margin, self.weight, estimate, influence)


class PathTables:
    """The `parameters` of a plan in one sample, each under its key in `Tables`."""

    _vector: Parameters  # All the parameters end to end, once `outputs` has been called.

    def __init__(self, plan: Plan, study: Study) -> None:
        self.plan = plan
        self.study = study
        self.cells = plan.banding.recode(study.cells)
        self.parameters: dict[Any, Parameter] = {}
        # For each regressed variable, the projection on the changes of its slopes that would
        # change no fitted value: (terms, terms). It is zero unless the parents are collinear.
        self._null_projections: dict[Name, Floats] = {}
        for name, parents in plan.parents.items():
            if parents:
                regression = self._regression(parents, (name,))
                model = regression.model
                slopes = regression.parameter(model.slopes, model.influence_on_slopes)
                self.parameters["slopes", name] = slopes
                self._null_projections[name] = model.null_space_projection(regression.weight)

    def _regression(self, parents: Sequence[Name], outcomes: Sequence[Name]) -> _Regression:
        names = [*parents, *outcomes]
        margin = self.cells.groups(names)

        def column(name: Name) -> Column:
            codes = self.cells.codes[name][margin.member]
            return Column(codes, self.cells.variables[name].scores)

        model = IndicatorRegression(
            [column(name) for name in parents], [column(name) for name in outcomes]
        )
        key = (len(parents), *((name, self.plan.n_contrasts[name]) for name in names))
        return _Regression(model, key, set(names), margin, margin.sum(self.cells.weight))

    def add_covariances(self) -> None:
        """Add each variable's variance, and the covariances that the model leaves free."""
        plan = self.plan
        for name in plan.variables:
            self._add_covariance(name, name)
        for first, second in itertools.combinations(plan.covariates, 2):
            self._add_covariance(first, second)
        roots = [name for name in plan.variables if name in plan.dag.roots]
        for first, second in itertools.combinations(roots, 2):
            self._add_covariance(first, second, given=plan.covariates)
        for first, second in plan.correlated:
            self._add_covariance(first, second)

    def _add_covariance(self, first: Name, second: Name, given: Sequence[Name] = ()) -> None:
        outcomes = [first] if first == second else [first, second]
        regression = self._regression(given, outcomes)
        model = regression.model
        covariance = regression.parameter(model.residual_covariance, model.influence_on_covariance)
        self.parameters["covariance", first, second] = covariance

    def _terms_of_parents(self, name: Name) -> Iterator[tuple[Name, slice]]:
        """Yield each parent of a variable, with its rows among that variable's slopes."""
        start = 0
        for parent in self.plan.parents[name]:
            stop = start + self.plan.n_contrasts[parent]
            yield parent, slice(start, stop)
            start = stop

    def outputs(self, function: Callable[[Tables], Floats], biased: bool = False) -> Outputs:
        """Carry the parameters' uncertainty through a `function` from tables to (sets, outputs).

        If `biased`, the outputs are tested less their second-order bias.
        """
        options = self.study.settings.options
        parameters = list(self.parameters.values())
        vector = Parameters(parameters, self.cells, options, self.study.covariances)
        self._vector = vector

        def of_vectors(vectors: Floats) -> Floats:
            tables = dict(zip(self.parameters, vector.split(vectors), strict=True))
            for name in self.plan.parents:
                for parent, terms in self._terms_of_parents(name):
                    tables["edge", parent, name] = tables["slopes", name][:, terms]
            return function(tables)

        return Outputs(of_vectors, vector, biased=biased)

    def effects(self, tables: Tables, routes: Routes) -> Iterator[Floats]:
        """Yield each path's table, and then the direct, indirect and total ones.

        A path's table is the matrix product of its edges'. The last three list no path.
        """
        products: Tables = {}  # By the start of a path, which other paths may share.
        for route in routes:
            products[route[:2]] = tables["edge", route[0], route[1]]
            for length in range(3, len(route) + 1):
                start = route[:length]
                if start not in products:
                    last_edge = tables["edge", start[-2], start[-1]]
                    products[start] = products[start[:-1]] @ last_edge
            yield products[route]

        source, target = self.plan.source, self.plan.target
        zero = self._zero_table(tables)
        direct = tables.get(("edge", source, target), zero)
        total = self._totals(tables, source).get(target, zero)
        yield direct
        yield total - direct
        yield total

    def _zero_table(self, tables: Tables) -> Floats:
        """Return a table of zeros for the plan's source and target."""
        plan = self.plan
        example = next(iter(tables.values()))
        shape = (len(example), plan.n_contrasts[plan.source], plan.n_contrasts[plan.target])
        return np.zeros(shape, example.dtype)

    def _totals(self, tables: Tables, source: Name) -> Tables:
        """Return the total table of the source s on each variable t that it reaches.

        T(s, t) = B(s -> t) + Σ over the other parents p of t of T(s, p) B(p -> t).
        """
        totals: Tables = {}
        for name, parents in self.plan.parents.items():
            for parent in parents:
                if parent == source:
                    through_parent = tables["edge", parent, name]
                elif parent in totals:
                    through_parent = totals[parent] @ tables["edge", parent, name]
                else:
                    continue
                totals[name] = totals.get(name, 0) + through_parent
        return totals

    def noncausal(self, tables: Tables) -> tuple[Floats, Floats]:
        """Return the spurious and the unanalysed part of the covariance of source and target.

        This is the recursion of `decomposition.parts_of`, in matrices. With T a total table and V a
        variance, for each s before t, and summing over t's parents p,

            spurious(s, t)   = Σ [spurious(s, p) + T(p, s)ᵀ V(p)] B(p -> t)
            unanalysed(s, t) = Σ unanalysed(s, p) B(p -> t)

        The unanalysed part starts from the covariances among roots and among covariates. For a
        correlated pair (w, t), whatever the recursion leaves of their covariance is unanalysed too,
        and passes on to the effects of w.
        """
        plan = self.plan
        totals = {name: self._totals(tables, name) for name in plan.variables}
        spurious: Tables = {}  # By (s, t). A pair that is absent has none.
        unanalysed: Tables = {}

        for earlier, name in itertools.combinations(plan.variables, 2):
            if ("covariance", earlier, name) in tables and (earlier, name) not in plan.correlated:
                _add_symmetric(unanalysed, earlier, name, tables["covariance", earlier, name])

        for place, name in enumerate(plan.variables):
            before = plan.variables[:place]
            for earlier, parent in itertools.product(before, plan.parents.get(name, ())):
                edge = tables["edge", parent, name]
                if earlier in totals[parent]:  # The parent is a common cause of the two.
                    backward = _transposed(totals[parent][earlier])
                    variance = tables["covariance", parent, parent]
                    _add_symmetric(spurious, earlier, name, backward @ variance @ edge)
                for part in (spurious, unanalysed):
                    if (earlier, parent) in part:
                        _add_symmetric(part, earlier, name, part[earlier, parent] @ edge)

            partners = [first for first, second in plan.correlated if second == name]
            for partner in partners:
                implied = spurious.get((partner, name), 0) + unanalysed.get((partner, name), 0)
                unexplained = tables["covariance", partner, name] - implied
                _add_symmetric(unanalysed, partner, name, unexplained)
                for earlier in before:
                    if earlier in totals[partner]:
                        backward = _transposed(totals[partner][earlier])
                        _add_symmetric(unanalysed, earlier, name, backward @ unexplained)

        pair = (plan.source, plan.target)
        zero = self._zero_table(tables)
        return spurious.get(pair, zero), unanalysed.get(pair, zero)

    def degrees_of_freedom(self) -> float:
        """Return the design's df, or fewer if few clusters bear on the source or the target."""
        cells = self.cells
        leverages = (
            leverage(cells, cells.codes[name], cells.variables[name].is_quantity)
            for name in (self.plan.source, self.plan.target)
        )
        return effective_df(cells, leverages)

    def sparse_note(self) -> Notes:
        """Say so if the ends of an edge, or of the pair, vary so seldom that few vary on both."""
        cells = self.cells
        if not cells.whole:
            return ()
        pair = (self.plan.source, self.plan.target)
        edges = [*self.plan.dag.edges_between(*pair), pair]
        share_off_mode = {
            name: 1 - np.bincount(cells.codes[name], cells.count).max() / cells.n
            for name in set(itertools.chain.from_iterable(edges))
        }
        for first, second in edges:
            n_expected = cells.n * share_off_mode[first] * share_off_mode[second]
            if n_expected < _FEW_TOGETHER:
                return note("seldom_together", ends=(first, second))
        return ()

    def undetermined(self, outputs: Outputs) -> Bools:
        """Find the outputs that the data cannot determine, because levels are collinear.

        The slopes are moved twice at random, in ways that change no fitted value. An output that
        moves with them is undetermined. The result has the shape (outputs,).
        """
        rng = np.random.default_rng(0)
        vectors = np.tile(outputs.inputs.values, (3, 1))  # The first stays as it is.
        views = dict(zip(self.parameters, self._vector.split(vectors), strict=True))
        for name, projection in self._null_projections.items():
            slopes = views["slopes", name][1:]
            slopes += projection @ rng.normal(size=slopes.shape)
        return np.ptp(outputs.evaluate(vectors), axis=0) > _ROUNDING

    @cached_property
    def collinear_note(self) -> Notes:
        """A note that names each collinear variable, with its level that is most at fault."""
        level_at_fault = {}
        for name, projection in self._null_projections.items():
            for parent, terms in self._terms_of_parents(name):
                n_levels = self.plan.n_levels(parent)
                basis = contrasts(n_levels)
                # The squared length of each level's projection on the null space: (levels,).
                in_null_space = np.diag(basis.T @ projection[terms, terms] @ basis)
                occurs = np.bincount(self.cells.codes[parent], minlength=n_levels) > 0
                in_null_space = in_null_space * occurs
                if in_null_space.max() > _COLLINEAR_SHARE:
                    level_at_fault[parent] = self.cells.levels[parent][in_null_space.argmax()]
        if level_at_fault:
            return note("collinear_levels", levels=list(level_at_fault.items()))
        return note("some_collinear_levels")


def _transposed(table: Floats) -> Floats:
    return table.swapaxes(1, 2)


def _add_symmetric(part: Tables, first: Name, second: Name, table: Floats) -> None:
    """Add to a part of two variables' covariance, and keep its transpose under the reverse key."""
    part[first, second] = part.get((first, second), 0) + table
    part[second, first] = _transposed(part[first, second])
