"""What a reader should know of a scale."""

from collections.abc import Collection, Iterable, Sequence

from pathcat.basics.arrays import Name
from pathcat.data.scale import ScaleFit
from pathcat.notes import Notes, note

WEAK = 0.3  # The customary floor for a loading.
_AGAINST = -0.2  # Nearer to zero, an item is weak whichever way it runs.
_NEARLY_ALL = 0.99
_LOOSE_FIT, _BY_CHANCE = 0.06, 0.001  # Two factors that correlate 0.5 leave an srmr above this.
# Below this, edges of 0.5 and 0.4 leave a false direct effect that 2,000 people often detect.
RELIABLE = 0.9


def on_item(fit: ScaleFit, at: int, every: Sequence[ScaleFit]) -> Notes:
    """Warn of an item that runs against the rest, is weak, or repeats them."""
    loading, about = fit.loadings[at], {"name": fit.name, "item": fit.items[at]}
    if loading < _AGAINST and not fit.is_latent:
        against = [
            item for item, one in zip(fit.items, fit.loadings, strict=True) if one < _AGAINST
        ]
        mended = {one.name: _entries(one) for one in every if not one.is_latent}
        return note("item_against", name=fit.name, items=against, scales=mended)
    if loading < WEAK:
        advice = "first_sets_direction" * (fit.is_latent and not at)
        return note("weak_item", advice, loading=loading, **about)
    return note("item_repeats", **about) * (fit.item_rest[at] > _NEARLY_ALL)


def _entries(fit: ScaleFit) -> list[Name]:
    """The items, with a minus on each that needs one."""
    rows = zip(fit.items, fit.reversed, fit.loadings, strict=True)
    return [f"-{item}" if was != (loading < _AGAINST) else item for item, was, loading in rows]


def on_scale(fit: ScaleFit) -> Notes:
    """Warn of items that one factor does not describe."""
    is_loose = fit.srmr > _LOOSE_FIT and fit.misfit_p < _BY_CHANCE
    return note("not_one_factor", name=fit.name, srmr=fit.srmr) * is_loose


def remarks(fit: ScaleFit) -> Notes:
    """Say so if the fit cannot be tested, or if a latent variable runs against most items."""
    is_upside_down = (
        fit.is_latent and not fit.reversed[0] and 2 * sum(fit.reversed) > len(fit.items)
    )
    found = note("runs_with_first", name=fit.name, item=fit.items[0]) * is_upside_down
    return found + note("too_few_items_to_test") * (len(fit.items) < 4)


def warnings_of(fits: Sequence[ScaleFit]) -> Iterable[Notes]:
    """Every warning that the scales earn, once."""
    for fit in fits:
        found = (on_item(fit, at, fits) for at in range(len(fit.items)))
        yield from filter(None, dict.fromkeys([*found, on_scale(fit)]))


def unreliable_means(fits: Iterable[ScaleFit], held: Collection[Name]) -> Notes:
    """A note on each mean that is a mediator or a control, and has much error."""
    doubtful = (f for f in fits if f.name in held and not f.is_latent and f.omega < RELIABLE)
    return sum((note("unreliable_mean", name=f.name, omega=f.omega) for f in doubtful), ())
