"""Whether the people at hand can carry a counterfactual effect."""

import itertools

import numpy as np

from pathcat.basics.arrays import bands, midranks
from pathcat.counterfactual.between import Between
from pathcat.counterfactual.moderation import is_continuous
from pathcat.counterfactual.request import Comparison, Contrasts
from pathcat.data.cells import Cells
from pathcat.notes import Notes, note

_FEWEST = 5
_BANDS = 5
# An effect is an extrapolation if this share of one side is at levels of a variable where the other
# side has few people, and where it is this many times rarer.
_SHARE_BEYOND, _FEW, _RARER = 0.15, 20, 4
_MOST_LEVELS = 12


def why_no_effect(
    between: Between, request: Contrasts, comparison: Comparison, cells: Cells
) -> Notes:
    """Why a comparison has no estimate here, if that is so."""
    if constant := [v for v in (between.source, *between.affected) if not np.ptp(cells.codes[v])]:
        return note("constant_end", names=constant)
    source, codes = cells.variables[between.source], cells.codes[between.source]
    values = source.scores[codes] if source.is_quantity else codes
    if request.moderator_settings is not None:
        moderator, at = cells.variables[between.moderator], cells.codes[between.moderator]
        own = moderator.scores[at] if moderator.is_quantity else at
        value = request.moderator_settings[comparison.settings[0]]
        if not own.min() <= value <= own.max():
            return note("empty_level", name=moderator.name, level=comparison.at, fewest=_FEWEST)
        if not moderator.is_quantity or len(moderator.levels) == 2:  # No level borrows from others.
            sizes = np.bincount(codes, cells.count * (own == value))
            is_known = value in (moderator.scores if moderator.is_quantity else [value])
            if is_known and sizes.sum() - sizes.max() < _FEWEST * cells.whole:
                return note("no_variation_at", name=moderator.name, level=comparison.at)
    ends = zip(comparison.settings, (comparison.reference, comparison.level), strict=False)
    for setting, level in ends if comparison.level is not None else ():
        value = request.settings[setting]
        if is_continuous(source):
            size = cells.n * (values.min() <= value <= values.max())
        else:
            size = cells.count @ (values == value) if value in (*source.scores, *codes) else cells.n
        if not size or (size < _FEWEST and cells.whole):
            kind = "rare_level" if size else "empty_level"
            return note(kind, name=source.name, level=level, fewest=_FEWEST)
    return ()


def extrapolation(
    between: Between, request: Contrasts, comparison: Comparison, cells: Cells
) -> Notes:
    """Say so if few people on one side have the mediators, or the controls, of the other."""
    source, codes = cells.variables[between.source], cells.codes[between.source]
    values = source.scores[codes] if source.is_quantity else codes
    if request.is_linear or not cells.whole:
        return ()
    low, high = request.settings[[comparison.settings[0], comparison.settings[-1]]]
    if not source.is_quantity:
        sides = [values == low, values == high]
    elif comparison.level is None:  # Only neighbours are compared, so its halves must overlap.
        middle = np.interp(
            1 / 2, midranks(np.bincount(codes, cells.count, len(source.scores))), source.scores
        )
        sides = [values <= middle, values > middle]
    elif is_continuous(source):
        sides = [values <= min(low, high), values >= max(low, high)]
    else:
        sides = [values == low, values == high]
    thin = []
    for name in (*between.mediators, *between.fixed):
        most = _BANDS if is_continuous(cells.variables[name]) else None
        levels = bands(cells.codes[name], cells.count, most)
        tables = [np.bincount(levels, cells.count * side) for side in sides]
        for own, other in itertools.permutations(tables) if levels.max() < 2 * _MOST_LEVELS else ():
            is_beyond = (own < _FEW) & (_RARER * own * other.sum() < other * own.sum())
            thin += [name] * bool(other @ is_beyond > _SHARE_BEYOND * other.sum())
    return note("extrapolated", source=source.name, names=list(dict.fromkeys(thin))) if thin else ()
