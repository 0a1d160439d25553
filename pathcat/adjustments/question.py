"""One association to be measured, and whether the data allow it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows
from pathcat.data.cells import Cells
from pathcat.data.meaning.guesses import warn_of_guesses
from pathcat.data.meaning.order_checks import require_order
from pathcat.data.meaning.variable import Variable
from pathcat.errors import DataError, PathcatError, measure_name
from pathcat.measures import MEASURES, Measure
from pathcat.notes import Notes, note, worded

# A measure that takes no order sees a long or latent end in so many bands, since each person's
# value would otherwise be a category of its own. They cost as many terms as a working model's
# curve, and keep nine tenths of the variance of a normal variable.
END_BANDS = 5


@dataclass(frozen=True)
class Question:
    """The association of a target with a source, given some controls.

    A multiple association has `more_sources`. The sources and the target are the question's ends.
    """

    measure: Measure
    source: Name
    target: Name
    given: tuple[Name, ...] = ()
    more_sources: tuple[Name, ...] = ()
    # Though the measure ignores an end's order, a long end is banded and the test uses ranks too.
    uses_order: bool = False
    operator: str = ""  # Under a joint fit, lavaan's operator if the answer is a parameter.
    as_implied: bool = False  # Under a joint fit, ask the model and not the freely related fit.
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
        if self.measure.ranks_target:
            return (self.target,)
        if not self.measure.needs_order:
            return ()
        if self.measure.ranks_one_control:
            return (*self.sources, self.target, *self.given)
        return (*self.sources, self.target)

    def adjusted(self, cells: Cells) -> tuple[Name, ...]:
        """Return the controls that are adjusted for linearly."""
        if not self.measure.adjusts_linearly:
            return ()
        return tuple(name for name in self.given if cells.variables[name].is_quantity)

    def has_nominal_cause(self, cells: Cells) -> bool:
        """Whether the source has no slope, but may stay in a regression as indicators."""
        return self.measure.has_units and cells.variables[self.source].basis == "nominal"

    @property
    def unranked_ends(self) -> tuple[Name, ...]:
        """The ends whose levels the measure takes for categories."""
        return tuple(name for name in (*self.sources, self.target) if name not in self.ranked)

    def resolved(self, cells: Cells) -> "Question":
        """Return the question with the measure that "auto" stands for on this pair."""
        if self.measure.ranks_target:
            return replace(self, uses_order=True)
        if not self.measure.is_auto:
            return self
        guessed = replace(self, is_guessed=True)
        if any(is_taken_as_nominal(cells.variables[name]) for name in (self.source, self.target)):
            return guessed.with_unsigned_measure(cells)
        return replace(guessed, measure=MEASURES["somers_d"])

    def with_unsigned_measure(self, cells: Cells) -> "Question":
        """Return the question with the measure that suits it, if some end has no order.

        That is epsilon squared for a long target, and otherwise tau. A latent target is always cut
        into the same bands, so it has no rounding for tau to hang on.
        """
        target = cells.variables[self.target]
        if not target.methods.keeps_order_of_ends:
            return replace(self, measure=MEASURES["gk_tau"])
        name = "epsilon_squared" if target.is_long and not target.is_latent else "gk_tau"
        return replace(self, measure=MEASURES[name], uses_order=True)

    def obstacle(self, cells: Cells) -> Notes:
        """Return a note if the question has no answer, whatever the counts."""
        measure = self.measure
        given = self.given
        edge = [(self.source, self.target)]
        if given and not measure.takes_controls:
            instead = MEASURES["tau_b" if measure.signed else "gk_tau"]
            return note("no_partial_form", measure=measure, edge=edge, given=given, instead=instead)
        if measure.ranks_one_control and len(given) != 1:
            return note("not_one_control", measure=measure, edge=edge, controls=len(given))
        if self.has_nominal_cause(cells):
            return note("nominal_cause", name=self.source)
        unordered = [name for name in self.ranked if not cells.variables[name].ordered]
        if unordered:
            return note("unknown_order", measure=measure, names=unordered)
        return ()


def is_taken_as_nominal(variable: Variable) -> bool:
    """Whether "auto" finds no order. A scale with a stray "Refused" is left to be refused."""
    return not variable.is_quantity and not variable.stray_levels


def check_questions(questions: Sequence[Question], cells: Cells) -> None:
    """Refuse constant variables, unknown orders, and controls that a measure cannot take."""
    _refuse_constant_ends(questions, cells)
    _require_orders(questions, cells)
    _warn_of_guesses(questions, cells)
    for question in questions:
        if question.has_nominal_cause(cells):  # Its edge gets a note, and the rest are fitted.
            continue
        obstacle = question.obstacle(cells)
        if obstacle:
            raise PathcatError(worded(obstacle))


def _ends(questions: Sequence[Question]) -> list[Name]:
    """Return every source and target once, in the order of the questions."""
    names: list[Name] = []
    for question in questions:
        names += [*question.sources, question.target]
    return list(dict.fromkeys(names))


def _refuse_constant_ends(questions: Sequence[Question], cells: Cells) -> None:
    for name in _ends(questions):
        levels = cells.variables[name].levels
        if len(levels) < 2:
            raise DataError(
                f"{name!r} is constant: it is {levels.tolist()[0]!r} in every usable row, so "
                "nothing can be associated with it. Leave it out, or check which rows were kept."
            )


def _require_orders(questions: Sequence[Question], cells: Cells) -> None:
    """Refuse variables whose order is needed and unknown, naming a measure that needs it."""
    needed_by: dict[Name, str] = {}  # The first measure that ranks each variable.
    for question in questions:
        names = question.ranked
        if question.has_nominal_cause(cells):
            names = names[1:]  # The source comes first, and enters as indicators.
        for name in names:
            needed_by.setdefault(name, question.measure.name)

    ranked = [variable for name, variable in cells.variables.items() if name in needed_by]
    if not ranked:
        return
    unordered = [variable for variable in ranked if not variable.ordered]
    at_fault = unordered[0] if unordered else ranked[0]
    require_order(ranked, measure_name(needed_by[at_fault.name]))


def _warn_of_guesses(questions: Sequence[Question], cells: Cells) -> None:
    """Warn of what was guessed about a variable, where the guess bears on an answer."""
    guessed: set[Name] = set()  # The variables from whose kinds "auto" chose a measure.
    ranked: set[Name] = set()
    for question in questions:
        if question.is_guessed:
            guessed.update((question.source, question.target))
        ranked.update(question.ranked)
    ends = set(_ends(questions))

    at_stake = []
    for variable in cells.variables.values():
        name = variable.name
        if name in guessed or name in ranked or (name in ends and variable.is_ticks):
            at_stake.append(variable)
    warn_of_guesses(at_stake, guessed, cells)
