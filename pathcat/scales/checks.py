"""Notes and warnings on a scale's internal consistency, and on the fit of one factor."""

from collections.abc import Collection, Iterable, Sequence

from pathcat.basics.arrays import Name
from pathcat.data.scale import ScaleFit
from pathcat.notes import Notes, note

# The customary floor for a loading.
_WEAK_LOADING = 0.3
# An item with a loading below this needs reverse scoring. Nearer to zero, it is weak either way.
_OPPOSED_LOADING = -0.2
# An item that correlates more than this with the rest is their total or a copy. A judgement.
_REDUNDANT_CORRELATION = 0.99
# Two factors that correlate 0.5 leave an srmr above this.
_LARGEST_SRMR = 0.06
# The level of the test of one factor. It is strict, so that chance alone seldom gives a warning.
_MISFIT_LEVEL = 0.001
# With fewer items, one factor leaves no degrees of freedom.
_FEWEST_TESTABLE_ITEMS = 4
# Below this reliability, measurement error in a mediator with edges of 0.5 and 0.4 leaves a false
# direct effect that a sample of 2,000 often detects.
_RELIABLE_OMEGA = 0.9


def item_notes(fit: ScaleFit, at: int, every: Sequence[ScaleFit]) -> Notes:
    """Return a note if an item runs against the rest, is weak, or repeats them.

    `at` is the item's index. `every` holds all the scales, because the note on a missing minus
    spells out the whole of the corrected `scales=`.
    """
    item = fit.items[at]
    loading = fit.loadings[at]
    if loading < _OPPOSED_LOADING and not fit.is_latent:
        corrected = {
            other.name: _corrected_entries(other) for other in every if not other.is_latent
        }
        return note("item_against", name=fit.name, items=_opposed_items(fit), scales=corrected)
    if loading < _WEAK_LOADING and not _measures_another(item, fit, every):
        advice = ["first_sets_direction"] if fit.is_latent and at == 0 else []
        return note("weak_item", *advice, loading=loading, name=fit.name, item=item)
    if fit.item_rest[at] > _REDUNDANT_CORRELATION:
        return note("item_repeats", name=fit.name, item=item)
    return ()


def _measures_another(item: Name, fit: ScaleFit, every: Sequence[ScaleFit]) -> bool:
    """Whether an item loads more on another factor, so that a small loading here is no fault."""
    loading = abs(fit.loadings[fit.items.index(item)])
    others = [other for other in every if item in other.items]
    return any(abs(other.loadings[other.items.index(item)]) > loading for other in others)


def _opposed_items(fit: ScaleFit) -> list[Name]:
    loadings = zip(fit.items, fit.loadings, strict=True)
    return [item for item, loading in loadings if loading < _OPPOSED_LOADING]


def _corrected_entries(fit: ScaleFit) -> list[Name]:
    """Return the items as the user should write them, with a minus on each that needs one."""
    entries: list[Name] = []
    for item, has_minus, loading in zip(fit.items, fit.reversed, fit.loadings, strict=True):
        is_opposed = loading < _OPPOSED_LOADING
        needs_minus = not has_minus if is_opposed else has_minus
        entries.append(f"-{item}" if needs_minus else item)
    return entries


def misfit_notes(fit: ScaleFit) -> Notes:
    """Return a note if the misfit of one factor is both large and beyond chance."""
    if fit.has_other_causes:
        return ()
    if fit.srmr > _LARGEST_SRMR and fit.misfit_p < _MISFIT_LEVEL:
        return note("not_one_factor", name=fit.name, srmr=fit.srmr)
    return ()


def assumed_ranges(fit: ScaleFit) -> Notes:
    """Return a note on each assumed range within which a mean's items were reversed."""
    if fit.is_latent or not fit.ends:
        return ()
    items_by_range: dict[tuple[float, float], list[Name]] = {}
    for item, is_reversed, ends in zip(fit.items, fit.reversed, fit.ends, strict=True):
        if is_reversed and ends.is_assumed:
            items_by_range.setdefault((ends.low, ends.high), []).append(item)
    notes: Notes = ()
    for (low, high), items in items_by_range.items():
        notes += note("assumed_range", name=fit.name, items=items, low=low, high=high)
    return notes


def remarks(fit: ScaleFit) -> Notes:
    """Return notes on an assumed range, a surprising direction, and a fit that has no test."""
    notes = assumed_ranges(fit)
    most_are_reversed = 2 * sum(fit.reversed) > len(fit.items)
    if fit.is_latent and most_are_reversed and not fit.reversed[0]:
        notes += note("runs_with_first", name=fit.name, item=fit.items[0])
    if fit.has_other_causes:
        notes += note("reliability_of_one_factor", name=fit.name)
    if len(fit.items) < _FEWEST_TESTABLE_ITEMS:
        notes += note("too_few_items_to_test")
    return notes


def warnings_of(fits: Sequence[ScaleFit]) -> Iterable[Notes]:
    """Yield each distinct warning on the scales and their items."""
    for fit in fits:
        warnings = [item_notes(fit, index, fits) for index in range(len(fit.items))]
        warnings.append(misfit_notes(fit))
        # All the opposed items of a scale have the same note, which is given once.
        for warning in dict.fromkeys(warnings):
            if warning:
                yield warning


def unreliable_means(fits: Iterable[ScaleFit], held: Collection[Name]) -> Notes:
    """Return a note on each mean of items that is `held` constant and has a low omega."""
    notes: Notes = ()
    for fit in fits:
        if fit.name in held and not fit.is_latent and fit.omega < _RELIABLE_OMEGA:
            notes += note("unreliable_mean", name=fit.name, omega=fit.omega)
    return notes
