"""The model, as the user gave it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Name, Row
from pathcat.graph import Dag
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

    def question(
        self, measure: Measure, source: Name, target: Name, given: Iterable[Name] = ()
    ) -> Question:
        """Ask about a pair with its edge's own measure, if it has one, and with the covariates."""
        own = self.dag.graph.get_edge_data(source, target, {}).get("measure")
        measure = measure if own is None else find_measure(own, MEASURES)
        return Question(measure, source, target, (*given, *self.covariates))
