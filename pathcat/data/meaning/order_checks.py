"""Refuse variables whose order is unknown."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from pathcat.audience import audience
from pathcat.basics.arrays import Name
from pathcat.data.meaning.guesses import order_to_settle
from pathcat.data.meaning.labels.bands import numbers_in
from pathcat.data.meaning.labels.label_order import is_known_answer, label_ranks
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.labels.worded_ends import BLANK_ORDER, Rating, completed
from pathcat.data.meaning.variable import Variable
from pathcat.errors import OrderError, listing, measure_name, option
from pathcat.notes import note, worded

# Variables with the same fault share a sentence of the error.
_ByStrayLevels: TypeAlias = dict[tuple[Any, ...], list[Variable]]
_ByAnswers: TypeAlias = dict[frozenset[Any], list[Variable]]

# How much a message lists: the names of a long battery, and a whole scale. These are judgements.
_MOST_NAMES = 50
_MOST_ANSWERS = 12
_MOST_STRAY_LEVELS = 8


def require_order(variables: Sequence[Variable], measure: str, may_be_nominal: bool = True) -> None:
    """Raise one error for all the variables that cannot be ranked."""
    nominal = [variable for variable in variables if variable.basis == "nominal"]
    if nominal:
        raise nominal_order_error(measure, nominal[0].name)
    unordered = [variable for variable in variables if not variable.ordered]
    if not unordered:
        return
    for variable in unordered:
        if variable.is_ticks:
            raise _ticks_error(measure, variable)
    for variable in unordered:
        if variable.misspellings:
            raise _misspelling_error(variable)
    raise _unknown_order_error(measure, unordered, may_be_nominal)


def nominal_order_error(measure: str, name: Name) -> OrderError:
    """Return the error for a signed measure on a variable that the user has called nominal."""
    return OrderError(
        f"{measure} needs the order of {name!r}, but {option('nominal')} says that it has none. "
        f"Use {option('measure', 'auto')}, which values its edges with {measure_name('gk_tau')} "
        f"and the others with {measure_name('somers_d')}, or pass it in {option('covariates')}."
    )


def order_with_misspellings_merged(variable: Variable) -> list[Any]:
    """Return the order of a scale, with each misspelt step merged into the right one."""
    steps = [level for level in _answers(variable) if level not in variable.misspellings]
    ranks = label_ranks(map(str, steps)) or ()
    order = []
    for _, step in sorted(zip(ranks, steps, strict=True)):
        misspellings = [wrong for wrong, right in variable.misspellings.items() if right == step]
        order.append([step, *misspellings] if misspellings else step)
    return order


def may_be_answers(stray: Sequence[Any]) -> bool:
    """Whether words among numbers look like a step of the scale, which must not be dropped."""
    texts = [str(level) for level in stray if not is_non_answer(level)]
    if any(numbers_in(text) or is_known_answer(text) for text in texts):
        return True
    return len(texts) > 1 and label_ranks(texts) is not None


def _ticks_error(measure: str, variable: Variable) -> OrderError:
    name = variable.name
    reason = note("ticks", name=name, levels=variable.levels.tolist(), split=[name])
    return OrderError(f"{measure} needs an order. {worded(reason)}")


def _misspelling_error(variable: Variable) -> OrderError:
    return OrderError(
        f"{variable.name!r} is a scale but for {listing(variable.misspellings)}, which looks like "
        f"{listing(variable.misspellings.values())} misspelt. If so, merge them with "
        f"{option('order', {variable.name: order_with_misspellings_merged(variable)})}."
    )


def _unknown_order_error(
    measure: str, variables: Sequence[Variable], may_be_nominal: bool
) -> OrderError:
    """Say which variables have stray levels and which are unknown text, and then what to type."""
    with_strays: _ByStrayLevels = {}
    unknown_text: _ByAnswers = {}
    ratings = _ratings(variables)
    for variable in variables:
        stray = variable.non_answers + variable.placeholders
        is_rating = variable.name in ratings
        if not stray and not is_rating:
            stray = variable.stray_levels
        if stray:
            with_strays.setdefault(tuple(stray), []).append(variable)
        if not (variable.stray_levels or variable.placeholders or is_rating):
            unknown_text.setdefault(frozenset(_answers(variable)), []).append(variable)

    faults = [_stray_levels_fault(measure, group, stray) for stray, group in with_strays.items()]
    faults += _rating_faults(measure, ratings)
    faults += [_unknown_text_fault(measure, group) for group in unknown_text.values()]

    remedies = _remedies_for_strays(with_strays)
    if ratings:
        remedies += _remedies_for_ratings(ratings, with_strays)
    if unknown_text:
        remedies.append(_remedy_for_unknown_text(unknown_text))
    if may_be_nominal:
        rated = [variable for variable in variables if variable.name in ratings]
        remedies.append(_remedy_if_nominal([*unknown_text.values(), *with_strays.values(), rated]))
    separator = "\n" if len(faults) > 1 else " "
    return OrderError(separator.join([*faults, " ".join(remedies)]))


def _ratings(variables: Sequence[Variable]) -> dict[Name, Rating]:
    """Return the ratings with words among their numbers, each with all the answers on offer."""
    found = {variable.name: variable.rating for variable in variables if variable.rating}
    return {name: completed(rating, list(found.values())) for name, rating in found.items()}


def _rating_faults(measure: str, ratings: Mapping[Name, Rating]) -> list[str]:
    names_by_words: dict[tuple[str, ...], list[Name]] = {}
    for name, rating in ratings.items():
        names_by_words.setdefault(rating.words, []).append(name)
    return [_words_fault(measure, names, words) for words, names in names_by_words.items()]


def _words_fault(measure: str, names: Sequence[Name], words: Sequence[Any]) -> str:
    return (
        f"{measure} needs the order of {listing(names, _MOST_NAMES)}, which holds numbers but also "
        f"{listing(words)}."
    )


def _remedies_for_ratings(ratings: Mapping[Name, Rating], with_strays: _ByStrayLevels) -> list[str]:
    """Offer to place the words at the ends, and to drop only those that are not understood."""
    names_by_order: dict[tuple[Any, ...], list[Name]] = {}
    for name, rating in ratings.items():
        names_by_order.setdefault(tuple(rating.order), []).append(name)
    orders = {}
    for order, names in names_by_order.items():
        orders[tuple(names) if len(names) > 1 else names[0]] = list(order)
    remedies = [
        f"Place those in {option('order', orders)}, as the questionnaire has them: check which end "
        "is which, and list any answer that nobody chose."
    ]
    unknown = {
        name: list(found.words) for name, found in ratings.items() if not found.is_understood
    }
    if unknown and not with_strays:  # A second `missing=` would take the place of the first.
        remedies.append(f"Only if they are no answers, add {option('missing', unknown)} instead.")
    return remedies


def _stray_levels_fault(measure: str, group: Sequence[Variable], stray: Sequence[Any]) -> str:
    if group[0].non_answers or group[0].placeholders:
        names = listing(_names(group), _MOST_NAMES)
        return f"{measure} would rank {listing(stray)} among the answers to {names}."
    return _words_fault(measure, _names(group), stray)


def _unknown_text_fault(measure: str, group: Sequence[Variable]) -> str:
    names = listing(_names(group), _MOST_NAMES)
    answers = listing(_answers(group[0]), _MOST_ANSWERS)
    return f"{measure} needs the order of {names}, whose levels are text: {answers}."


def _remedies_for_strays(with_strays: _ByStrayLevels) -> list[str]:
    """Offer to drop stray levels, but only to place those that may be answers."""
    stray_by_name = {}
    for stray, group in with_strays.items():
        for variable in group:
            stray_by_name[variable.name] = list(stray[:_MOST_STRAY_LEVELS])
    to_place = {name: BLANK_ORDER for name, stray in stray_by_name.items() if may_be_answers(stray)}
    to_drop = {name: stray for name, stray in stray_by_name.items() if name not in to_place}

    remedies = []
    if to_place:
        remedies.append(
            f"Place those in {option('order', to_place)}, or write them as numbers in the data."
        )
    if to_drop:
        remedies.append(f"Add {option('missing', to_drop)}, or place them with {option('order')}.")
    return remedies


def _remedy_for_unknown_text(unknown_text: _ByAnswers) -> str:
    blanks = {}
    for group in unknown_text.values():
        key = tuple(_names(group)) if len(group) > 1 else group[0].name
        blanks[key] = order_to_settle(group[0])
    return f"Write out the levels, lowest first, in {option('order', blanks)}."


def _remedy_if_nominal(groups: Sequence[Sequence[Variable]]) -> str:
    names = dict.fromkeys(variable.name for group in groups for variable in group)
    return audience().advice_if_no_order(list(names))


def _names(variables: Sequence[Variable]) -> list[Name]:
    return [variable.name for variable in variables]


def _answers(variable: Variable) -> list[Any]:
    return [level for level in variable.levels.tolist() if level not in variable.non_answers]
