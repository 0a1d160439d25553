"""A DAG valued with one measure on one sample."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pathcat.adjustments.question import Question
from pathcat.analysis.specification import ModelSpecification
from pathcat.analysis.study import Study
from pathcat.basics.arrays import Name
from pathcat.graph import Dag, Edge
from pathcat.inference.derived.joint import Joint
from pathcat.measures import Measure
from pathcat.notes import Notes, note

MIXED = "mixed"  # In the measure column, for a row whose edges have different measures.


@dataclass(frozen=True, eq=False)
class PathModel:
    """The DAG, valued with one measure in one group."""

    spec: ModelSpecification
    measure: Measure
    study: Study
    group: Any = None

    @property
    def dag(self) -> Dag:
        """The graph."""
        return self.spec.dag

    def question(self, source: Name, target: Name, given: Iterable[Name] = ()) -> Question:
        """Ask about a pair, with the measure that it has in this model."""
        return self.spec.question(self.measure, source, target, given).resolved(self.study.cells)

    def given_parents(self, source: Name, target: Name) -> Question:
        """Ask about a pair that has no arrow, given the parents of both."""
        parents = (*self.dag.parents(source), *self.dag.parents(target))
        return self.question(source, target, self.dag.in_order(parents))

    def slope_at_zero_note(self, question: Question) -> Notes:
        """Return a note if a product term makes this the slope where its moderator is zero."""
        moderators = []
        for control in question.given:
            if control not in self.dag.products:
                continue
            factors = dict(self.dag.products[control])
            if question.source in factors:
                moderators += [name for name in factors if name != question.source]
        if not moderators:
            return ()
        return note("slope_at_zero", names=list(dict.fromkeys(moderators)))

    def measure_of(self, edges: Iterable[Edge]) -> str:
        """Return what the measure column says of a row that is built from these edges."""
        if not self.measure.is_auto:
            return self.measure.name
        names = {self.question(*edge).measure.name for edge in edges}
        return names.pop() if len(names) == 1 else MIXED

    @cached_property
    def edges(self) -> dict[Edge, Question]:
        """The question that values each edge."""
        return {
            edge: self.question(*edge, self.dag.controls(*edge, self.spec.controls))
            for edge in self.dag.edges
        }

    @cached_property
    def joint(self) -> Joint:
        """The edges' joint distribution."""
        return self.study.joint(list(self.edges.values()))
