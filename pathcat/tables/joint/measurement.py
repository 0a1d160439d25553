"""Each latent variable's loadings and reliability, as its joint model has them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pathcat.analysis import Analysis
from pathcat.analysis.joint_fits import joint_fits
from pathcat.basics import formatting
from pathcat.basics.arrays import Name, Row
from pathcat.data.scale import ItemEnds, Scale, ScaleFit
from pathcat.errors import DataError
from pathcat.imputation.columns import ESTIMATES
from pathcat.inference.result import Result
from pathcat.scales.one_factor import scale_fit
from pathcat.structure import columns
from pathcat.structure.joint_fit import JointFit
from pathcat.structure.table import LOADING
from pathcat.tables.joint.estimates import RowEstimates
from pathcat.tables.joint.pooling import pooled_rows

# By group, latent variable and item.
Loadings = dict[tuple[Any, Name, Name], Result]


def joint_loadings(analysis: Analysis) -> Loadings:
    """Return the standardised loadings of the joint model, or none if there is no such model."""

    def rows(fit: JointFit) -> Iterator[Row]:
        numbers = [number for number, row in enumerate(fit.table.rows) if row.op == LOADING]
        estimates = RowEstimates.of(fit, is_standardised=True)
        results = estimates.results(numbers, analysis.settings.options)
        for number, result in zip(numbers, results, strict=True):
            row = fit.table.rows[number]
            yield {"key": (list(fit.groups)[row.group], row.lhs, row.rhs), **result.row()}

    def compute() -> Loadings:
        if not joint_fits(analysis):
            return {}
        return {row["key"]: row["result"] for row in pooled_rows(analysis, rows, ESTIMATES)}

    return analysis.remembered("joint loadings", compute)


def has_own_item(items: Mapping[Name, Sequence[Name]], name: Name) -> bool:
    """Whether some item measures this latent variable alone. None does of a growth factor."""
    of_others = {item for other in items if other != name for item in items[other]}
    return not of_others.issuperset(items[name])


def latent_scales(analysis: Analysis, group: Any) -> list[ScaleFit]:
    """Return the latent variables of a joint fit in one group, as scales that were measured.

    An item with a negative loading counts as reversed, as it does in any latent variable.
    """
    fit = joint_fits(analysis)[0]
    loadings = joint_loadings(analysis)
    scales = []
    for name, items in fit.script.items.items():
        values = np.array([loadings[group, name, item].estimate for item in items])
        has_minus = [item in fit.script.reversed_items for item in items]
        scales.append(
            replace(
                _of_answers(fit, group, name),
                loadings=tuple(np.abs(values).tolist()),
                reversed=tuple(((values < 0) ^ has_minus).tolist()),
                ends=_ends(fit, items) if analysis.tally.moments is None else (),
            )
        )
    return scales


def _ends(fit: JointFit, items: Sequence[Name]) -> tuple[ItemEnds, ...]:
    """Return each item's lowest and highest answer, or none if an item is latent."""
    if not set(items) <= set(fit.roles.responses):
        return ()
    ends = []
    for item in items:
        variable = fit.cells.variables[item]
        low, high = variable.scores[[0, -1]].tolist()
        labels = [formatting.level(level) for level in variable.levels[[0, -1]].tolist()]
        ends.append(ItemEnds(low, high, labels[0], labels[1], is_assumed=True))
    return tuple(ends)


def _of_answers(fit: JointFit, group: Any, name: Name) -> ScaleFit:
    """Return alpha and the like, which are NaN unless there are several items, all observed."""
    items = tuple(fit.script.items[name])
    own = fit.groups[group]
    unknown = (np.nan,) * len(items)
    n = float(fit.cells.count[own].sum())
    empty = ScaleFit(name, True, items, (), unknown, unknown, np.nan, np.nan, np.nan, np.nan, n)
    if len(items) < 2 or not set(items) <= set(fit.roles.responses):
        return empty
    of_items = replace(fit.roles, responses=items, exogenous=(), n_thresholds={}, indicators={})
    scores = columns.columns(of_items, fit.cells, fit.script.reversed_items)[:, own]
    try:
        return scale_fit(
            Scale(name, items, True), scores, fit.cells.weight[own], fit.cells.count[own]
        )
    except DataError:  # Hardly anybody answered two of them, which the joint fit can bear.
        return empty
