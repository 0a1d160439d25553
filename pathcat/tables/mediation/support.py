"""Whether the people at hand can carry a counterfactual effect."""

import itertools

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Name, bands, midranks
from pathcat.counterfactual.between import Between
from pathcat.counterfactual.moderation import is_continuous
from pathcat.counterfactual.request import (
    RATIOS,
    Answer,
    Comparison,
    Contrasts,
    cell_values,
    level_values,
)
from pathcat.data.cells import Cells
from pathcat.notes import Notes, note

_FEWEST = 5  # The people that a level needs to be compared at all; a judgement.
# An effect is an extrapolation if this share of one side is at levels of a variable where the other
# side has few people, and where it is this many times rarer. All are judgements.
_SHARE_BEYOND = 0.15
_FEW = 20
_RARER = 4
_BANDS = 5  # That stand for the levels of a continuous variable in this check.
_MOST_LEVELS = 24  # A nominal variable with more has few people at every level, and is not checked.


def why_no_effect(
    between: Between, request: Contrasts, comparison: Comparison, cells: Cells
) -> Notes:
    """Say why a comparison has no estimate here, if that is so."""
    ends = (between.source, *between.affected)
    constant = [name for name in ends if np.ptp(cells.codes[name]) == 0]
    if constant:
        return note("constant_end", names=constant)
    return _why_not_at_moderators(between, request, comparison, cells) or _why_not_these_levels(
        between, request, comparison, cells
    )


def _why_not_at_moderators(
    between: Between, request: Contrasts, comparison: Comparison, cells: Cells
) -> Notes:
    names_of_values = comparison.at if len(between.moderators) > 1 else (comparison.at,)
    for name, level in zip(between.moderators, names_of_values, strict=False):
        observed = _values(cells, name)
        value = request.moderator_settings[name][comparison.settings[0]]
        if not observed.min() <= value <= observed.max():
            return note("empty_level", name=name, level=level, fewest=_FEWEST)
        if not _stands_alone(cells, name, value) or not cells.whole:
            continue
        by_source = np.bincount(cells.codes[between.source], cells.count * (observed == value))
        if by_source.sum() - by_source.max() < _FEWEST:
            return note("no_variation_at", name=name, level=level)
    return ()


def _stands_alone(cells: Cells, moderator: Name, value: float) -> bool:
    """Return whether a moderator's value is a level that borrows nothing from its neighbours."""
    variable = cells.variables[moderator]
    is_graded = variable.is_quantity and len(variable.levels) > 2
    return not is_graded and value in level_values(variable)


def _why_not_these_levels(
    between: Between, request: Contrasts, comparison: Comparison, cells: Cells
) -> Notes:
    if comparison.level is None:
        return ()
    source = cells.variables[between.source]
    observed = _values(cells, between.source)
    levels = (comparison.reference, comparison.level)
    for setting, level in zip(comparison.settings, levels, strict=True):
        value = request.settings[setting]
        if is_continuous(source) or value not in level_values(source):
            if not observed.min() <= value <= observed.max():
                return note("empty_level", name=source.name, level=level, fewest=_FEWEST)
            continue
        size = cells.count @ (observed == value)
        if size == 0:
            return note("empty_level", name=source.name, level=level, fewest=_FEWEST)
        if size < _FEWEST and cells.whole:
            return note("rare_level", name=source.name, level=level, fewest=_FEWEST)
    return ()


def why_no_answer(
    between: Between, request: Contrasts, comparison: Comparison, answer: Answer, cells: Cells
) -> Notes:
    """Say so if an answer never varies; or for a ratio, if its chance at a level is 0 or 1."""
    if answer.marks is None:
        return ()
    gives_answer = answer.marks[cells.codes[between.target]]
    if gives_answer.all() or not gives_answer.any():
        return note("unvarying_answer", name=between.target, level=answer.name)
    if request.scale not in RATIOS or is_continuous(cells.variables[between.source]):
        return ()

    levels = (comparison.reference, comparison.level)
    for setting, level in zip(comparison.settings, levels, strict=True):
        at_level = gives_answer[_is_at_setting(between, request, setting, cells)]
        has_no_odds = request.scale == "odds_ratio" and at_level.all()
        if len(at_level) > 0 and (has_no_odds or not at_level.any()):
            return note("no_ratio", name=between.source, level=level)
    return ()


def _is_at_setting(between: Between, request: Contrasts, setting: int, cells: Cells) -> Bools:
    """Mark the cells at a setting's level of the source, and of moderators that stand alone."""
    is_at = _values(cells, between.source) == request.settings[setting]
    for name, values in request.moderator_settings.items():
        if _stands_alone(cells, name, values[setting]):
            is_at &= _values(cells, name) == values[setting]
    return is_at


def why_no_raw(between: Between, request: Contrasts, comparison: Comparison, cells: Cells) -> Notes:
    """Say so if two values are compared that nobody has, and so have no raw association."""
    if comparison.level is None:
        return ()
    compared = request.settings[list(comparison.settings)]
    if np.isin(compared, _values(cells, between.source)).all():
        return ()
    return note("no_raw_between")


def unidentified(between: Between, effect: str) -> Notes:
    """Return the note of an effect that only a penalty could give."""
    others = [*between.fixed, *between.moderators]
    if effect not in ("total", "spurious") or not others:
        others = [*between.mediators, *others]
    return note("unidentified", source=between.source, names=others or [between.target])


def extrapolation(
    between: Between, request: Contrasts, comparison: Comparison, cells: Cells
) -> Notes:
    """Say so if few people on one side have the mediators, or the controls, of the other."""
    if request.is_linear or not cells.whole:
        return ()
    sides = _sides(between, request, comparison, cells)
    thin = [name for name in (*between.mediators, *between.fixed) if _is_thin(name, sides, cells)]
    if not thin:
        return ()
    return note("extrapolated", source=between.source, names=thin)


def _sides(
    between: Between, request: Contrasts, comparison: Comparison, cells: Cells
) -> tuple[Bools, Bools]:
    """Mark the two sets of people whose answers a comparison mostly rests on."""
    source = cells.variables[between.source]
    observed = _values(cells, between.source)
    first, last = request.settings[[comparison.settings[0], comparison.settings[-1]]]
    if comparison.level is None:  # Only neighbours are compared, so its halves must overlap.
        sizes = np.bincount(cells.codes[source.name], cells.count, len(source.scores))
        median = np.interp(1 / 2, midranks(sizes), source.scores)
        return observed <= median, observed > median
    if is_continuous(source):  # Each value borrows from all who are nearer to it than to the other.
        midway = (first + last) / 2
        return observed <= midway, observed > midway
    return observed == first, observed == last


def _is_thin(name: Name, sides: tuple[Bools, Bools], cells: Cells) -> bool:
    most_bands = _BANDS if is_continuous(cells.variables[name]) else None
    levels = bands(cells.codes[name], cells.count, most_bands)
    if levels.max() >= _MOST_LEVELS:
        return False
    counts = [np.bincount(levels, cells.count * side) for side in sides]
    for here, there in itertools.permutations(counts):
        is_much_rarer = _RARER * here * there.sum() < there * here.sum()
        is_beyond = (here < _FEW) & is_much_rarer
        if there @ is_beyond > _SHARE_BEYOND * there.sum():
            return True
    return False


def _values(cells: Cells, name: Name) -> Floats:
    return cell_values(cells.variables[name], cells.codes[name])
