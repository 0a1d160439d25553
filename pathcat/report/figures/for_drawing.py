"""Gather what the drawing code needs to know of a fit, beyond what `Contents` offers."""

from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows, count, level
from pathcat.counterfactual.moderation import level_weights
from pathcat.counterfactual.request import quantile
from pathcat.data.meaning.variable import Variable
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.scene import Scene, check_panels, compose
from pathcat.diagram.style import Style
from pathcat.errors import LimitError
from pathcat.graph import Edge
from pathcat.measures import MEASURES
from pathcat.report.contents import Contents
from pathcat.tables.shares import level_effects, of_association

# These are judgements.
_LONGEST_LEVEL = 30  # Characters. A longer level would make its box far wider than the others.
_ENDS_ON_ONE_LINE = 20  # Two levels share a line if they have fewer characters than this.
_LARGE_BIAS = 1 / 3  # A bias of more than this share of an estimate changes how it is read,
_VISIBLE_BIAS = 0.01  # if it also shows at the two decimals of a diagram.
_DRAWN_QUANTILES = (0.025, 0.975)  # Beyond them, too few people have a moderator's values.
_POINTS_ON_CURVE = 15  # Enough for a curve to look smooth.


def drawn_model(contents: Contents) -> DrawnModel:
    """Return what the diagram and the charts show."""
    spec = contents.spec
    return DrawnModel(
        dag=contents.dag,
        edges=_edges_to_draw(contents),
        correlated=contents.table("correlated"),
        measures=[measure.name for measure in spec.measures],
        own_measures=_own_measures(contents),
        labels=_labels(contents),
        scales={
            name: _ends(variable)
            for name, variable in contents.variables.items()
            if variable.is_quantity and not variable.has_obvious_direction
        },
        directions={scale.name: scale.direction for scale in contents.scales if scale.ends},
        loadings=_loadings(contents),
        size=_whole_size(contents),
        sizes={group: _size(contents, n) for group, n in contents.group_sizes.items()},
        by=spec.by,
        covariates=spec.covariates,
        confidence=contents.confidence,
        is_weighted=contents.sample.is_weighted,
        is_modelled=contents.methods.is_modelled,
    )


def scene_if_drawable(contents: Contents, style: Style) -> Scene | None:
    """Lay out the diagram for a report, or return None if the model is too large to draw."""
    try:
        check_panels(len(contents.group_sizes))
        return compose(drawn_model(contents), style)
    except LimitError:
        return None


def _edges_to_draw(contents: Contents) -> pd.DataFrame:
    """Return the edges, with the debiased value as the estimate where that is much smaller.

    Such a row `is_debiased`, and has no t-value. Only a measure with no sign has that bias.
    """
    edges = contents.edges
    debiased = edges.debiased.astype(float).clip(lower=0)
    bias = edges.estimate - debiased
    is_large = bias > np.maximum(edges.estimate * _LARGE_BIAS, _VISIBLE_BIAS)
    is_unsigned = np.array([not MEASURES[name].signed for name in edges.measure], dtype=bool)
    is_debiased = is_large & is_unsigned
    return edges.assign(
        is_debiased=is_debiased,
        estimate=edges.estimate.mask(is_debiased, debiased),
        statistic=edges.statistic.mask(is_debiased),
    )


def _own_measures(contents: Contents) -> dict[Edge, str]:
    """Return the measure of each edge that names its own, or for which "auto" chose one."""
    methods = contents.methods
    return {
        edge: question.measure.name
        for edge, question in contents.analysis.models[0].edges.items()
        if methods.is_auto or edge in methods.own_measures
    }


def _labels(contents: Contents) -> dict[Name, Any]:
    """Return the labels of a data file, overridden by the graph's, and those by the user's."""
    variables = contents.variables.items()
    nodes = contents.dag.graph.nodes(data="label")
    from_file = {name: variable.label for name, variable in variables if variable.label}
    from_graph = {name: label for name, label in nodes if label is not None}
    return from_file | from_graph | dict(contents.labels)


def _loadings(contents: Contents) -> dict[Edge, float]:
    """Return the loadings of the model's latent variables, on the items as the data code them."""
    loadings = {}
    for scale in contents.scales:
        if not scale.is_latent or scale.name not in contents.dag.graph:
            continue
        items = zip(scale.items, scale.reversed, scale.loadings, strict=True)
        for item, is_reversed, loading in items:
            loadings[scale.name, item] = -loading if is_reversed else loading
    return loadings


def _size(contents: Contents, n: float) -> str:
    return f"n = {count(n)}" if contents.sample.has_counts else "n unknown"


def _whole_size(contents: Contents) -> str:
    text = _size(contents, contents.sample.n)
    if contents.is_grouped:
        text += " in all"
    imputation = contents.methods.imputation
    if imputation.n_pooled:
        text += f", {imputation.n_pooled} {imputation.draws_are_called}"
    return text


def _ends(variable: Variable) -> str:
    """Write the lowest and the highest level, with an arrow between them."""
    low, high = (_shortened(level(end)) for end in variable.levels[[0, -1]])
    arrow = " → " if len(low + high) < _ENDS_ON_ONE_LINE else " →\n"
    return arrows((low, high), arrow)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_LEVEL else f"{text[: _LONGEST_LEVEL - 1]}…"


def shares_to_chart(contents: Contents, pair: Edge) -> pd.DataFrame:
    """Return the exact shares, without the costly check that the registry makes for a note."""
    return of_association.shares(contents.analysis, *pair)


def level_effects_to_chart(contents: Contents, pair: Edge, reference: Any) -> pd.DataFrame:
    """Return the level effects, without the costly check that the registry makes for a note."""
    return level_effects.level_effects(contents.analysis, *pair, reference)


def layer_controls(contents: Contents, edge: Edge) -> tuple[Name, ...]:
    """Return the controls whose levels form an edge's layers."""
    model = contents.analysis.models[0]
    return model.study.layer_controls(model.edges[edge])


def values_to_chart(contents: Contents, moderator: Variable) -> list[float]:
    """Return evenly spaced values over the middle of a continuous moderator's range."""
    sizes = level_weights(moderator, contents.analysis.tally.cells)
    first, last = (quantile(sizes, share) for share in _DRAWN_QUANTILES)
    if first >= last:  # Nearly everyone has one value, so take the whole range.
        first, last = 0, -1
    return np.linspace(moderator.scores[first], moderator.scores[last], _POINTS_ON_CURVE).tolist()
