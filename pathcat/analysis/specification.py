"""The specification of the path model, as resolved from a request."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pathcat.adjustments.question import Question
from pathcat.analysis.computed_columns import ComputedColumn, computed_columns
from pathcat.analysis.joint_request import joint_options
from pathcat.basics.arrays import Name, Row
from pathcat.data.cells import Cells
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import DataRequest, as_names
from pathcat.errors import ModelError, PathcatError, option
from pathcat.graph import Dag
from pathcat.graph.moderators import with_products
from pathcat.graph.writing import quoted_name
from pathcat.measures import MEASURES, Measure, find_measure
from pathcat.request import Request
from pathcat.structure.options import JointOptions


class Pruning(NamedTuple):
    """One call of `prune`: its level, and a row for each edge that it dropped."""

    alpha: float
    dropped: tuple[Row, ...]


@dataclass(frozen=True, eq=False)
class ModelSpecification:
    """The DAG and its measures, with what is held constant, grouped by, pruned and renamed."""

    dag: Dag
    measures: tuple[Measure, ...]
    controls: str = "parents"
    covariates: tuple[Name, ...] = ()
    by: Name | None = None
    prunings: tuple[Pruning, ...] = ()
    labels: Mapping[Name, str] = field(default_factory=dict)
    computed: tuple[ComputedColumn, ...] = ()  # The causes that the user made from other causes.
    joint: JointOptions | None = None  # None if the edges are fitted one by one.

    @classmethod
    def of(cls, request: Request, dag: Dag, matched: Iterable[Name]) -> "ModelSpecification":
        """Return a request's model. A `matched` column that is not in the DAG is a covariate."""
        matched_only = [name for name in matched if name not in dag.graph]
        covariates = as_names([*as_names(request.covariates), *matched_only])
        measures = _measures(request)
        joint = joint_options(request, dag)
        return cls(dag, measures, request.controls, covariates, request.by, joint=joint)

    @property
    def group_column(self) -> list[str]:
        """The column with which a table starts under `by`."""
        return [] if self.by is None else ["group"]

    @property
    def causes(self) -> set[Name]:
        """The variables that some test or edge may hold constant."""
        return {source for source, _ in self.dag.edges}

    @property
    def held(self) -> set[Name]:
        """The mediators, the covariates, and the controls of the edges."""
        held = self.causes.difference(self.dag.roots).union(self.covariates)
        for source, target in self.dag.edges:
            held.update(self.dag.controls(source, target, self.controls))
        return held

    @property
    def products(self) -> set[Name]:
        """The causes that are products or curves of others, whether terms or the user's columns."""
        columns = [column.name for column in self.computed if not column.is_inverse]
        return {*self.dag.products, *columns}

    @property
    def has_product_terms(self) -> bool:
        """Whether a moderator or a square is a term of a regression, as under a linear measure."""
        return any(
            self.question(measure, *edge).measure.adjusts_linearly
            for measure in self.measures
            for edge, _ in self.dag.multiplied
        )

    def with_products_to_draw(self, request: DataRequest) -> DataRequest:
        """Tell a request for data which products its draws must keep, and what those affect.

        Under a linear measure they must keep all. The models of the other measures bend unasked,
        and only a latent variable has to be drawn for its product or its square.
        """
        dag = self.dag.without_products
        products: dict[tuple[Name, Name], None] = {}
        outcomes: list[Name] = []
        for (source, target), name in dag.multiplied:
            is_needed = self.has_product_terms or source in request.latent or name in request.latent
            if is_needed:
                outcomes += [target, *dag.descendants(target)]
            if is_needed or name != source:
                products[source, name] = None
        return replace(request, products=tuple(products), outcomes=dag.in_order(outcomes))

    def with_products(self, cells: Cells) -> "ModelSpecification":
        """Add a term to the DAG for each moderator and square, if the measures are linear."""
        if not self.has_product_terms:
            return self
        if not all(measure.is_least_squares for measure in self.measures):
            raise PathcatError(
                "A product is a term only of 'slope' and 'beta', and any other linear measure, or "
                "a mix of those with others, cannot have a moderator or a square. Fit the measures "
                "apart."
            )
        for (source, _), name in self.dag.multiplied:
            if name == source:
                _check_square(cells.variables[name])
        nominal_levels = {
            name: cells.levels[name]
            for name in self.dag.variables
            if name in cells.variables and not cells.variables[name].is_quantity
        }
        return replace(self, dag=with_products(self.dag, nominal_levels))

    def with_computed_columns(self, cells: Cells) -> "ModelSpecification":
        """Find the causes that are squares or products of other causes."""
        causes = self.dag.in_order(self.causes - self.dag.products.keys())
        found = computed_columns(cells, causes, (*causes, *self.covariates))
        return replace(self, computed=tuple(found))

    def question(
        self, measure: Measure, source: Name, target: Name, given: Iterable[Name] = ()
    ) -> Question:
        """Ask about a pair with its edge's own measure, if it has one, and with the covariates."""
        own_measure = self.dag.graph.get_edge_data(source, target, {}).get("measure")
        if own_measure is not None:
            measure = find_measure(own_measure, MEASURES)
        return Question(measure, source, target, (*given, *self.covariates))


def _check_square(variable: Variable) -> None:
    """Refuse the square of a variable that cannot act along a curve."""
    name = quoted_name(variable.name)
    if not variable.is_quantity:
        why = "has no order"
    elif len(variable.levels) <= 2:
        why = "has fewer than three values"
    else:
        return
    raise ModelError(
        f"{variable.name!r} {why}, so it cannot act along a curve. Take {name}:{name} out of the "
        "model."
    )


def _measures(request: Request) -> tuple[Measure, ...]:
    measures = tuple(find_measure(name) for name in as_names(request.measure))
    if not measures:
        raise PathcatError(f"{option('measure')} is empty. Name one, such as 'somers_d'.")
    if len(measures) > 1 and any(measure.is_auto for measure in measures):
        raise PathcatError(
            f"{option('measure', 'auto')} cannot be combined with other measures. Give it alone."
        )
    return measures
