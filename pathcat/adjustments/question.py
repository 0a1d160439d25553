"""One association to be measured, and whether the data allow it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows
from pathcat.data.cells import Cells
from pathcat.data.meaning.guesses import warn_of_guesses
from pathcat.data.meaning.order_checks import require_order
from pathcat.data.meaning.variable import Variable
from pathcat.errors import DataError, PathcatError
from pathcat.measures import MEASURES, Measure
from pathcat.notes import Notes, note, worded

LATENT_BANDS = 5


@dataclass(frozen=True)
class Question:
    """The association of a target with a source, given some controls."""

    measure: Measure
    source: Name
    target: Name
    given: tuple[Name, ...] = ()
    more_sources: tuple[Name, ...] = ()
    is_guessed: bool = field(default=False, compare=False)  # pathcat chose the measure.

    def __str__(self) -> str:
        return arrows((self.source, self.target))

    @property
    def sources(self) -> tuple[Name, ...]:
        """The variables that predict the target."""
        return (self.source, *self.more_sources)

    @property
    def variables(self) -> tuple[Name, ...]:
        """Every variable involved."""
        return tuple(dict.fromkeys((*self.given, *self.sources, self.target)))

    @property
    def ranked(self) -> tuple[Name, ...]:
        """The variables whose order matters."""
        controls = self.given if self.measure.ranks_one_control else ()
        return (*self.sources, self.target, *controls) if self.measure.needs_order else ()

    def adjusted(self, cells: Cells) -> tuple[Name, ...]:
        """The controls that are adjusted for linearly."""
        if not self.measure.adjusts_linearly:
            return ()
        return tuple(name for name in self.given if cells.variables[name].is_quantity)

    def has_nominal_cause(self, cells: Cells) -> bool:
        """Whether the source has no slope, but may stay in a regression as indicators."""
        return self.measure.has_units and cells.variables[self.source].basis == "nominal"

    def banded(self, cells: Cells) -> tuple[Name, ...]:
        """The latent ends, if the measure would take each person's value for a category."""
        ends = () if self.measure.needs_order else (*self.sources, self.target)
        return tuple(name for name in ends if cells.variables[name].is_latent)

    def resolved(self, cells: Cells) -> "Question":
        """The question with the measure that "auto" stands for on this pair."""
        if not self.measure.is_auto:
            return self
        ends = [cells.variables[name] for name in (self.source, self.target)]
        name = "gk_tau" if any(map(is_taken_as_nominal, ends)) else "somers_d"
        return replace(self, measure=MEASURES[name], is_guessed=True)

    def obstacle(self, cells: Cells) -> Notes:
        """Why the question has no answer whatever the counts, if that is so."""
        measure, given, edge = self.measure, self.given, [(self.source, self.target)]
        if given and not measure.takes_controls:
            instead = MEASURES["tau_b" if measure.signed else "gk_tau"]
            return note("no_partial_form", measure=measure, edge=edge, given=given, instead=instead)
        if measure.ranks_one_control and len(given) != 1:
            return note("not_one_control", measure=measure, edge=edge, controls=len(given))
        if self.has_nominal_cause(cells):
            return note("nominal_cause", name=self.source)
        unordered = [name for name in self.ranked if not cells.variables[name].ordered]
        return note("unknown_order", measure=measure, names=unordered) if unordered else ()


def is_taken_as_nominal(variable: Variable) -> bool:
    """Whether "auto" finds no order. A scale with a stray "Refused" is left to be refused."""
    return not variable.is_quantity and not variable.spoilers


def _warn_of_guesses(questions: Sequence[Question], cells: Cells) -> None:
    guessed = {name for q in questions if q.is_guessed for name in (q.source, q.target)}
    ranked = {name for q in questions for name in q.ranked}
    ends = {name for q in questions for name in (*q.sources, q.target)}
    variables = cells.variables.values()
    at_stake = (
        v for v in variables if v.name in guessed | ranked or (v.name in ends and v.is_ticks)
    )
    warn_of_guesses(at_stake, guessed, cells)


def check_questions(questions: Sequence[Question], cells: Cells) -> None:
    """Refuse constant variables, unknown orders, and controls that a measure cannot take."""
    for name in dict.fromkeys(name for q in questions for name in (*q.sources, q.target)):
        levels = cells.variables[name].levels
        if len(levels) < 2:
            raise DataError(
                f"{name!r} is constant: it is {levels.tolist()[0]!r} in every usable row, so "
                "nothing can be associated with it. Leave it out, or check which rows were kept."
            )
    needs = {
        name: q.measure.name
        for q in reversed(questions)
        for name in q.ranked[q.has_nominal_cause(cells) :]
    }
    if ranked := [variable for name, variable in cells.variables.items() if name in needs]:
        at_fault = next((variable for variable in ranked if not variable.ordered), ranked[0])
        require_order(ranked, needs[at_fault.name])
    _warn_of_guesses(questions, cells)
    for question in (q for q in questions if not q.has_nominal_cause(cells)):
        if obstacle := question.obstacle(cells):
            raise PathcatError(worded(obstacle))
