"""Kinds and orders that were guessed without good evidence, and the one warning that lists them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pathcat.basics.arrays import Name
from pathcat.data.cells import Cells
from pathcat.data.meaning import evidence
from pathcat.data.meaning.contradiction import contradicted_by
from pathcat.data.meaning.labels.label_order import label_ranks
from pathcat.data.meaning.labels.non_answers import is_misplaced_last
from pathcat.data.meaning.labels.numbering import unnumbered
from pathcat.data.meaning.variable import MOST_TEXT_LEVELS, Mark, Variable
from pathcat.notes import Notes, collecting, keep, note, warn

BLANK_ORDER = ["LOWEST", "...", "HIGHEST"]  # Pasted as it stands, this is refused.
_MOST_CODES = 60  # Of a state or an occupation.
_MOST_STEPS = 12


@dataclass(frozen=True)
class Doubt:
    """Why a variable may have been misread, and how to settle it.

    `order` is the likeliest one, a blank, or None. A doubt that is only `for_want` of evidence
    is no warning if the user chose the measure, and so has said that there is an order.
    """

    variable: Variable
    kind: str
    order: list[Any] | None = None
    may_be_nominal: bool = True
    for_want: bool = False
    particulars: dict[str, Any] = field(default_factory=dict)

    @property
    def reason(self) -> Notes:
        """The doubt, without what to type."""
        return self.noted()

    def noted(self, *advice: str, **remedies: Any) -> Notes:
        """The doubt, and then some advice."""
        about = {"name": self.variable.name, "levels": self.variable.levels[:_MOST_CODES].tolist()}
        return note(self.kind, *advice, **about, **self.particulars, **remedies)


def warn_of_guesses(
    variables: Iterable[Variable],
    guessed: Iterable[Name] = (),
    cells: Cells | None = None,
    may_be_nominal: bool = True,
) -> None:
    """Give one warning for all the variables. For those `guessed`, pathcat chose the measure."""
    guessed = set(guessed)
    found = [doubt for one in variables if (doubt := doubt_about(one, one.name in guessed, cells))]
    found = [replace(one, may_be_nominal=one.may_be_nominal and may_be_nominal) for one in found]
    for doubt in found:
        keep(_with_remedies([doubt]))
    if said := [doubt for doubt in found if doubt.variable.name in guessed or not doubt.for_want]:
        with collecting():  # Each is kept already, as a caution of its own.
            warn(_with_remedies(said))


def _with_remedies(doubts: Sequence[Doubt]) -> Notes:
    """The reasons, and at their end one `order=` and one `nominal=` for all."""
    order = {one.variable.name: one.order for one in doubts if one.order}
    nominal = [one.variable.name for one in doubts if one.may_be_nominal]
    advice = "settle_nominal" * bool(nominal), "settle_order" * bool(order)
    *first, last = doubts
    return sum((one.reason for one in first), ()) + last.noted(
        *advice, order=order, nominal=nominal
    )


def doubt_about(variable: Variable, is_guessed: bool, cells: Cells | None = None) -> Doubt | None:
    """The gravest doubt about a variable's order, or about its kind too if that `is_guessed`."""
    if variable.basis in ("given", "nominal") or len(variable.levels) > MOST_TEXT_LEVELS:
        return None
    if variable.basis == "numbers":
        return _of_numbers(variable, cells) if is_guessed and not variable.nominal else None
    levels = variable.levels.tolist()
    if not all(isinstance(level, str) for level in levels) or variable.spoilers:
        return None
    if variable.basis == "alphabet":
        ends = {"low": levels[0], "high": levels[-1]}
        doubt = Doubt(variable, "alphabetical_order", levels, False, particulars=ends)
        return None if evidence.are_sexes(levels) else doubt
    if variable.basis == "none":
        return _of_unread(variable, is_guessed)
    if variable.basis == "labels" and not _is_numbered(levels):
        return None
    return _of_codes(variable, cells)


def _is_numbered(levels: Sequence[str]) -> bool:
    return all(unnumbered(level) != level for level in levels)


def _is_named_as_kind(variable: Variable) -> bool:
    return any(map(evidence.names_a_kind, (variable.name, variable.label or "")))


def _of_numbers(variable: Variable, cells: Cells | None) -> Doubt | None:
    levels = variable.levels.tolist()
    if not 2 < len(levels) <= _MOST_CODES or (variable.scores % 1).any():
        return None
    if variable.mark is Mark.FACTOR or _is_named_as_kind(variable):
        kind = "unordered_factor" if variable.mark is Mark.FACTOR else "named_as_kind"
        return Doubt(variable, kind, levels if len(levels) <= _MOST_STEPS else None)
    return _contradiction(variable, cells, may_turn=True)


def _of_unread(variable: Variable, is_guessed: bool) -> Doubt | None:
    if variable.is_ticks:
        return Doubt(variable, "ticks", None, False, particulars={"split": [variable.name]})
    if not is_guessed or len(variable.levels) < 3 or _is_named_as_kind(variable):
        return None
    return Doubt(variable, "unread_labels", BLANK_ORDER)


def _of_codes(variable: Variable, cells: Cells | None) -> Doubt | None:
    """The order is that of a file's codes, of a declared type, or of numbers that lead the text."""
    levels = variable.levels.tolist()
    words = list(map(unnumbered, levels)) if _is_numbered(levels) else levels
    is_declared = variable.basis == "declared" and variable.mark is not Mark.ENUM
    if ranks := all(words) and label_ranks(words):
        return _jumble(variable, ranks)
    if is_declared or len(levels) < 3 or evidence.has_bare_steps(words):
        return None
    if is_misplaced_last(levels[-1]):
        last = {"last": levels[-1], "others": levels[:-1], "missing": {variable.name: levels[-1:]}}
        return Doubt(variable, "misplaced_level", BLANK_ORDER, particulars=last)
    if evidence.is_alphabetical(words):
        return Doubt(variable, "alphabetical_codes", BLANK_ORDER)
    if evidence.has_rising_amounts(words) or evidence.is_read_in_part(words):
        return None
    if doubt := _contradiction(variable, cells, may_turn=False):
        return doubt
    is_battery = variable.mark is Mark.BATTERY and evidence.shares_words(words)
    if (is_battery or variable.mark is Mark.ORDINAL) and not _is_named_as_kind(variable):
        return None
    order = levels if len(levels) <= _MOST_STEPS else BLANK_ORDER
    if variable.mark is Mark.NOMINAL:
        return Doubt(variable, "marked_nominal", order)
    return Doubt(variable, "unread_codes", order, for_want=True)


def _jumble(variable: Variable, ranks: Sequence[int]) -> Doubt | None:
    levels, rising = variable.levels.tolist(), sorted(ranks)
    # Files often code a scale from the top. But that may be the alphabet's doing.
    is_pair = variable.basis != "declared" and len(levels) == 2
    is_meant = is_pair or not evidence.is_alphabetical(levels)
    if list(ranks) == rising or (list(ranks) == rising[::-1] and is_meant):
        return None
    usual = [level for _, level in sorted(zip(ranks, levels, strict=True))]
    return Doubt(variable, "unusual_order", usual, False)


def _contradiction(variable: Variable, cells: Cells | None, may_turn: bool) -> Doubt | None:
    if cells is None or not cells.whole or len(variable.levels) > _MOST_STEPS:
        return None
    if (other := contradicted_by(variable.name, cells, may_turn)) is None:
        return None
    return Doubt(variable, "contradicted_order", BLANK_ORDER, particulars={"other": other})
