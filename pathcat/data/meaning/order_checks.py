"""Refuse variables whose order is unknown, and warn of orders that may not be meant."""

from collections.abc import Sequence
from typing import Any

from pathcat.basics.arrays import Name
from pathcat.data.meaning.labels.label_order import label_ranks
from pathcat.data.meaning.labels.non_answers import is_misplaced_last
from pathcat.data.meaning.spelling import spelling
from pathcat.data.meaning.variable import MOST_TEXT_LEVELS, Variable
from pathcat.errors import OrderError, listing, option
from pathcat.notes import note, warn

_BLANK_ORDER = ["LOWEST", "...", "HIGHEST"]  # Pasted as it stands, this is refused.


def require_order(variables: Sequence[Variable], measure: str, may_be_nominal: bool = True) -> None:
    """Raise one error for all the variables that cannot be ranked."""
    for variable in (variable for variable in variables if variable.basis == "nominal"):
        raise no_order(measure, variable.name)
    faulty = [variable for variable in variables if not variable.ordered]
    if not faulty:
        for variable in variables:
            warn_of_doubtful_order(variable)
        return
    spoilt: dict[tuple[Any, ...], list[Variable]] = {}
    unknown: dict[frozenset[Any], list[Variable]] = {}
    for variable in faulty:
        if stray := variable.non_answers or variable.spoilers:
            spoilt.setdefault(tuple(stray), []).append(variable)
        if not variable.spoilers:
            unknown.setdefault(frozenset(_answers(variable)), []).append(variable)
    lines = [_on_stray(measure, alike, list(stray)) for stray, alike in spoilt.items()]
    lines += [
        f"{measure} needs the order of {listing(_names(alike), 50)}, whose levels are text: "
        f"{listing(_answers(alike[0]), 12)}."
        for alike in unknown.values()
    ]
    remedies = " ".join(_remedies(spoilt, unknown)[: None if may_be_nominal else -1])
    raise OrderError(("\n" if len(lines) > 1 else " ").join([*lines, remedies]))


def _names(variables: Sequence[Variable]) -> list[Name]:
    return [variable.name for variable in variables]


def _answers(variable: Variable) -> list[Any]:
    return [level for level in variable.levels.tolist() if level not in variable.non_answers]


def _on_stray(measure: str, alike: Sequence[Variable], stray: list[Any]) -> str:
    names = listing(_names(alike), 50)
    if alike[0].non_answers:
        return f"{measure} would rank {listing(stray)} among the answers to {names}."
    return f"{measure} needs the order of {names}, which holds numbers but also {listing(stray)}."


def _remedies(
    spoilt: dict[tuple[Any, ...], list[Variable]], unknown: dict[frozenset[Any], list[Variable]]
) -> list[str]:
    remedies = []
    if spoilt:
        codes = {v.name: list(stray[:8]) for stray, alike in spoilt.items() for v in alike}
        remedies.append(f"Add {option('missing', codes)}, or place them with {option('order')}.")
    if unknown:
        keys = [tuple(_names(alike)) if alike[1:] else alike[0].name for alike in unknown.values()]
        blanks = option("order", dict.fromkeys(keys, _BLANK_ORDER))
        remedies.append(f"Write out the levels, lowest first, in {blanks}.")
    names = dict.fromkeys(v.name for alike in (*unknown.values(), *spoilt.values()) for v in alike)
    remedies.append(
        f"If {'one' if len(names) > 1 else 'it'} has no order, name it as in "
        f"{option('nominal', list(names)[:1])} and use {option('measure', 'auto')} or gk_tau, or "
        f"pass it in {option('covariates')}."
    )
    return remedies


def no_order(measure: str, name: Name) -> OrderError:
    """The error for a signed measure on a variable that the user has called nominal."""
    return OrderError(
        f"{measure} needs the order of {name!r}, but {option('nominal')} says that it has none. "
        f"Use {option('measure', 'auto')}, which values its edges with gk_tau and the others with "
        f"somers_d, or pass it in {option('covariates')}."
    )


def warn_of_doubtful_order(variable: Variable) -> None:
    """Warn of an order that is the alphabet's, or that the labels or the file speak against."""
    name = variable.name
    if variable.basis == "alphabet":
        low, high = variable.levels[[0, -1]].tolist()
        warn(note("alphabetical_order", name=name, low=low, high=high, order={name: [low, high]}))
    if variable.basis not in ("declared", "codes") or len(variable.levels) > MOST_TEXT_LEVELS:
        return
    levels = variable.levels.tolist()
    if not all(isinstance(level, str) for level in levels):
        return
    if ranks := label_ranks(levels):
        _warn_if_jumbled(variable, ranks)
    elif variable.basis == "codes" and len(levels) > 2:
        _warn_if_no_scale(variable)


def _warn_if_jumbled(variable: Variable, ranks: Sequence[int]) -> None:
    levels, rising = variable.levels.tolist(), sorted(ranks)
    # Files often code a scale from the top. In a categorical, that may be the alphabet's doing.
    is_meant = variable.basis == "codes" or levels != sorted(levels, key=str.casefold)
    if list(ranks) != rising and not (list(ranks) == rising[::-1] and is_meant):
        usual = [level for _, level in sorted(zip(ranks, levels, strict=True))]
        warn(note("unusual_order", name=variable.name, levels=levels, order={variable.name: usual}))


def _warn_if_no_scale(variable: Variable) -> None:
    name, levels = variable.name, variable.levels.tolist()
    if is_misplaced_last(levels[-1]):
        remedies = {"missing": {name: levels[-1:]}, "nominal": [name]}
        warn(note("misplaced_level", name=name, last=levels[-1], others=levels[:-1], **remedies))
    elif variable.marked_nominal and all(isinstance(spelling(level), str) for level in levels):
        warn(note("marked_nominal", name=name, levels=levels, nominal=[name]))
