"""Gather what the drawing code needs to know of a fit, beyond what `Contents` offers."""

from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows, count, level
from pathcat.counterfactual.moderation import level_weights
from pathcat.counterfactual.request import quantile
from pathcat.data.meaning.variable import Variable
from pathcat.data.scale import ScaleFit
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.scene import Scene, check_panels, compose
from pathcat.diagram.style import Style
from pathcat.errors import LimitError, PathcatError
from pathcat.graph import Edge
from pathcat.measures import MEASURES
from pathcat.notes import warn
from pathcat.report.contents import Contents
from pathcat.report.figures.links import links_of
from pathcat.report.prose.facts import MOST_LISTED_LEVELS
from pathcat.report.prose.scales import rises_with
from pathcat.structure.table import COVARIANCE, REGRESSION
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
        edges=_with_fixed(contents, _edges_to_draw(contents), REGRESSION),
        correlated=_with_fixed(contents, contents.table("correlated"), COVARIANCE),
        measures=[measure.name for measure in spec.measures],
        own_measures=_own_measures(contents),
        labels=_labels(contents),
        scales={
            name: _ends(variable)
            for name, variable in contents.variables.items()
            if variable.is_quantity
            and not variable.has_obvious_direction
            and (contents.joint is None or _is_observed_in_dag(contents, name))
        },
        directions={
            scale.name: scale.direction
            for scale in contents.scales
            if _has_answer_for_high(contents, scale)
        },
        links={group: links_of(contents, group) for group in contents.group_sizes},
        estimator=contents.joint.estimator.title if contents.joint else "",
        ordered=contents.joint.ordered if contents.joint else (),
        flaw=_flaw(contents),
        size=_whole_size(contents),
        sizes={group: _size(contents, n) for group, n in contents.group_sizes.items()},
        by=spec.by,
        covariates=spec.covariates,
        confidence=contents.confidence,
        is_weighted=contents.sample.is_weighted,
        is_modelled=contents.methods.is_modelled,
    )


def charted_model(contents: Contents) -> DrawnModel:
    """Return what a chart shows. One has no caption, so a flawed solution gets a warning."""
    if contents.joint is not None and contents.joint.flaws:
        if not contents.has_estimates:
            raise PathcatError(
                f"There is nothing to chart. {contents.worded(contents.joint.flaws)}"
            )
        warn(contents.joint.flaws)
    return drawn_model(contents)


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


def _is_observed_in_dag(contents: Contents, name: Name) -> bool:
    assert contents.joint is not None
    return name in contents.dag.graph and name not in contents.joint.items


def _with_fixed(contents: Contents, table: pd.DataFrame, op: str) -> pd.DataFrame:
    """Mark the rows that a joint model fixes. They have no test, even once standardised."""
    joint = contents.joint
    if joint is None or table.empty:
        return table
    is_fixed = [
        joint.fixed_value(getattr(row, "group", None), row.target, op, row.source) is not None
        for row in table.itertuples()
    ]
    return table.assign(is_fixed=is_fixed, p_value=table.p_value.mask(is_fixed))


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


def _has_answer_for_high(contents: Contents, scale: ScaleFit) -> bool:
    """Whether one answer can stand for a scale's high end, as the largest measurement cannot."""
    if contents.joint is None or not scale.is_latent or not scale.ends:
        return bool(scale.ends)
    n_levels = len(contents.variables[scale.direction.items[0]].levels)
    return bool(rises_with(contents, scale)) and n_levels <= MOST_LISTED_LEVELS


def _flaw(contents: Contents) -> str:
    if contents.joint is None or not contents.joint.flaws:
        return ""
    if not contents.has_estimates:
        return "The fit did not converge, so there are no estimates."
    return "The solution is improper, and these estimates are in doubt."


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
    if contents.joint is not None:
        return contents.records("shares", *pair)  # It refuses by name.
    return of_association.shares(contents.analysis, *pair)


def level_effects_to_chart(contents: Contents, pair: Edge, reference: Any) -> pd.DataFrame:
    """Return the level effects, without the costly check that the registry makes for a note."""
    if contents.joint is not None:
        return contents.records("level_effects", *pair)  # It refuses by name.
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
