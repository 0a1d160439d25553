"""A first guess at each column's settings, with the doubts that a user should look at."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

import pandas as pd

from pathcat.basics.progress import tracked
from pathcat.data.describing import Description, alone, described
from pathcat.data.meaning.evidence import by_numbers
from pathcat.data.meaning.guesses import doubt_about
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.order_checks import may_be_answers, with_slips_merged
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import DataRequest
from pathcat.notes import Severity, note, worded

MOST_LISTED = 60


class Kind(StrEnum):
    """What a column is taken to be."""

    ORDERED = "ordered"
    NOMINAL = "no order"
    NUMBER = "a number"
    UNUSABLE = "empty or constant"


@dataclass(frozen=True)
class Guess:
    """A column, as it is once the `settings` apply. They are the `repairs`, and what is sure.

    Each is under its key of a study file. `offers` are settings that would settle the `doubts`.
    """

    raw: Description
    column: Description
    kind: Kind
    settings: dict[str, Any] = field(default_factory=dict)
    doubts: Sequence[str] = ()
    offers: dict[str, Any] = field(default_factory=dict)
    repairs: dict[str, Any] = field(default_factory=dict)

    @property
    def is_free_text(self) -> bool:
        """Whether it holds names or sentences, which nobody wants to put in order."""
        is_long = self.kind is Kind.NOMINAL and len(self.column.sizes) > MOST_LISTED
        return is_long and "split" not in self.offers


def guesses(frame: pd.DataFrame, request: DataRequest) -> list[Guess]:
    """One for each variable of the request."""
    parts = tracked(
        ((one, 1) for one in alone(frame, request)),
        len(request.variables),
        "Looking at each column",
    )
    found = [_guess(part, own, described(part, own)) for part, own in parts]
    return list(_with_whole_scales(found))


def _guess(frame: pd.DataFrame, request: DataRequest, column: Description) -> Guess:
    name, settings, doubts = column.name, dict[str, Any](), list[str]()
    raw = column
    for repair in (_without_non_answers, _without_spoilers):
        if column.variable is not None and (found := repair(column.variable, doubts)):
            dropped = [*settings.get("missing", ()), *found.get("missing", ())]
            settings |= found | ({"missing": dropped} if dropped else {})
            own = DataRequest(
                (name,),
                order={name: settings["order"]} if "order" in settings else None,
                missing=[*request.missing_codes(name), *dropped],
                counts=request.counts,
            )
            column = described(frame, own)
    if (variable := column.variable) is None or len(variable.levels) < 2:
        return Guess(raw, column, Kind.UNUSABLE)
    offers, sure = dict[str, Any](), {}
    if doubt := doubt_about(variable, is_guessed=True):
        doubts.append(worded(doubt.reason, as_prose=True))
        likeliest = doubt.order if doubt.kind == "unusual_order" else _first_order(variable)
        offers |= {"split": True} if variable.is_ticks else {"order": likeliest, "nominal": True}
    for said in column.notes:
        if said.severity is Severity.MISLEADING and not (doubt and said.kind == doubt.kind):
            doubts.append(worded((said,), as_prose=True))
            offers |= {"missing": codes[name]} if (codes := said.particulars.get("missing")) else {}
    if not doubt and name not in request.nominal and variable.basis != "given":
        sure = _sure_of(frame, variable)
    return Guess(raw, column, _kind_of(variable), sure | settings, doubts, offers, settings)


def _without_non_answers(variable: Variable, doubts: list[str]) -> dict[str, Any]:
    return {"missing": variable.non_answers} if variable.non_answers else {}


def _without_spoilers(variable: Variable, doubts: list[str]) -> dict[str, Any]:
    """What a fit would refuse is mended in the likeliest way, and marked."""
    if not (stray := variable.spoilers):
        return {}
    if variable.slips:
        doubts.append(worded(note("slips_merged", stray=stray), as_prose=True))
        return {"order": with_slips_merged(variable)}
    order = by_numbers(list(map(str, variable.levels))) if may_be_answers(stray) else None
    doubts.append(
        worded(note("words_placed" if order else "words_dropped", stray=stray), as_prose=True)
    )
    return {"order": order} if order else {"missing": stray}


def _kind_of(variable: Variable) -> Kind:
    if not variable.is_quantity:
        return Kind.NOMINAL
    is_long = len(variable.levels) > (11 if variable.basis == "numbers" else MOST_LISTED)
    return Kind.NUMBER if is_long else Kind.ORDERED


def _first_order(variable: Variable) -> list[Any]:
    levels = variable.levels.tolist()[:MOST_LISTED]
    return (variable.basis == "none" and by_numbers(list(map(str, levels)))) or levels


def _sure_of(frame: pd.DataFrame, variable: Variable) -> dict[str, Any]:
    """The guess as a setting, unless that would change the scores, as it would for numbers."""
    levels = variable.levels.tolist()
    if not variable.is_quantity:
        return {"nominal": True}
    if len(levels) > MOST_LISTED or not all(isinstance(level, str) for level in levels):
        return {}
    if variable.basis in ("codes", "declared"):  # Answers that nobody chose keep their places.
        levels = [one for one in frame.iloc[:, 0].cat.categories if not is_non_answer(one)]
    places = [levels.index(level) + 1 for level in variable.levels]
    return {"order": levels} if places == variable.scores.tolist() else {}


def _with_whole_scales(found: Sequence[Guess]) -> Iterator[Guess]:
    """Give an item that lacks an answer the whole order of its neighbours, and so their scores."""
    worded_ones = [
        one for one in found if one.column.variable and one.column.variable.basis == "labels"
    ]
    orders = {tuple(one.settings["order"]) for one in worded_ones if "order" in one.settings}
    names = {one.column.name for one in worded_ones if "order" in one.settings}
    for guess in found:
        if guess.column.name in names:
            own = guess.settings["order"]
            wider = (order for order in orders if [one for one in order if one in own] == own)
            whole = max(wider, key=lambda order: (len(order), order)) if own[2:] else own
            guess = replace(guess, settings=guess.settings | {"order": list(whole)})
        yield guess
