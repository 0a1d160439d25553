"""Refuse variables whose order is unknown."""

from collections.abc import Sequence
from typing import Any

from pathcat.basics.arrays import Name
from pathcat.data.meaning.guesses import BLANK_ORDER
from pathcat.data.meaning.labels.bands import numbers_in
from pathcat.data.meaning.labels.label_order import label_ranks
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.variable import Variable
from pathcat.errors import OrderError, listing, option
from pathcat.notes import note, worded


def require_order(variables: Sequence[Variable], measure: str, may_be_nominal: bool = True) -> None:
    """Raise one error for all the variables that cannot be ranked."""
    for variable in (variable for variable in variables if variable.basis == "nominal"):
        raise no_order(measure, variable.name)
    faulty = [variable for variable in variables if not variable.ordered]
    if not faulty:
        return
    for variable in (variable for variable in faulty if variable.is_ticks):
        said = note(
            "ticks", name=variable.name, levels=variable.levels.tolist(), split=[variable.name]
        )
        raise OrderError(f"{measure} needs an order. {worded(said)}")
    for variable in (variable for variable in faulty if variable.slips):
        raise _misspelt(variable)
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


def with_slips_merged(variable: Variable) -> list[Any]:
    """The order of a scale, with each misspelt step merged into the right one."""
    steps = [level for level in _answers(variable) if level not in variable.slips]
    ranked = sorted(zip(label_ranks(map(str, steps)) or (), steps, strict=True))
    merged = ([step, *(k for k, v in variable.slips.items() if v == step)] for _, step in ranked)
    return [group if group[1:] else group[0] for group in merged]


def _misspelt(variable: Variable) -> OrderError:
    return OrderError(
        f"{variable.name!r} is a scale but for {listing(variable.slips)}, which looks like "
        f"{listing(variable.slips.values())} misspelt. If so, merge them with "
        f"{option('order', {variable.name: with_slips_merged(variable)})}."
    )


def may_be_answers(stray: Sequence[Any]) -> bool:
    """Whether words among numbers look like a step of the scale, which must not be dropped."""
    texts = [str(level) for level in stray if not is_non_answer(level)]
    return any(map(numbers_in, texts)) or bool(texts[1:] and label_ranks(texts))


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
    codes = {v.name: list(stray[:8]) for stray, alike in spoilt.items() for v in alike}
    if steps := [name for name in codes if may_be_answers(codes[name])]:
        remedies.append(f"Place those in {option('order', dict.fromkeys(steps, BLANK_ORDER))}.")
    if codes := {name: stray for name, stray in codes.items() if name not in steps}:
        remedies.append(f"Add {option('missing', codes)}, or place them with {option('order')}.")
    if unknown:
        keys = [tuple(_names(alike)) if alike[1:] else alike[0].name for alike in unknown.values()]
        blanks = option("order", dict.fromkeys(keys, BLANK_ORDER))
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
