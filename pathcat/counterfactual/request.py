"""What the user asks of a mediation, settled once for all groups and imputations."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Ints, Name, bands
from pathcat.data.cells import Cells
from pathcat.data.meaning.spelling import locate, spelling
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import as_list
from pathcat.errors import LimitError, PathcatError, check_choice, listing, option, suggestion
from pathcat.graph import Edge
from pathcat.measures import Measure

SCALES = ("somers_d", "difference", "mean", "risk_ratio", "odds_ratio")
RATIOS = SCALES[3:]
_MOST_STEPPED, _SOURCE_BANDS = 12, 10
_MOST_COMPARED = 60


class Comparison(NamedTuple):
    """A run of settings of the source, by number, and the names of its ends if there are two."""

    settings: tuple[int, ...]
    reference: Any = None
    level: Any = None
    at: Any = None  # The value of any moderator.


@dataclass(frozen=True, eq=False)
class Request:
    """The scale, and what is compared.

    `settings` are values of the source: scores, or the codes of a nominal one. Each answer has a
    name, and marks levels of the target. If `band_of` the source's levels is given, all of its
    settings are compared at once. A moderator has a value for each setting too, and the
    `differences` are its last comparisons less its first.
    """

    scale: str
    is_linear: bool
    settings: Floats
    comparisons: Sequence[Comparison]
    answers: Sequence[tuple[Any, Bools | None]]
    band_of: Ints | None = None
    moderator_settings: Floats | None = None
    differences: Sequence[Comparison] = ()


def request_of(
    cells: Cells, pair: Edge, measure: Measure, compare: Any, outcome: Any, scale: str
) -> Request:
    """Fill in what the user left open."""
    source, target = (cells.variables[name] for name in pair)
    check_choice("scale", scale, ("auto", *SCALES))
    if scale == "auto":
        scale = "mean" if measure.adjusts_linearly else "somers_d"
        scale = scale if outcome is None and target.is_quantity else "difference"
    answers, is_linear = (
        _answers(target, outcome, scale),
        measure.adjusts_linearly and scale == "mean",
    )
    sizes = np.bincount(cells.codes[source.name], cells.weight, len(source.levels))
    values = source.scores if source.is_quantity else np.arange(len(sizes), dtype=float)
    if compare is not None:
        if not isinstance(compare, tuple | list) or len(compare) != 2:
            example = option("compare", source.levels[[0, -1]].tolist())
            raise PathcatError(
                f"{option('compare')} names the reference and a level, as in {example}."
            )
        ends = [setting_of("compare", source, values, level) for level in compare]
    elif not source.is_quantity:
        return Request(scale, is_linear, values, _against_commonest(source, sizes), answers)
    elif is_linear and len(sizes) > 2:
        around_mean = values @ sizes / sizes.sum() + np.array([-1, 1]) / 2
        return Request(scale, True, around_mean, [Comparison((0, 1))], answers)
    elif scale == "somers_d" and len(sizes) > 2:
        band_of = bands(
            np.arange(len(sizes)), sizes, _SOURCE_BANDS if len(sizes) > _MOST_STEPPED else None
        )
        middles = [quantile(sizes * (band_of == band), 1 / 2) for band in range(band_of.max() + 1)]
        return Request(
            scale, False, values[middles], [Comparison((*range(len(middles)),))], answers, band_of
        )
    else:
        places = [quantile(sizes, share) for share in (1 / 4, 3 / 4)]
        places = places if len(sizes) > _MOST_STEPPED and places[0] < places[1] else [0, -1]
        ends = [(values[at], source.levels[[at]].tolist()[0]) for at in places]
    (low, reference), (high, level) = ends
    if low == high:
        raise PathcatError(f"{option('compare')} names {level!r} twice. Give two different levels.")
    return Request(
        scale, is_linear, np.array([low, high]), [Comparison((0, 1), reference, level)], answers
    )


def quantile(sizes: Floats, share: float) -> int:
    """The level at which this share of the weight is reached."""
    return int(np.searchsorted(np.cumsum(sizes), share * sizes.sum() * (1 - 1e-12)))


def _against_commonest(source: Variable, sizes: Floats) -> list[Comparison]:
    levels = source.levels.tolist()
    if len(levels) > _MOST_COMPARED:
        raise LimitError(
            f"{source.name!r} has {len(levels):,} levels, and at most {_MOST_COMPARED} are "
            f"compared. Name two in {option('compare')}."
        )
    base = int(
        min(np.flatnonzero(sizes >= sizes.max() * (1 - 1e-12)), key=lambda at: str(levels[at]))
    )
    return [
        Comparison((base, at), levels[base], one) for at, one in enumerate(levels) if at != base
    ]


def setting_of(argument: str, source: Variable, values: Floats, level: Any) -> tuple[float, Any]:
    """A level's value and name. A number may lie between the levels of a numeric source."""
    number = spelling(level)
    is_between = (
        source.basis == "numbers" and source.is_quantity and isinstance(number, numbers.Real)
    )
    if is_between and number not in values and values[0] < number < values[-1]:
        return float(number), number
    at = _place(argument, source, level)
    return values[at], source.levels[[at]].tolist()[0]


def _place(argument: str, variable: Variable, level: Any) -> int:
    if isinstance(level, Name):
        for at in np.flatnonzero(locate(variable.levels, [level], {}) == 0):
            return int(at)
    levels = variable.levels[:1000].tolist()
    raise PathcatError(
        f"{option(argument)} names {level!r}, which is no level of {variable.name!r}."
        f"{suggestion(level, levels)} Its levels are {listing(levels, most=30)}."
    )


def _answers(target: Variable, outcome: Any, scale: str) -> list[tuple[Any, Bools | None]]:
    every = np.arange(len(target.levels))
    if scale in ("somers_d", "mean"):
        if outcome is not None or not target.is_quantity:
            why = f"{target.name!r} has none" if outcome is None else f"not {option('outcome')}"
            raise PathcatError(
                f"{option('scale', scale)} uses the target's whole order, and {why}. Use "
                f"{option('scale', 'difference')}."
            )
        return [(None, None)]
    if outcome is not None:
        places = sorted({_place("outcome", target, level) for level in as_list(outcome)})
        if not 0 < len(places) < len(every):
            raise PathcatError(
                f"{option('outcome')} needs some levels of {target.name!r}, not all."
            )
        levels = target.levels[places].tolist()
        return [(tuple(levels) if levels[1:] else levels[0], np.isin(every, places))]
    if len(every) > (_MOST_STEPPED if target.is_quantity else _MOST_COMPARED):
        raise PathcatError(
            f"{target.name!r} has {len(every):,} levels. Name those whose chance you want in "
            f"{option('outcome')}"
            + f", or use {option('scale', 'mean')}" * target.is_quantity
            + "."
        )
    answers = [(level, every == at) for at, level in enumerate(target.levels.tolist())]
    return list(answers[-1:] if len(every) == 2 else answers)
