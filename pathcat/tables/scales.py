"""The reliability of each scale, and the loading of each item. See "Scales" in docs/formulas.md."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pathcat.analysis import Analysis, tidy
from pathcat.analysis.joint_fits import joint_fits
from pathcat.basics.arrays import Name, Row
from pathcat.data.scale import ScaleFit
from pathcat.inference.result import Result
from pathcat.inference.single.intervals import wald
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.notes import Notes, note, of_kind
from pathcat.scales import checks
from pathcat.tables.defined import ACROSS
from pathcat.tables.joint.measurement import has_own_item, joint_loadings, latent_scales
from pathcat.tables.same_estimate import scaled

_OF_ERRORS = ("std_error", "p_value", "conf_low", "conf_high")


def has_scales(analysis: Analysis) -> bool:
    """Whether the fit has a mean of items, or a latent variable."""
    return bool(analysis.tally.scales or analysis.spec.dag.graph.graph.get("latent"))


def measured_scales(analysis: Analysis) -> list[tuple[Any, ScaleFit]]:
    """Return each scale with the group that it was measured in. Only a joint fit has several."""

    def compute() -> list[tuple[Any, ScaleFit]]:
        everyone = None if analysis.spec.by is None else ACROSS
        scales = [(everyone, scale) for scale in analysis.tally.scales]
        if analysis.spec.joint is not None:
            for group in analysis.groups:
                scales += [(group, scale) for scale in latent_scales(analysis, group)]
        return scales

    return analysis.remembered("measured scales", compute)


def _joint_result(analysis: Analysis, group: Any, scale: ScaleFit, item: Name) -> Result:
    """Return an item's loading, with the sign that it has in the scale, and its error.

    Drawn latent variables keep the loadings that they were drawn with, since the edges rest on
    those. Only the error is then the joint model's.
    """
    if not scale.is_latent:
        return Result()
    result = joint_loadings(analysis).get((group, scale.name, item), Result())
    loading = scale.loadings[scale.items.index(item)]
    if analysis.spec.joint is not None:
        return scaled(result, -1) if result.estimate * loading < 0 else result
    if not result.std_error > 0:
        return Result(notes=result.notes)
    df = degrees_of_freedom(analysis.tally.cells)
    return wald(loading, result.std_error, analysis.settings.options, df).noted(result.notes)


def _group_column(analysis: Analysis) -> list[str]:
    return [] if analysis.spec.joint is None else analysis.spec.group_column


def _item_notes(analysis: Analysis, scale: ScaleFit, index: int) -> Notes:
    """Return the doubts about an item. A joint fit has its own check of them, in the warnings."""
    if analysis.spec.joint is not None and scale.is_latent:
        return ()
    return checks.item_notes(scale, index, analysis.tally.scales)


def reliability(analysis: Analysis) -> pd.DataFrame:
    """Return a row for each scale or latent variable, with all its notes and those of its items.

    For the standardised loadings λ, `ave` is the mean of λ², and `composite` is
    (Σ λ)² / ((Σ λ)² + Σ (1 - λ²)).
    """
    warnings = of_kind(analysis.warnings, "unreliable_mean", "unsettled", "unlike_ranges")
    items = {} if analysis.spec.joint is None else joint_fits(analysis)[0].script.items
    rows = []
    for group, scale in measured_scales(analysis):
        notes: Notes = ()
        for index in range(len(scale.items)):
            notes += _item_notes(analysis, scale, index)
        if analysis.spec.joint is None or not scale.is_latent:
            notes += checks.misfit_notes(scale) + checks.remarks(scale)
        notes += tuple(record for record in warnings if record.particulars["name"] == scale.name)
        loadings = np.array(scale.loadings)
        common = loadings.sum() ** 2
        rows.append(
            {
                "group": group,
                "scale": scale.name,
                "items": len(scale.items),
                "alpha": scale.alpha,
                "omega": scale.omega,
                "srmr": scale.srmr,
                "n": round(scale.n),
                "note": tuple(dict.fromkeys(notes)),
                "low": scale.direction.low,
                "high": scale.direction.high,
                "ave": float(np.mean(loadings**2)),
                "composite": float(common / (common + np.sum(1 - loadings**2))),
            }
        )
        if items and scale.is_latent and not has_own_item(items, scale.name):
            rows[-1] |= dict.fromkeys(("alpha", "omega", "srmr", "ave", "composite"), np.nan)
            rows[-1]["note"] = note("no_own_item")
    columns = ["scale", "items", "alpha", "omega", "srmr", "n", "note", "low", "high"]
    return tidy(rows, [*_group_column(analysis), *columns, "ave", "composite"])


def loadings(analysis: Analysis) -> pd.DataFrame:
    """Return a row for each item of each scale or latent variable."""
    rows = list(_loading_rows(analysis, measured_scales(analysis)))
    columns = ["scale", "item", "reversed", "loading", "item_rest", "note", *_OF_ERRORS]
    return tidy(rows, [*_group_column(analysis), *columns])


def _loading_rows(analysis: Analysis, scales: Sequence[tuple[Any, ScaleFit]]) -> Iterator[Row]:
    for group, scale in scales:
        for index, item in enumerate(scale.items):
            result = _joint_result(analysis, group, scale, item)
            yield {
                "group": group,
                "scale": scale.name,
                "item": item,
                "reversed": scale.reversed[index],
                "loading": scale.loadings[index],
                "item_rest": scale.item_rest[index],
                "note": _item_notes(analysis, scale, index) + result.notes,
                **{column: getattr(result, column) for column in _OF_ERRORS},
            }
