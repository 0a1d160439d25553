"""The model, as the user gave it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Name, Row
from pathcat.data.cells import Cells
from pathcat.errors import PathcatError
from pathcat.graph import Dag
from pathcat.graph.moderators import with_products
from pathcat.measures import MEASURES, Measure, find_measure


@dataclass(frozen=True, eq=False)
class ModelSpecification:
    """The DAG and its measures, with what is held constant, grouped by, pruned and renamed."""

    dag: Dag
    measures: tuple[Measure, ...]
    controls: str = "parents"
    covariates: tuple[Name, ...] = ()
    by: Name | None = None
    # One entry for each round of pruning: its level, and a row for each edge that it dropped.
    prunings: tuple[tuple[float, tuple[Row, ...]], ...] = ()
    labels: Mapping[Name, str] = field(default_factory=dict)

    @property
    def causes(self) -> set[Name]:
        """The variables that some test or edge may hold constant."""
        return {source for source, _ in self.dag.edges}

    @property
    def held(self) -> set[Name]:
        """The mediators, and the controls of the edges."""
        given = (self.dag.controls(*edge, self.controls) for edge in self.dag.edges)
        return self.causes.difference(self.dag.roots).union(self.covariates, *given)

    def with_products(self, cells: Cells) -> "ModelSpecification":
        """The model in which, if it is linear, each moderator makes a term of its own."""
        dag, variables = self.dag, cells.variables
        kinds = {
            self.question(m, *edge).measure.adjusts_linearly
            for m in self.measures
            for edge, _ in dag.moderated
        }
        if True not in kinds:
            return self
        if not all(one.is_least_squares for one in self.measures):
            raise PathcatError(
                "A product is a term only of 'slope' and 'beta', and any other linear measure, or "
                "a mix of those with others, cannot have a moderator. Fit the measures apart."
            )
        nominal = {v: cells.levels[v] for v in dag.variables if not variables[v].is_quantity}
        return replace(self, dag=with_products(dag, nominal))

    def question(
        self, measure: Measure, source: Name, target: Name, given: Iterable[Name] = ()
    ) -> Question:
        """Ask about a pair with its edge's own measure, if it has one, and with the covariates."""
        own = self.dag.graph.get_edge_data(source, target, {}).get("measure")
        measure = measure if own is None else find_measure(own, MEASURES)
        return Question(measure, source, target, (*given, *self.covariates))
