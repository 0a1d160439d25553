"""Gather what the drawing code needs to know of a fit."""

from contextlib import suppress

from pathcat.basics import formatting
from pathcat.data.meaning.variable import Variable
from pathcat.diagram.drawn_model import DrawnModel
from pathcat.diagram.scene import Scene, check_panels, compose
from pathcat.diagram.style import Style
from pathcat.errors import LimitError
from pathcat.report.contents import Contents

_LONGEST_LEVEL = 30


def subject_of(contents: Contents) -> DrawnModel:
    """What the diagram and the charts show."""
    spec, dag, variables = contents.spec, contents.dag, contents.cells.variables
    from_data = {name: variable.label for name, variable in variables.items() if variable.label}
    from_nodes = {name: label for name, label in dag.graph.nodes(data="label") if label is not None}
    is_grouped, pooled = spec.by is not None, contents.imputations
    return DrawnModel(
        dag=dag,
        edges=contents.fair_edges,
        correlated=contents.table("correlated"),
        measures=[measure.name for measure in spec.measures],
        own_measures={
            edge: question.measure.name
            for edge, question in contents.analysis.models[0].edges.items()
            if contents.is_auto or dag.graph.edges[edge].get("measure")
        },
        labels=from_data | from_nodes | dict(contents.labels),
        scales={n: _ends(v) for n, v in variables.items() if v.is_quantity and not v.runs_plainly},
        loadings={
            (fit.name, item): -loading if is_reversed else loading
            for fit in contents.analysis.tally.scales
            if fit.is_latent and fit.name in dag.graph
            for item, is_reversed, loading in zip(
                fit.items, fit.reversed, fit.loadings, strict=True
            )
        },
        size=_size(contents, contents.cells.n)
        + " in all" * is_grouped
        + f", {pooled} {contents.draws_are}" * bool(pooled),
        sizes={group: _size(contents, n) for group, n in contents.group_sizes.items()},
        by=spec.by,
        covariates=spec.covariates,
        confidence=contents.options.confidence,
        is_weighted=contents.analysis.tally.request.weights is not None,
        is_modelled=contents.modelled,
    )


def scene_if_drawable(contents: Contents, style: Style) -> Scene | None:
    """The diagram for a report, which says so and goes on if the model is too large to draw."""
    with suppress(LimitError):
        check_panels(len(contents.group_sizes))
        return compose(subject_of(contents), style)
    return None


def _size(contents: Contents, n: float) -> str:
    return f"n = {formatting.count(n)}" if contents.cells.whole else "n unknown"


def _ends(variable: Variable) -> str:
    """The lowest and the highest level, each cut short if it is long."""
    ends = map(formatting.level, variable.levels[[0, -1]])
    low, high = (e if len(e) <= _LONGEST_LEVEL else f"{e[: _LONGEST_LEVEL - 1]}…" for e in ends)
    return formatting.arrows(
        (low, high), " → " if len(low + high) < _LONGEST_LEVEL * 2 / 3 else " →\n"
    )
