"""Hand each edge's estimates in the groups to their chart, for the screen or for a report."""

import base64
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import level, p_in_sentence
from pathcat.diagram.canvas import pyplot_figure
from pathcat.diagram.charts import group_plots
from pathcat.diagram.charts.group_plots import GroupChart, Panel
from pathcat.diagram.charts.tracing import Tracing, trace
from pathcat.errors import PathcatError
from pathcat.graph import Edge
from pathcat.measures import MEASURES
from pathcat.report.contents import Contents
from pathcat.report.figures.for_drawing import charted_model, drawn_model
from pathcat.report.figures.pictures import file_contents
from pathcat.report.section import confidence_text

_SCREEN_DPI = 150  # A judgement: sharp on a screen, and a few tens of kilobytes in a page.


def plot_groups(contents: Contents, source: Name, target: Name, ax: Any) -> Any:
    """Chart the edges that start at `source` and end at `target`. None stands for any variable."""
    contents.records("group_tests")  # It refuses a fit that has no groups.
    for name in (source, target):
        if name is not None:
            contents.dag.check_variable(name)
    edges = [
        (start, end)
        for start, end in contents.dag.edges
        if source in (None, start) and target in (None, end)
    ]
    if not edges:
        raise PathcatError("No edge has that source or target. Choose another, or leave it out.")
    charted_model(contents)  # It refuses or warns of a flawed solution.
    axes = group_plots.plot_groups(_chart(contents, edges), ax, pyplot_figure)
    return np.array(axes, dtype=object)


def _chart(contents: Contents, edges: list[Edge]) -> GroupChart:
    """Gather what the chart shows of these edges, in a fit of one measure."""
    subject = drawn_model(contents)
    tests = contents.records("group_tests").query("effect == 'direct'")
    holm_p_values = {(row.source, row.target): row.holm_p_value for row in tests.itertuples()}
    pairs = list(zip(subject.edges.source, subject.edges.target, strict=True))
    tables = [subject.edges[[pair == edge for pair in pairs]] for edge in edges]
    measures = [MEASURES[table.measure.iloc[0]] for table in tables]
    has_one_measure = len(set(measures)) == 1

    panels = []
    for edge, table, measure in zip(edges, tables, measures, strict=True):
        title = subject.path_name(edge)
        if not has_one_measure:
            title += f" ({measure.short_title})"
        p_value = holm_p_values[edge]
        test = "no test" if pd.isna(p_value) else f"Holm {p_in_sentence(p_value)}"
        panels.append(Panel(title, test, table))

    quantity = measures[0].title if has_one_measure else "estimates"
    if any(table.is_debiased.any() for table in tables):
        quantity += ", less any large bias"
    if any(table.conf_low.notna().any() for table in tables):
        quantity += f", with {confidence_text(contents.confidence)} intervals"
    groups = list(contents.group_sizes)
    places = contents.group_scores
    return GroupChart(
        panels,
        groups=[level(group) for group in groups],
        places=places,
        are_measured=places is not None and not any(isinstance(group, str) for group in groups),
        by=subject.name(contents.spec.by),
        quantity=quantity[0].upper() + quantity[1:],
        shares_scale=has_one_measure and not measures[0].has_units,
    )


class ReportChart:
    """The chart as a report holds it, in whichever form its format needs."""

    def __init__(self, chart: GroupChart, title: str) -> None:
        self._chart = chart
        self.title = title
        self.legend = "Holm's p is that of the test that the edge is the same in all the groups."

    def _figure(self) -> Any:
        return group_plots.plot_groups(self._chart, None, Figure)[0].figure

    def png(self, dpi: float) -> bytes:
        """Return the contents of a png file."""
        return file_contents(self._figure(), "png", dpi)

    def data_url(self) -> str:
        """Return the picture as a page can hold it."""
        return f"data:image/png;base64,{base64.b64encode(self.png(_SCREEN_DPI)).decode()}"

    @cached_property
    def tracing(self) -> Tracing:
        """Its lines and words."""
        return trace(self._figure())


def report_chart(contents: Contents) -> ReportChart | None:
    """Return the chart of all edges, or else of those into the outcome, if one fits a page."""
    if len(contents.group_sizes) < 2 or not contents.dag.edges:
        return None
    if contents.joint is not None and (contents.joint.flaws or contents.holds_edges_equal):
        return None
    contents = contents.of_first_measure
    by = contents.display.name(contents.spec.by)
    into_outcome = [edge for edge in contents.dag.edges if edge[1] == contents.outcome]
    choices = {
        f"The edges in each group of {by}": list(contents.dag.edges),
        f"The edges into {contents.display.name(contents.outcome)}, by {by}": into_outcome,
    }
    for title, edges in choices.items():
        if edges:
            chart = _chart(contents, edges)
            if group_plots.fits_page(chart):
                return ReportChart(chart, title)
    return None
