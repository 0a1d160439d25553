"""Kinds and orders that were guessed without good evidence, and the one warning that lists them.

"Guesses" in docs/data.md has the rules, and "Guessed orders" in docs/calibration.md their rates.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pathcat.basics.arrays import Name
from pathcat.data.cells import Cells
from pathcat.data.meaning import evidence
from pathcat.data.meaning.contradiction import contradicted_by
from pathcat.data.meaning.labels import kinds
from pathcat.data.meaning.labels.label_order import label_ranks
from pathcat.data.meaning.labels.non_answers import is_misplaced_last
from pathcat.data.meaning.labels.numbering import unnumbered
from pathcat.data.meaning.labels.worded_ends import BLANK_ORDER
from pathcat.data.meaning.variable import MOST_TEXT_LEVELS, Mark, Variable
from pathcat.notes import Notes, collecting, keep, note, warn

# The most numbers that may be codes of categories, as of a state or an occupation. A judgement.
_MOST_CODES = 60
# The most levels whose order is written out in a warning, or tested against the data. A judgement.
_MOST_STEPS = 12


@dataclass(frozen=True)
class Doubt:
    """Why a variable may have been misread, and how to settle it.

    `kind` and `particulars` are those of its note. `order` is the likeliest one, a blank, or None.
    If the order `only_lacks_evidence`, there is no warning when the user chose the measure, and so
    has said that there is an order.
    """

    variable: Variable
    kind: str
    order: list[Any] | None = None
    may_be_nominal: bool = True
    only_lacks_evidence: bool = False
    particulars: dict[str, Any] = field(default_factory=dict)

    @property
    def reason(self) -> Notes:
        """The doubt as a note, without what to type."""
        return self.with_advice()

    def with_advice(self, *advice: str, **remedies: Any) -> Notes:
        """Return the doubt as a note that ends in some advice, which `remedies` fill in."""
        return note(
            self.kind,
            *advice,
            name=self.variable.name,
            levels=self.variable.levels[:_MOST_CODES].tolist(),
            **self.particulars,
            **remedies,
        )


def warn_of_guesses(
    variables: Iterable[Variable],
    guessed: Iterable[Name] = (),
    cells: Cells | None = None,
    may_be_nominal: bool = True,
) -> None:
    """Give one warning for all the variables. For those `guessed`, pathcat chose the measure."""
    guessed = set(guessed)
    doubts = []
    for variable in variables:
        doubt = doubt_about(variable, variable.name in guessed, cells)
        if doubt is None:
            continue
        if not may_be_nominal:
            doubt = replace(doubt, may_be_nominal=False)
        doubts.append(doubt)

    for doubt in doubts:
        keep(_notes_with_remedies([doubt]))
    worth_a_warning = [
        doubt for doubt in doubts if doubt.variable.name in guessed or not doubt.only_lacks_evidence
    ]
    if worth_a_warning:
        with collecting():  # Each is kept already, as a caution of its own.
            warn(_notes_with_remedies(worth_a_warning))


def _notes_with_remedies(doubts: Sequence[Doubt]) -> Notes:
    """Return the reasons, and at their end one `order=` and one `nominal=` for all."""
    order = {doubt.variable.name: doubt.order for doubt in doubts if doubt.order}
    nominal = [doubt.variable.name for doubt in doubts if doubt.may_be_nominal]
    advice = []
    if nominal:
        advice.append("settle_nominal")
    if order:
        advice.append("settle_order")

    notes: Notes = ()
    for doubt in doubts[:-1]:
        notes += doubt.reason
    return notes + doubts[-1].with_advice(*advice, order=order, nominal=nominal)


def doubt_about(variable: Variable, is_guessed: bool, cells: Cells | None = None) -> Doubt | None:
    """Return the gravest doubt about a variable's order, or its kind too if that `is_guessed`."""
    if variable.basis in ("given", "nominal") or len(variable.levels) > MOST_TEXT_LEVELS:
        return None
    if variable.basis == "numbers":
        if is_guessed and not variable.nominal:
            return _doubt_about_numbers(variable, cells)
        return None
    levels = variable.levels.tolist()
    # A workbook keeps numbers as such among words, where a CSV has only text.
    readable = str | int | float if variable.basis == "none" else str
    if not all(isinstance(level, readable) for level in levels) or variable.stray_levels:
        return None
    if variable.basis == "alphabet":
        return _doubt_about_sorted_pair(variable)
    if variable.basis == "none":
        return _doubt_about_unordered_text(variable, is_guessed)
    if variable.basis == "labels" and not _are_numbered(levels):
        return None
    return _doubt_about_codes(variable, cells)


def order_to_settle(variable: Variable) -> list[Any]:
    """Return the order to offer for text that has none: its R factor's, a rating's, or a blank."""
    if 0 < len(variable.factor_order) <= _MOST_STEPS and not variable.non_answers:
        return list(variable.factor_order)
    if variable.rating:
        return variable.rating.order
    return BLANK_ORDER


def _are_numbered(levels: Sequence[str]) -> bool:
    return all(unnumbered(level) != level for level in levels)


def _has_nominal_name(variable: Variable) -> bool:
    return _nominal_sign(variable) is not None


def _nominal_sign(variable: Variable) -> str | None:
    """Say whether its "name" or its "label" speaks against an order. The label knows better."""
    label = variable.label or ""
    if kinds.is_nominal_name(variable.name) and not kinds.speaks_of_degree(label):
        return "name"
    return "label" if kinds.is_nominal_label(label) else None


def _doubt_about_numbers(variable: Variable, cells: Cells | None) -> Doubt | None:
    """Doubt a few whole numbers, if there is a sign that they are codes of categories."""
    levels = variable.levels.tolist()
    if not 2 < len(levels) <= _MOST_CODES:
        return None
    has_fractions = (variable.scores % 1).any()
    if has_fractions:
        return None
    order = levels if len(levels) <= _MOST_STEPS else None
    if variable.mark is Mark.FACTOR:
        return Doubt(variable, "unordered_factor", order)
    sign = _nominal_sign(variable)
    if sign is not None:
        return Doubt(variable, "named_as_kind", order, particulars={"sign": sign})
    return _doubt_from_data(variable, cells, may_turn=True)


def _doubt_about_sorted_pair(variable: Variable) -> Doubt | None:
    """Doubt two levels of text that only the alphabet has put in order."""
    levels = variable.levels.tolist()
    if evidence.are_sexes(levels):
        return None
    ends = {"low": levels[0], "high": levels[-1]}
    return Doubt(variable, "alphabetical_order", levels, may_be_nominal=False, particulars=ends)


def _doubt_about_unordered_text(variable: Variable, is_guessed: bool) -> Doubt | None:
    """Doubt text that is taken as nominal: it may be ticks, or a scale in unknown words."""
    if variable.is_ticks:
        particulars = {"split": [variable.name]}
        return Doubt(variable, "ticks", order=None, may_be_nominal=False, particulars=particulars)
    if not is_guessed or len(variable.levels) < 3 or _has_nominal_name(variable):
        return None
    return Doubt(variable, "unread_labels", order_to_settle(variable))


def _doubt_about_codes(variable: Variable, cells: Cells | None) -> Doubt | None:
    """Doubt the order of a file's codes, of a declared type, or of numbers that lead the text."""
    levels = variable.levels.tolist()
    labels = levels
    if _are_numbered(levels):
        labels = [unnumbered(level) for level in levels]
    ranks = label_ranks(labels) if all(labels) else None
    if ranks:
        return _doubt_about_known_scale(variable, ranks)

    is_declared = variable.basis == "declared" and variable.mark is not Mark.ENUM
    if is_declared or len(levels) < 3 or evidence.has_bare_steps(labels):
        return None
    if is_misplaced_last(levels[-1]):
        last = {"last": levels[-1], "others": levels[:-1], "missing": {variable.name: levels[-1:]}}
        return Doubt(variable, "misplaced_level", BLANK_ORDER, particulars=last)
    if evidence.is_alphabetical(labels):
        return Doubt(variable, "alphabetical_codes", BLANK_ORDER)
    if evidence.has_monotone_amounts(labels) or evidence.is_read_in_part(labels):
        return None
    contradiction = _doubt_from_data(variable, cells, may_turn=False)
    if contradiction is not None:
        return contradiction

    is_battery = variable.mark is Mark.BATTERY and evidence.shares_words(labels)
    if (is_battery or variable.mark is Mark.ORDINAL) and not _has_nominal_name(variable):
        return None
    order = levels if len(levels) <= _MOST_STEPS else BLANK_ORDER
    if variable.mark is Mark.NOMINAL:
        return Doubt(variable, "marked_nominal", order)
    return Doubt(variable, "unread_codes", order, only_lacks_evidence=True)


def _doubt_about_known_scale(variable: Variable, ranks: Sequence[int]) -> Doubt | None:
    """Doubt codes that jumble a scale. `ranks` are those that the labels' own words give."""
    levels = variable.levels.tolist()
    if list(ranks) == sorted(ranks):
        return None
    if list(ranks) == sorted(ranks, reverse=True):
        # Files often code a scale from the top. But that may be the alphabet's doing.
        is_coded_pair = variable.basis != "declared" and len(levels) == 2
        if is_coded_pair or not evidence.is_alphabetical(levels):
            return None
    usual_order = [level for _, level in sorted(zip(ranks, levels, strict=True))]
    return Doubt(variable, "unusual_order", usual_order, may_be_nominal=False)


def _doubt_from_data(variable: Variable, cells: Cells | None, may_turn: bool) -> Doubt | None:
    """Doubt an order along which a strong association goes up and down."""
    if cells is None or not cells.whole or len(variable.levels) > _MOST_STEPS:
        return None
    other = contradicted_by(variable.name, cells, may_turn)
    if other is None:
        return None
    return Doubt(variable, "contradicted_order", BLANK_ORDER, particulars={"other": other})
