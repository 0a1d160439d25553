"""A first guess at each column's settings, with the doubts that a user should look at."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

import pandas as pd

from pathcat.basics.progress import tracked
from pathcat.data.describing import Description, describe_one, split_by_variable
from pathcat.data.meaning.evidence import sorted_by_numbers
from pathcat.data.meaning.guesses import doubt_about
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.labels.numbering import unnumbered
from pathcat.data.meaning.labels.offer import offer_of
from pathcat.data.meaning.labels.vocabulary import has_letters
from pathcat.data.meaning.labels.worded_ends import Rating, completed
from pathcat.data.meaning.order_checks import may_be_answers, order_with_misspellings_merged
from pathcat.data.meaning.spelling import loose_text
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import DataRequest
from pathcat.notes import Notes, Severity, note
from pathcat.study_files.withholding import withheld_levels

# Both are judgements.
MOST_LISTED = 60  # With more levels, a column is a number or free text, and they are not listed.
_MOST_NUMBERED_LEVELS = 11  # A rating from 0 to 10 is ordered. With more values, it is a number.


class Kind(StrEnum):
    """What a column is taken to be."""

    ORDERED = "ordered"
    NOMINAL = "no order"
    NUMBER = "a number"
    UNUSABLE = "empty or constant"
    DUPLICATED = "several columns have this name"


@dataclass(frozen=True)
class Guess:
    """What one column is taken to be.

    Attributes
    ----------
    raw, column
        The column as it was read, and as it is once the repairs apply.
    settings
        The repairs, and whatever else is sure. Each stands under its key of a study file.
    doubts, offers
        What the user should look at, and the settings that would settle it.
    repairs
        The settings without which a fit would refuse the column.
    """

    raw: Description
    column: Description
    kind: Kind
    settings: dict[str, Any] = field(default_factory=dict)
    doubts: Sequence[Notes] = ()
    offers: dict[str, Any] = field(default_factory=dict)
    repairs: dict[str, Any] = field(default_factory=dict)

    @property
    def rating(self) -> Rating | None:
        """The rating that it may be, if words among its numbers are still to be placed."""
        return None if self.column.variable is None else self.column.variable.rating

    @property
    def is_free_text(self) -> bool:
        """Whether it holds names or sentences, which nobody wants to put in order."""
        is_long = self.kind is Kind.NOMINAL and len(self.column.sizes) > MOST_LISTED
        has_numbers = self.column.variable is not None and bool(self.column.variable.stray_levels)
        return is_long and "split" not in self.offers and not has_numbers


def guesses(frame: pd.DataFrame, request: DataRequest) -> list[Guess]:
    """Return a guess for each variable of the request."""
    steps = ((part, 1) for part in split_by_variable(frame, request))
    parts = tracked(steps, len(request.variables), "Looking at each column")
    separate = [_guess(its_frame, its_request) for its_frame, its_request in parts]
    return _with_whole_ratings(_with_whole_scales(separate))


def _guess(frame: pd.DataFrame, request: DataRequest) -> Guess:
    """Guess at the one variable of a request."""
    raw = describe_one(frame, request)
    n_columns = frame.columns.tolist().count(raw.name)
    if n_columns > 1:
        doubt = note("duplicated_name", name=raw.name, columns=n_columns)
        return Guess(raw, raw, Kind.DUPLICATED, doubts=[doubt])
    column, repairs, doubts = _repaired(frame, request, raw)
    variable = column.variable
    if variable is None or len(variable.levels) < 2:
        return Guess(raw, column, Kind.UNUSABLE)

    offers: dict[str, Any] = {}
    sure: dict[str, Any] = {}
    order_doubt = doubt_about(variable, is_guessed=True)
    if variable.rating:
        doubts.append(note("words_in_rating", stray=list(variable.rating.words)))
        offers = {"order": variable.rating.order}
        if not variable.rating.is_understood:
            offers |= {"missing": list(variable.rating.words), "nominal": True}
    elif order_doubt:
        doubts.append(order_doubt.reason)
        if variable.is_ticks:
            offers = {"split": True}
        elif order_doubt.kind == "unusual_order":
            offers = {"order": order_doubt.order, "nominal": True}
        else:
            offers = {"order": _order_to_offer(variable), "nominal": True}
    elif (
        raw.name not in request.nominal and variable.basis != "given" and not variable.stray_levels
    ):
        sure = _sure_settings(frame, variable)

    for warning in column.notes:
        if warning.severity is not Severity.MISLEADING:
            continue
        if order_doubt and warning.kind == order_doubt.kind:  # It has been said.
            continue
        doubts.append((warning,))
        missing_codes = warning.particulars.get("missing")
        if missing_codes:
            offers["missing"] = missing_codes[raw.name]
    return Guess(raw, column, _kind_of(variable), sure | repairs, doubts, offers, repairs)


def _repaired(
    frame: pd.DataFrame, request: DataRequest, raw: Description
) -> tuple[Description, dict[str, Any], list[Notes]]:
    """Mend what a fit would refuse, but drop nothing that may be an answer.

    Return the column as it is then, the repairs and the doubts.
    """
    column = raw
    repairs: dict[str, Any] = {}
    if column.variable is not None and (
        column.variable.non_answers or column.variable.placeholders
    ):
        repairs["missing"] = column.variable.non_answers + column.variable.placeholders
        column = _described_with(frame, request, repairs)

    variable = column.variable
    if variable is None or not variable.stray_levels or variable.rating:
        return column, repairs, []
    stray = variable.stray_levels
    if variable.misspellings:
        repairs["order"] = order_with_misspellings_merged(variable)
        kind_of_doubt = "slips_merged"
    elif not may_be_answers(stray):
        repairs["missing"] = [*repairs.get("missing", ()), *stray]
        kind_of_doubt = "words_dropped"
    elif order := _by_numbers_in_labels(variable.levels):
        repairs["order"] = order
        kind_of_doubt = "words_placed"
    else:
        kind_of_doubt = "words_unplaced"
    return _described_with(frame, request, repairs), repairs, [note(kind_of_doubt, stray=stray)]


def _with_whole_ratings(guesses: Sequence[Guess]) -> list[Guess]:
    """Offer a rating that lacks an answer the whole order of its neighbours."""
    ratings = [
        guess.rating for guess in guesses if guess.rating and not withheld_levels(guess.raw).any()
    ]
    whole = []
    for guess in guesses:
        if guess.rating:
            order = completed(guess.rating, ratings).order
            guess = replace(guess, offers=guess.offers | {"order": order})
        whole.append(guess)
    return whole


def _described_with(
    frame: pd.DataFrame, request: DataRequest, repairs: dict[str, Any]
) -> Description:
    (name,) = request.variables
    repaired = DataRequest(
        (name,),
        order={name: repairs["order"]} if "order" in repairs else None,
        missing=[*request.missing_codes(name), *repairs.get("missing", ())],
        counts=request.counts,
    )
    return describe_one(frame, repaired)


def _by_numbers_in_labels(levels: Sequence[Any]) -> list[str] | None:
    return sorted_by_numbers([str(level) for level in levels])


def _kind_of(variable: Variable) -> Kind:
    if not variable.is_quantity:
        return Kind.NOMINAL
    most_levels = _MOST_NUMBERED_LEVELS if variable.basis == "numbers" else MOST_LISTED
    return Kind.NUMBER if len(variable.levels) > most_levels else Kind.ORDERED


def _order_to_offer(variable: Variable) -> list[Any]:
    """Return the levels for the user to rearrange: by the numbers in them, or as they stand."""
    if variable.factor_order:
        return list(variable.factor_order[:MOST_LISTED])
    levels = variable.levels.tolist()[:MOST_LISTED]
    if variable.basis == "none":
        return _by_numbers_in_labels(levels) or levels
    return levels


def _sure_settings(frame: pd.DataFrame, variable: Variable) -> dict[str, Any]:
    """Return the guess as a setting, unless that would change the scores, as for numbers."""
    if not variable.is_quantity:
        return {"nominal": True}
    levels = variable.levels.tolist()
    if len(levels) > MOST_LISTED or not all(isinstance(level, str) for level in levels):
        return {}
    if variable.basis in ("codes", "declared") and not variable.factor_order:
        # Answers that nobody chose keep their places.
        categories = frame.iloc[:, 0].cat.categories
        levels = [level for level in categories if not is_non_answer(level)]
    if _would_change_range(variable, levels) or _has_merged_spellings(variable):
        return {}
    scores_if_listed = [levels.index(level) + 1 for level in variable.levels]
    if scores_if_listed == variable.scores.tolist():
        return {"order": levels}
    return {}


def _has_merged_spellings(variable: Variable) -> bool:
    """Whether some answer has a second spelling, which a list of the levels would leave out."""
    if variable.offer is None:
        return False
    scores = list(variable.offer.scores.values())
    return len(set(scores)) < len(scores)


def _would_change_range(variable: Variable, levels: Sequence[str]) -> bool:
    """Whether a list of the levels might lack an answer on offer, or hold a code with no label."""
    if variable.basis == "declared":
        return False
    if variable.offer is not None and variable.offer.is_numbered:
        return True  # Such a range is settled from all the items of a scale.
    if variable.basis == "codes" and any(map(has_letters, levels)) and not has_letters(levels[-1]):
        return True
    offer = offer_of([loose_text(unnumbered(level)) for level in levels])
    return offer is not None and offer.has_unchosen_steps


def _with_whole_scales(guesses: Sequence[Guess]) -> list[Guess]:
    """Give an item that lacks an answer the whole order of its neighbours, and so their scores."""
    orders = set()
    for guess in guesses:
        has_order = _is_ordered_by_labels(guess) and "order" in guess.settings
        if has_order and not withheld_levels(guess.raw).any():
            orders.add(tuple(guess.settings["order"]))
    whole_guesses = []
    for guess in guesses:
        if _is_ordered_by_labels(guess):
            whole = _longest_containing(guess.column.levels, orders)
            if len(whole) > len(guess.column.levels):
                guess = replace(guess, settings=guess.settings | {"order": whole})
        whole_guesses.append(guess)
    return whole_guesses


def _is_ordered_by_labels(guess: Guess) -> bool:
    variable = guess.column.variable
    if variable is None or variable.offer is None or "order" in guess.offers:
        return False
    return not variable.offer.is_numbered and not _has_merged_spellings(variable)


def _longest_containing(levels: list[Any], orders: set[tuple[Any, ...]]) -> list[Any]:
    """Return the longest of the orders that has all these levels, in the same sequence."""
    if len(levels) <= 2:  # Two answers are too few to tell which scale they are from.
        return list(levels)
    containing = [tuple(levels)]
    for order in orders:
        shared = [level for level in order if level in levels]
        if shared == levels:
            containing.append(order)
    return list(max(containing, key=lambda order: (len(order), order), default=levels))
