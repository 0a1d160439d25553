"""What the user asks of a mediation, settled once for all groups and imputations."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pathcat.basics.arrays import Bools, Floats, Ints, Name, bands
from pathcat.data.cells import Cells
from pathcat.data.meaning.spelling import locate, match_key
from pathcat.data.meaning.variable import Variable
from pathcat.data.request import as_list
from pathcat.errors import LimitError, PathcatError, check_choice, listing, option, suggestion
from pathcat.graph import Edge
from pathcat.measures import Measure

RATIOS = ("risk_ratio", "odds_ratio")
SCALES = ("somers_d", "difference", "mean", *RATIOS)

# An ordered variable is taken level by level up to here. A judgement that covers rating scales.
_MOST_ORDERED_LEVELS = 12
# A source with more is cut into this many bands for Somers' d. A judgement: each adds worlds.
_SOURCE_BANDS = 10
# A nominal source or target has rows for each of up to this many levels. A judgement.
_MOST_NOMINAL_LEVELS = 60
# A sum of weights counts as reaching a bound at this share of it, so that rounding decides nothing.
_NEARLY_ALL = 1 - 1e-12
# An error looks at only this many levels for one that the user may have meant, to stay quick.
_MOST_SUGGESTED_FROM = 1000


class NamedValue(NamedTuple):
    """A `value` that a variable can be set to, and its `name` in the table."""

    value: float
    name: Any


class Comparison(NamedTuple):
    """The numbers of the `settings` that the source steps through.

    If two levels are compared, `reference` and `level` are their names.
    """

    settings: tuple[int, ...]
    reference: Any = None
    level: Any = None
    at: Any = None  # The value of any moderator, or a tuple with one for each of several.


class Across(NamedTuple):
    """One comparison, repeated at each value of a moderator.

    `members` are the numbers of those comparisons, and `label` names the last less the first.
    That `needs_joint_test` beside it if the members can differ in other ways too. If they then have
    an order, `scores` has the moderator's value at each, for a test of trend.
    """

    label: Comparison
    members: tuple[int, ...]
    needs_joint_test: bool
    scores: tuple[float, ...] = ()


class Answer(NamedTuple):
    """A set of the target's levels whose chance is wanted: its `name`, and `marks` on the levels.

    Both are None on a scale that uses the target's whole order.
    """

    name: Any
    marks: Bools | None


@dataclass(frozen=True, eq=False)
class Contrasts:
    """The scale of the effects, and what is compared.

    - `is_linear`: whether the models are least squares, and not logits.
    - `settings`, (n_settings,): the values that the source is set to. They are scores, or the codes
      of a nominal source.
    - `band_of`, (n_source_levels,): each level's band, if one comparison steps through the whole
      source. There is then a setting for each band.
    - `moderator_settings`: each moderator's value in each setting, (n_settings,).
    - `differences`: the effects that are wanted at a moderator's last value less its first.
    """

    scale: str
    is_linear: bool
    settings: Floats
    comparisons: Sequence[Comparison]
    answers: Sequence[Answer]
    band_of: Ints | None = None
    moderator_settings: Mapping[Name, Floats] = field(default_factory=dict)
    differences: Sequence[Across] = ()


def make_contrasts(
    cells: Cells,
    pair: Edge,
    measure: Measure,
    compare: Any,
    outcome: Any,
    scale: str,
    baseline: Any = None,
) -> Contrasts:
    """Check the user's options, and fill in those that were left open.

    `compare` names two levels, or `baseline` the one that each other is set against. Otherwise what
    is compared depends on the source:

    - If it is nominal: each level with the commonest.
    - If it has over two levels, under least squares: a rise of one unit, centred on its mean.
    - If it has over two levels, for Somers' d: each level or band with the next.
    - Otherwise: its lowest level with its highest, or its quartiles if it has many levels.
    """
    source, target = (cells.variables[name] for name in pair)
    check_choice("scale", scale, ("auto", *SCALES))
    if scale == "auto":
        scale = _default_scale(measure, target, outcome)
    answers = _answers(target, outcome, scale)
    is_linear = measure.adjusts_linearly and scale == "mean"

    n_levels = len(source.levels)
    sizes = np.bincount(cells.codes[source.name], cells.weight, n_levels)
    values = level_values(source)

    if baseline is not None:
        _check_baseline(source, baseline, compare)
        comparisons = _against(source, _find_level("reference", source, baseline))
        return Contrasts(scale, is_linear, values, comparisons, answers)
    if compare is not None:
        reference, level = _named_ends(source, compare)
    elif not source.is_quantity:
        return Contrasts(scale, is_linear, values, _against_commonest(source, sizes), answers)
    elif is_linear and n_levels > 2:
        mean = values @ sizes / sizes.sum()
        around_mean = mean + np.array([-0.5, 0.5])
        return Contrasts(scale, is_linear, around_mean, [Comparison((0, 1))], answers)
    elif scale == "somers_d" and n_levels > 2:
        band_of, medians = _bands_and_medians(sizes)
        through_all = Comparison(tuple(range(len(medians))))
        return Contrasts(scale, is_linear, values[medians], [through_all], answers, band_of)
    else:
        reference, level = _default_ends(source, sizes)

    if reference.value == level.value:
        raise PathcatError(
            f"{option('compare')} names {level.name!r} twice. Give two different levels."
        )
    settings = np.array([reference.value, level.value])
    comparison = Comparison((0, 1), reference.name, level.name)
    return Contrasts(scale, is_linear, settings, [comparison], answers)


def _default_scale(measure: Measure, target: Variable, outcome: Any) -> str:
    if outcome is not None or not target.is_quantity:
        return "difference"
    if measure.adjusts_linearly:
        return "mean"
    return "somers_d"


def _check_baseline(source: Variable, baseline: Any, compare: Any) -> None:
    if compare is not None:
        raise PathcatError(
            f"{option('compare')} names a reference already. Give it or {option('reference')}, "
            "not both."
        )
    if source.is_quantity and len(source.levels) > _MOST_ORDERED_LEVELS:
        example = option("compare", source.levels[[0, -1]].tolist())
        raise PathcatError(
            f"{source.name!r} has {len(source.levels):,} ordered levels, which are too many to set "
            f"each against {baseline!r}. Name two, as in {example}, or merge them in "
            f"{option('order')}."
        )


def _named_ends(source: Variable, compare: Any) -> tuple[NamedValue, NamedValue]:
    """Return the reference and the level that the user named in `compare`."""
    if not isinstance(compare, tuple | list) or len(compare) != 2:
        example = option("compare", source.levels[[0, -1]].tolist())
        raise PathcatError(f"{option('compare')} names the reference and a level, as in {example}.")
    reference, level = compare
    return find_value("compare", source, reference), find_value("compare", source, level)


def _default_ends(source: Variable, sizes: Floats) -> tuple[NamedValue, NamedValue]:
    """Return the quartiles of a source of many levels, if they differ, or else its extremes."""
    lower = quantile(sizes, 1 / 4)
    upper = quantile(sizes, 3 / 4)
    if len(sizes) > _MOST_ORDERED_LEVELS and lower < upper:
        return value_of_level(source, lower), value_of_level(source, upper)
    return value_of_level(source, 0), value_of_level(source, -1)


def _bands_and_medians(sizes: Floats) -> tuple[Ints, list[int]]:
    """Return each level's band, and each band's median level. A few levels are a band each."""
    n_levels = len(sizes)
    most_bands = _SOURCE_BANDS if n_levels > _MOST_ORDERED_LEVELS else None
    band_of = bands(np.arange(n_levels), sizes, most_bands)
    medians = [quantile(sizes * (band_of == band), 1 / 2) for band in range(band_of.max() + 1)]
    return band_of, medians


def _against_commonest(source: Variable, sizes: Floats) -> list[Comparison]:
    """Compare each level with the commonest. Of several as common, the first by name is taken."""
    names = source.levels.tolist()
    commonest = np.flatnonzero(sizes >= sizes.max() * _NEARLY_ALL)
    return _against(source, int(min(commonest, key=lambda index: str(names[index]))))


def _against(source: Variable, reference: int) -> list[Comparison]:
    """Compare each level with the one at an index."""
    names = source.levels.tolist()
    if len(names) > _MOST_NOMINAL_LEVELS:
        raise LimitError(
            f"{source.name!r} has {len(names):,} levels, and at most {_MOST_NOMINAL_LEVELS} are "
            f"compared. Name two in {option('compare')}."
        )
    return [
        Comparison((reference, index), names[reference], name)
        for index, name in enumerate(names)
        if index != reference
    ]


def quantile(sizes: Floats, share: float) -> int:
    """Return the first level at which the cumulative weight reaches this share of the total.

    `sizes`, (n_levels,), has the weight at each level.
    """
    return int(np.searchsorted(np.cumsum(sizes), share * sizes.sum() * _NEARLY_ALL))


def level_values(variable: Variable) -> Floats:
    """Return the value that stands for each level: its score, or its code if it is nominal."""
    if variable.is_quantity:
        return variable.scores
    return np.arange(len(variable.levels), dtype=float)


def cell_values(variable: Variable, codes: Ints) -> Floats:
    """Return the scores of these codes, or the codes themselves if the variable is nominal."""
    return variable.scores[codes] if variable.is_quantity else codes


def value_of_level(variable: Variable, index: int) -> NamedValue:
    """Return the value and the name of the level at an index."""
    name = variable.levels[[index]].tolist()[0]  # `tolist` gives a Python value, not NumPy's.
    return NamedValue(level_values(variable)[index], name)


def find_value(argument: str, variable: Variable, level: Any) -> NamedValue:
    """Return the value and the name of a level that the user gave in an `argument`.

    A number may also lie between the levels of a numeric variable.
    """
    number = match_key(level)
    is_numeric = variable.basis == "numbers" and variable.is_quantity
    if is_numeric and isinstance(number, numbers.Real):
        scores = variable.scores
        if number not in scores and scores[0] < number < scores[-1]:
            return NamedValue(float(number), number)
    return value_of_level(variable, _find_level(argument, variable, level))


def _find_level(argument: str, variable: Variable, level: Any) -> int:
    """Return the index of a level that the user gave in an `argument`."""
    if isinstance(level, Name):
        matches = np.flatnonzero(locate(variable.levels, [level], {}) == 0)
        if len(matches) > 0:
            return int(matches[0])
    names = variable.levels[:_MOST_SUGGESTED_FROM].tolist()
    raise PathcatError(
        f"{option(argument)} names {level!r}, which is no level of {variable.name!r}."
        f"{suggestion(level, names)} Its levels are {listing(names, most=30)}."
    )


def _answers(target: Variable, outcome: Any, scale: str) -> list[Answer]:
    """Return what is measured of the target: its whole order, the `outcome`, or each level."""
    if scale in ("somers_d", "mean"):
        _check_whole_order(target, outcome, scale)
        return [Answer(None, None)]
    if outcome is not None:
        return [_named_answer(target, outcome)]
    return _answer_for_each_level(target)


def _check_whole_order(target: Variable, outcome: Any, scale: str) -> None:
    if outcome is None and target.is_quantity:
        return
    why = f"{target.name!r} has none" if outcome is None else f"not {option('outcome')}"
    raise PathcatError(
        f"{option('scale', scale)} uses the target's whole order, and {why}. Use "
        f"{option('scale', 'difference')}."
    )


def _named_answer(target: Variable, outcome: Any) -> Answer:
    """Return the one answer that is made up of the levels in `outcome`."""
    n_levels = len(target.levels)
    indices = sorted({_find_level("outcome", target, level) for level in as_list(outcome)})
    if not 0 < len(indices) < n_levels:
        raise PathcatError(f"{option('outcome')} needs some levels of {target.name!r}, not all.")
    names = target.levels[indices].tolist()
    name = tuple(names) if len(names) > 1 else names[0]
    return Answer(name, np.isin(np.arange(n_levels), indices))


def _answer_for_each_level(target: Variable) -> list[Answer]:
    """Return an answer for each level, or for only the second of two."""
    n_levels = len(target.levels)
    most_levels = _MOST_ORDERED_LEVELS if target.is_quantity else _MOST_NOMINAL_LEVELS
    if n_levels > most_levels:
        remedy = f"Name those whose chance you want in {option('outcome')}"
        if target.is_quantity:
            remedy += f", or use {option('scale', 'mean')}"
        raise PathcatError(f"{target.name!r} has {n_levels:,} levels. {remedy}.")
    codes = np.arange(n_levels)
    answers = [Answer(name, codes == index) for index, name in enumerate(target.levels.tolist())]
    if n_levels == 2:
        return [answers[1]]
    return answers
