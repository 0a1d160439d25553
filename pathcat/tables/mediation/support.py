"""Whether the people at hand can carry a counterfactual effect."""

from collections.abc import Sequence

import numpy as np

from pathcat.basics.arrays import Name
from pathcat.counterfactual.between import Between
from pathcat.counterfactual.moderation import is_at_moderators, is_continuous, stands_alone
from pathcat.counterfactual.request import (
    RATIOS,
    Answer,
    Comparison,
    Contrasts,
    level_values,
)
from pathcat.data.cells import Cells
from pathcat.inference.variance.nesting import lie_within_clusters
from pathcat.notes import Notes, note
from pathcat.tables.mediation.overlap import (
    FEWEST,
    TOTALS,
    is_ranked,
    people_near,
    sides_of,
    values_of,
)

# The mean size of the clusters that logits can hold constant. A judgement: in clusters of five, a
# null indirect effect was found in 4 samples of 25.
_FEWEST_IN_CLUSTER = 10
# At a level of an ordered moderator the models lean on the neighbours, and the level's own people
# only correct them. It takes two to show a spread.
_FEWEST_WITH_NEIGHBOURS = 2


def small_clusters_held(
    between: Between, request: Contrasts, cells: Cells, identifiers: Sequence[Name]
) -> Notes:
    """Say so if logits would need a term for each of many small clusters.

    Such terms cannot be estimated well, however many clusters there are, and they bias the other
    coefficients (the incidental parameter problem). The `identifiers` name strata and clusters.
    """
    if request.is_linear or not cells.whole:
        return ()
    for name in between.fixed:
        size = cells.n / np.count_nonzero(np.bincount(cells.codes[name]))
        if size >= _FEWEST_IN_CLUSTER:
            continue
        is_nominal = not cells.variables[name].is_quantity
        if name in identifiers or (is_nominal and lie_within_clusters(cells, cells.groups([name]))):
            return note("small_clusters_held", name=name, size=size)
    return ()


def why_no_effect(
    between: Between, request: Contrasts, comparison: Comparison, cells: Cells
) -> Notes:
    """Say why a comparison has no estimate here, if that is so."""
    ends = (between.source, *between.affected)
    constant = [name for name in ends if np.ptp(cells.codes[name]) == 0]
    if constant:
        return note("constant_end", names=constant)
    arguments = (between, request, comparison, cells)
    return _why_not_these_levels(*arguments) or _why_not_at_moderators(*arguments)


def _why_not_at_moderators(
    between: Between, request: Contrasts, comparison: Comparison, cells: Cells
) -> Notes:
    names_of_values = comparison.at if len(between.moderators) > 1 else (comparison.at,)
    for name, level in zip(between.moderators, names_of_values, strict=False):
        observed = values_of(cells, name)
        value = request.moderator_settings[name][comparison.settings[0]]
        if not observed.min() <= value <= observed.max():
            return note("empty_level", name=name, level=level, fewest=FEWEST)
    if not between.moderators or not cells.whole:
        return ()

    counts = cells.count * is_at_moderators(request, comparison, cells)
    if _compares_levels_of_their_own(between, request, comparison, cells):
        fewest = min(counts @ side for side in sides_of(between, request, comparison, cells))
    else:
        by_source = np.bincount(cells.codes[between.source], counts)
        fewest = by_source.sum() - by_source.max()
    has_neighbours = any(cells.variables[name].has_ranks for name in between.moderators)
    if fewest < (_FEWEST_WITH_NEIGHBOURS if has_neighbours else FEWEST):
        return note("no_variation_at", names=between.moderators, levels=names_of_values)
    return ()


def _compares_levels_of_their_own(
    between: Between, request: Contrasts, comparison: Comparison, cells: Cells
) -> bool:
    """Return whether two levels of the source are compared, each by the people who have it."""
    source = cells.variables[between.source]
    values = request.settings[list(comparison.settings)]
    is_of_two = comparison.level is not None
    return is_of_two and all(stands_alone(request, source, value) for value in values)


def _why_not_these_levels(
    between: Between, request: Contrasts, comparison: Comparison, cells: Cells
) -> Notes:
    if comparison.level is None:
        return ()
    source = cells.variables[between.source]
    observed = values_of(cells, between.source)
    levels = (comparison.reference, comparison.level)
    for setting, level in zip(comparison.settings, levels, strict=True):
        value = request.settings[setting]
        if is_continuous(source) or value not in level_values(source):
            if not observed.min() <= value <= observed.max():
                return note("empty_level", name=source.name, level=level, fewest=FEWEST)
            if is_ranked(source, request) and people_near(source, value, cells) == 0:
                return note("nobody_near", name=source.name, level=level)
            continue
        size = cells.count @ (observed == value)
        if size == 0:
            return note("empty_level", name=source.name, level=level, fewest=FEWEST)
        if size < FEWEST and cells.whole:
            return note("rare_level", name=source.name, level=level, fewest=FEWEST)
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
        has_level = values_of(cells, between.source) == request.settings[setting]
        at_level = gives_answer[has_level & is_at_moderators(request, comparison, cells)]
        has_no_odds = request.scale == "odds_ratio" and at_level.all()
        if len(at_level) > 0 and (has_no_odds or not at_level.any()):
            return note("no_ratio", name=between.source, level=level)
    return ()


def why_no_error(request: Contrasts, comparison: Comparison, cells: Cells) -> Notes:
    """Say so if all who have a comparison's values of the moderators are in one cluster."""
    design = cells.design
    if design is None or not design.clustered or not request.moderator_settings:
        return ()
    by_cluster = design.totals @ is_at_moderators(request, comparison, cells).astype(float)
    if np.count_nonzero(by_cluster) == 1:
        return note("one_cluster")
    return ()


def why_no_raw(between: Between, request: Contrasts, comparison: Comparison, cells: Cells) -> Notes:
    """Say so if two values are compared that nobody has, and so have no raw Somers' d."""
    if comparison.level is None or request.scale != "somers_d":
        return ()
    compared = request.settings[list(comparison.settings)]
    if np.isin(compared, values_of(cells, between.source)).all():
        return ()
    return note("no_raw_between")


def unidentified(between: Between, effect: str) -> Notes:
    """Return the note of an effect that only a penalty could give."""
    others = [*between.fixed, *between.moderators]
    if effect not in TOTALS or not others:
        others = [*between.mediators, *others]
    return note("unidentified", source=between.source, names=others or [between.target])
