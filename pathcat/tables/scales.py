"""The reliability of each scale, and the loading of each item."""

import pandas as pd

from pathcat.analysis import Analysis
from pathcat.analysis.tidy import tidy
from pathcat.notes import of_kind
from pathcat.scales import checks


def reliability(analysis: Analysis) -> pd.DataFrame:
    """A row for each scale or latent variable."""
    of_fit = of_kind(analysis.warnings, "unreliable_mean", "unsettled", "unlike_ranges")
    fits, rows = analysis.tally.scales, []
    for fit in fits:
        of_items = (checks.on_item(fit, at, fits) for at in range(len(fit.items)))
        notes = [*sum(of_items, ()), *checks.on_scale(fit), *checks.remarks(fit)]
        notes += [one for one in of_fit if one.particulars["name"] == fit.name]
        numbers = {"alpha": fit.alpha, "omega": fit.omega, "srmr": fit.srmr, "n": round(fit.n)}
        rows.append(
            {
                "scale": fit.name,
                "items": len(fit.items),
                **numbers,
                "note": (*dict.fromkeys(notes),),
            }
        )
    return tidy(rows, ["scale", "items", "alpha", "omega", "srmr", "n", "note"])


def loadings(analysis: Analysis) -> pd.DataFrame:
    """A row for each item."""
    fits = analysis.tally.scales
    rows = [
        {
            "scale": fit.name,
            "item": item,
            "reversed": fit.reversed[at],
            "loading": fit.loadings[at],
            "item_rest": fit.item_rest[at],
            "note": checks.on_item(fit, at, fits),
        }
        for fit in fits
        for at, item in enumerate(fit.items)
    ]
    return tidy(rows, ["scale", "item", "reversed", "loading", "item_rest", "note"])
