"""What the second process does with a study. It keeps the last fit, for the next question."""

import base64
import io
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from pathcat.analysis.tallies import tally_samples
from pathcat.app.wording import for_saved_files
from pathcat.basics.progress import announce
from pathcat.data.files.data_file import DataFile
from pathcat.data.request import DataRequest
from pathcat.data.scale import ScaleFit
from pathcat.diagram.style import Style
from pathcat.errors import PathcatError
from pathcat.fitting import fit
from pathcat.inference.options import InferenceOptions
from pathcat.inference.ways import DEFAULT
from pathcat.notes import collecting, of_kind, worded
from pathcat.pathfit import PathFit
from pathcat.report import fit_sections
from pathcat.report.contents import Contents
from pathcat.report.document import Document, Part, document
from pathcat.report.figures.for_drawing import scene_if_drawable
from pathcat.report.figures.group_pictures import report_chart
from pathcat.report.figures.pictures import picture
from pathcat.report.prose.footnotes import footnotes
from pathcat.request import Request
from pathcat.scales.checks import assumed_ranges
from pathcat.study_files.arguments import fit_arguments, read_arguments
from pathcat.study_files.keys import StudyFile

_DPI = 150  # A judgement: sharp on a screen, and quick to send.
_LAST_FIT: dict[str, PathFit] = {}  # At most one, under the repr of its study.


@dataclass(frozen=True)
class Shown:
    """A fit's report, for the page."""

    report: Document
    figure: str  # The diagram as a data URL, or nothing if it cannot be drawn.
    is_crowded: bool
    caption: str
    pairs: list[tuple[str, str]]  # Each source and target that a path joins.
    main_pair: tuple[Any, Any] | None
    lost: float  # The share of people who lack some answer.
    group_chart: str = ""  # As a data URL, if there are groups and it fits a page.


@dataclass(frozen=True)
class Mediation:
    """The table of one effect's parts, with its cautions; and its charts, as data URLs."""

    part: Part
    charts: list[str]


@dataclass(frozen=True)
class Reliability:
    """How well a scale's items hang together, and what is amiss with them."""

    fit: ScaleFit
    doubts: list[str]
    remarks: list[str]


def _file(study: StudyFile) -> DataFile:
    """Return the data under their own name, since a report must not show where they were put."""
    file = DataFile.at(study["data"], **read_arguments(study))
    return replace(file, name=file.path.name)


def _fitted(study: StudyFile) -> PathFit:
    key = repr(study)
    if key not in _LAST_FIT:
        _LAST_FIT.clear()
        _LAST_FIT[key] = fit(data=_file(study), **fit_arguments(study))
    return _LAST_FIT[key]


def _contents(fitted: PathFit, outcome: str | None = None) -> Contents:
    """Return what a report of the fit is made from. It shares the tables that the fit has kept.

    The public API gives a report only as a file, so the app reaches inside a fit here, and
    nowhere else.
    """
    return Contents(fitted._analysis.about(outcome), as_prose=True)


def _for_page(part: Part) -> Part:
    """Drop the whole frames that a part's tables hold, which the page has no use for."""
    tables = [replace(table, noted=[], paths=[]) for table in part.tables]
    return replace(part, tables=tables)


def _data_url(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def results(study: StudyFile, outcome: str | None) -> Shown:
    """Fit the study, and word it as its report would."""
    fitted = _fitted(study)
    contents = _contents(fitted, outcome)

    announce("Drawing the diagram")
    figure = ""
    caption = "The model has too many arrows or groups to draw."
    with collecting() as flaws:
        scene = scene_if_drawable(contents, Style())
        if scene:
            figure = _data_url(picture(scene, "png", _DPI))
            caption = scene.caption

    announce("Working out the effects and the checks")
    report = document(contents, scene)
    body = [_for_page(part) for part in report.body]
    appendix = [_for_page(part) for part in report.appendix]
    dag = contents.dag.without_products
    with collecting():  # The diagram has told of any character that no font has.
        chart = report_chart(contents)
        group_chart = chart.data_url() if chart else ""
    pairs = []
    if contents.joint is None or not contents.joint.flaws:
        for source in dag.variables:
            pairs += [(str(source), str(target)) for target in dag.path_counts(source)]
    return Shown(
        report=Document(report.title, body, appendix),
        figure=figure,
        is_crowded=bool(of_kind(tuple(flaws), "small_type", "overlap")),
        caption=caption,
        pairs=pairs,
        main_pair=contents.dag.main_pair,
        lost=fitted.n_dropped / (fitted.n + fitted.n_dropped),
        group_chart=group_chart,
    )


def mediation(study: StudyFile, pair: Mapping[str, Any]) -> Mediation:
    """Take apart the effect of the `pair`'s source on its target, at any moderator's values."""
    fitted = _fitted(study)
    contents = _contents(fitted)
    options = dict(pair)
    source = options.pop("source")
    target = options.pop("target")
    table = contents.table("mediation", source, target, **options)
    title = "Counterfactual effects" if contents.joint is None else "Effects"
    section = fit_sections.parts_of_effect(contents, title, table)

    announce("Drawing the charts")
    charts = [_chart(fitted.plot_mediation, source, target, **options)]
    has_mediators = (table.effect == "via").any()
    if has_mediators and "moderator" not in options:
        charts.append(_chart(fitted.plot_robustness, source, target))
    part = Part("", items=footnotes(contents, section.noted), tables=[section])
    return Mediation(_for_page(part), [chart for chart in charts if chart])


def _chart(plot: Callable[..., Any], source: str, target: str, **options: Any) -> str:
    """Return a chart as a data URL; or nothing if there is none, as for nominal mediators."""
    import matplotlib.pyplot as pyplot

    pyplot.switch_backend("agg")
    png = io.BytesIO()
    try:
        axes = plot(source, target, **options)  # With groups, it is an array of them.
        figure: Figure = axes.figure if hasattr(axes, "figure") else axes.flat[0].figure
        figure.savefig(png, format="png", dpi=_DPI)
    except PathcatError:
        return ""
    finally:
        pyplot.close("all")
    return _data_url(png.getvalue())


def reliability(study: StudyFile, name: str) -> Reliability:
    """Measure the reliability of one scale, which needs no model."""
    request = DataRequest.of(Request(**fit_arguments(study)), [name])
    with collecting() as notes:
        (tally,) = tally_samples(_file(study), request, InferenceOptions(DEFAULT))
    scale = next(scale for scale in tally.scales if scale.name == name)
    scale_and_items = (name, *scale.items)
    doubts = [
        worded((note,), as_prose=True)
        for note in notes
        if note.particulars.get("name") in scale_and_items
    ]
    remarks = [worded((note,), as_prose=True) for note in assumed_ranges(scale)]
    return Reliability(scale, doubts, remarks)


def saved(study: StudyFile, outcome: str | None, suffix: str) -> bytes:
    """Return the bytes of the file that `save` writes."""
    fitted = _fitted(study)
    with for_saved_files(), tempfile.TemporaryDirectory() as folder:
        path = fitted.save(Path(folder, f"saved{suffix}"), outcome=outcome)
        return path.read_bytes()
