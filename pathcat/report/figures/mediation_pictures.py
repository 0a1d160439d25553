"""Hand counterfactual effects to the charts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import names
from pathcat.counterfactual.between import Between
from pathcat.counterfactual.moderation import DIFFERENCE, is_continuous, sizes_of
from pathcat.counterfactual.request import RATIOS, quantile
from pathcat.diagram.canvas import one_or_many
from pathcat.diagram.charts import mediation_plots
from pathcat.diagram.style import Style
from pathcat.errors import PathcatError
from pathcat.graph import Edge
from pathcat.graph.expressions import EFFECTS
from pathcat.report.contents import Contents
from pathcat.report.figures.for_drawing import subject_of
from pathcat.report.mediation_sections import SCALE_TITLES, answer, compared
from pathcat.tables.effects import connected
from pathcat.tables.mediation.table import mediation

_RHOS = np.arange(-8, 9, 2) / 10
_DRAWN_SHARES, _POINTS = (0.025, 0.975), 15


def plot_mediation(contents: Contents, pair: Edge, options: Mapping[str, Any], ax: Any) -> Any:
    """Chart the parts of one pair's effect."""
    if (moderator := options.get("moderator")) is not None:
        return _plot_moderated(contents, pair, moderator, options, ax)
    subject, table = subject_of(contents), _named(mediation(contents.analysis, *pair, **options))
    table = table[table.effect.isin(["via", *EFFECTS]) & (table.std_error != 0)]
    if (table.effect == "via").sum() == (table.effect == "indirect").sum():
        table = table[table.effect != "indirect"]
    sums = {"indirect": "all indirect", "total": "total effect"}
    parts = [
        f"via {subject.name(row.via, Style())}"
        if row.effect == "via"
        else sums.get(row.effect, row.effect)
        for row in table.itertuples()
    ]
    scale = SCALE_TITLES[table.scale.iloc[0]]
    axes = mediation_plots.plot_mediation(
        subject, table.assign(part=parts), scale[0].upper() + scale[1:], ax
    )
    return one_or_many(axes, contents.spec.by is not None)


def _plot_moderated(
    contents: Contents, pair: Edge, name: Name, options: Mapping[str, Any], ax: Any
) -> Any:
    Between(contents.spec, *pair, name)  # It refuses a moderator that cannot be one.
    moderator, at = contents.cells.variables[name], options.get("at")
    is_line = is_continuous(moderator) and moderator.basis == "numbers"
    if at is None and is_line:
        ends = [quantile(sizes_of(moderator, contents.cells), share) for share in _DRAWN_SHARES]
        low, high = moderator.scores[ends if ends[0] < ends[1] else [0, -1]]
        at = np.linspace(low, high, _POINTS).tolist()
    table = _named(mediation(contents.analysis, *pair, refits=False, **{**options, "at": at}))
    _check_one_comparison(table)
    is_mediated = (table.std_error[table.effect == "indirect"] != 0).any()
    is_direct = (table.std_error[table.effect == "direct"] != 0).any()
    kinds = ["direct", "indirect"] if is_mediated and is_direct else ["total"]
    table, subject = (
        table[table.effect.isin(kinds) & (table["at"] != DIFFERENCE)],
        subject_of(contents),
    )
    source, target = (subject.name(one, Style()) for one in pair)
    about = names(filter(None, [table.heading.iloc[0], SCALE_TITLES[table.scale.iloc[0]]]))
    quantity = f"Effect of {source} on {target} ({about})"
    axes = mediation_plots.plot_moderated(subject, table, name, is_line, quantity, ax)
    return one_or_many(axes, contents.spec.by is not None)


def _check_one_comparison(table: pd.DataFrame) -> None:
    if table.heading.nunique() > 1:
        raise PathcatError(
            "There are several comparisons, and the chart shows one. Name two levels of the "
            "source in compare=, and an answer in outcome=."
        )


def plot_robustness(
    contents: Contents, pair: Edge, mediator: Name, options: Mapping[str, Any], ax: Any
) -> Any:
    """Chart the indirect effect against a hidden correlation of a mediator with the target."""
    analysis, variables, dag = contents.analysis, contents.cells.variables, contents.dag
    connected(dag, *pair)
    on_paths = Between(contents.spec, *pair).mediators
    ordered = [v for v in on_paths if variables[v].is_quantity and v in dag.parents(pair[1])]
    if mediator is None and not ordered:
        raise PathcatError(
            f"No ordered mediator lies between {pair[0]!r} and {pair[1]!r}. Give the cause and the "
            "outcome of an indirect effect; for single edges, see robustness()."
        )
    ends, tables = (ordered[-1] if mediator is None else mediator, pair[1]), []
    for rho in _RHOS.tolist():
        found = _named(mediation(analysis, *pair, hidden={ends: rho}, refits=False, **options))
        _check_one_comparison(found)
        tables.append(found[found.effect == "indirect"].assign(rho=rho))
    subject, table = subject_of(contents), pd.concat(tables)
    source, target = (subject.name(name, Style()) for name in pair)
    about = names(filter(None, [table.heading.iloc[0], SCALE_TITLES[table.scale.iloc[0]]]))
    quantity = f"Indirect effect of {source} on {target} ({about})"
    axes = mediation_plots.plot_robustness(subject, table, ends, quantity, ax)
    return one_or_many(axes, contents.spec.by is not None)


def _named(table: pd.DataFrame) -> pd.DataFrame:
    texts = (
        (compared(row), answer(row) and f"chance of {answer(row)}") for row in table.itertuples()
    )
    headings = [names(filter(None, parts)) for parts in texts]
    return table.assign(heading=headings, is_ratio=table.scale.isin(RATIOS))
