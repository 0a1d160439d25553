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

    def question(
        self, measure: Measure, source: Name, target: Name, given: Iterable[Name] = ()
    ) -> Question:
        """Ask about a pair with its edge's own measure, if it has one, and with the covariates."""
        own = self.dag.graph.get_edge_data(source, target, {}).get("measure")
        measure = measure if own is None else find_measure(own, MEASURES)
        return Question(measure, source, target, (*given, *self.covariates))
