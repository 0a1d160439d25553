"""The reliability of each scale, and the loading of each item. See "Scales" in docs/formulas.md."""

import pandas as pd

from pathcat.analysis import Analysis, tidy
from pathcat.notes import Notes, of_kind
from pathcat.scales import checks


def reliability(analysis: Analysis) -> pd.DataFrame:
    """Return a row for each scale or latent variable, with all its notes and those of its items."""
    scales = analysis.tally.scales
    warnings = of_kind(analysis.warnings, "unreliable_mean", "unsettled", "unlike_ranges")
    rows = []
    for scale in scales:
        notes: Notes = ()
        for index in range(len(scale.items)):
            notes += checks.item_notes(scale, index, scales)
        notes += checks.misfit_notes(scale)
        notes += checks.remarks(scale)
        notes += tuple(record for record in warnings if record.particulars["name"] == scale.name)
        rows.append(
            {
                "scale": scale.name,
                "items": len(scale.items),
                "alpha": scale.alpha,
                "omega": scale.omega,
                "srmr": scale.srmr,
                "n": round(scale.n),
                "note": tuple(dict.fromkeys(notes)),
                "low": scale.direction.low,
                "high": scale.direction.high,
            }
        )
    return tidy(rows, ["scale", "items", "alpha", "omega", "srmr", "n", "note", "low", "high"])


def loadings(analysis: Analysis) -> pd.DataFrame:
    """Return a row for each item of each scale or latent variable."""
    scales = analysis.tally.scales
    rows = []
    for scale in scales:
        for index, item in enumerate(scale.items):
            rows.append(
                {
                    "scale": scale.name,
                    "item": item,
                    "reversed": scale.reversed[index],
                    "loading": scale.loadings[index],
                    "item_rest": scale.item_rest[index],
                    "note": checks.item_notes(scale, index, scales),
                }
            )
    return tidy(rows, ["scale", "item", "reversed", "loading", "item_rest", "note"])
