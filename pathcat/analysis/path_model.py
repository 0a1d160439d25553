"""A DAG valued with one measure on one sample."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from pathcat.adjustments.question import Question
from pathcat.analysis.specification import ModelSpecification
from pathcat.analysis.study import Study
from pathcat.basics.arrays import Name
from pathcat.data.meaning.variable import Variable
from pathcat.graph import Dag, Edge
from pathcat.inference.derived.joint import Joint
from pathcat.measures import Measure
from pathcat.notes import Notes, note
from pathcat.structure.table import REGRESSION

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

    @property
    def tests_estimates_once(self) -> bool:
        """Whether an estimate has one test in all tables, as it has unless stored long ago."""
        return self.study.settings.options.methods.tests_estimates_once

    def question(self, source: Name, target: Name, given: Iterable[Name] = ()) -> Question:
        """Ask about a pair, with the measure that it has in this model."""
        return self.spec.question(self.measure, source, target, given).resolved(self.study.whole)

    def given_parents(self, source: Name, target: Name) -> Question:
        """Ask about a pair that has no arrow, given the parents of both."""
        parents = (*self.dag.parents(source), *self.dag.parents(target))
        return self.question(source, target, self.dag.in_order(parents))

    def slope_at_zero_note(self, question: Question) -> Notes:
        """Return a note if a product, a square or a computed column is among the controls."""
        partners = []  # What multiplies the source in a term that is held constant.
        for control in question.given:
            factors = [name for name, _ in self.dag.products.get(control, ())]
            if question.source in factors:
                factors.remove(question.source)
                partners += factors
        partners = list(dict.fromkeys(partners))

        notes: Notes = ()
        moderators = [name for name in partners if name != question.source]
        if moderators:
            notes += note("slope_at_zero", names=moderators)
        if question.source in partners:
            notes += note("slope_of_square", name=question.source)
        for name in partners:
            variable = self.study.cells.variables[name]
            if variable.is_quantity and not spans_zero(variable):
                notes += note_on_scores("zero_is_no_value", variable)
        return notes + self._computed_control_note(question)

    def _computed_control_note(self, question: Question) -> Notes:
        for column in self.spec.computed:
            if column.cause == question.source and column.name in question.given:
                return column.noted("computed_control", [question.target], self.spec.covariates)
        return ()

    def measure_of(self, edges: Iterable[Edge]) -> str:
        """Return what the measure column says of a row that is built from these edges."""
        if not self.measure.is_auto:
            return self.measure.name
        names = {self.question(*edge).measure.name for edge in edges}
        return names.pop() if len(names) == 1 else MIXED

    @cached_property
    def edges(self) -> dict[Edge, Question]:
        """The question that values each edge."""
        questions = {
            edge: self.question(*edge, self.dag.controls(*edge, self.spec.controls))
            for edge in self.dag.edges
        }
        if self.spec.joint is None:
            return questions
        return {edge: replace(each, operator=REGRESSION) for edge, each in questions.items()}

    @cached_property
    def joint(self) -> Joint:
        """The edges' joint distribution."""
        return self.study.joint(list(self.edges.values()))


def spans_zero(variable: Variable) -> bool:
    """Whether 0 lies within the range of a variable's scores."""
    return bool(variable.scores.min() <= 0 <= variable.scores.max())


def note_on_scores(kind: str, variable: Variable) -> Notes:
    """Return a note that gives a variable's lowest and highest scores, with any labels of those."""
    ends = []
    for index in (variable.scores.argmin(), variable.scores.argmax()):
        (level,) = variable.levels[[index]].tolist()
        score = f"{variable.scores[index]:g}"
        ends.append(score if level == variable.scores[index] else f"{score} for {level!r}")
    low, high = ends
    return note(kind, name=variable.name, low=low, high=high)
