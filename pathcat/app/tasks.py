"""What the second process does with a study. It keeps the last fit, for the next question."""

import base64
import io
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from pathcat.analysis.tallies import tally_samples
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
from pathcat.report.figures.pictures import picture
from pathcat.report.prose.footnotes import footnotes
from pathcat.request import Request
from pathcat.study_files.arguments import fit_arguments, read_arguments
from pathcat.study_files.keys import StudyFile
from pathcat.tables.registry import TABLES

_DPI = 150
_LAST_FIT: dict[str, PathFit] = {}


@dataclass(frozen=True)
class Shown:
    """A report for the page, with its figure. `pairs` are those that a path joins."""

    report: Document
    figure: str
    is_crowded: bool
    caption: str
    pairs: list[tuple[str, str]]
    main_pair: tuple[Any, Any] | None
    lost: float  # The share of people who lack some answer.


def _file(study: StudyFile) -> DataFile:
    """The data under their own name, since a report must not show where an upload was put."""
    file = DataFile.at(study["data"], **read_arguments(study))
    return replace(file, name=file.path.name)


def _fitted(study: StudyFile) -> PathFit:
    if repr(study) not in _LAST_FIT:
        _LAST_FIT.clear()
        _LAST_FIT[repr(study)] = fit(data=_file(study), **fit_arguments(study))
    return _LAST_FIT[repr(study)]


def _without_notes(part: Part) -> Part:
    """Their tables hold whole frames, which the page has no use for."""
    return replace(part, tables=[replace(one, noted=[], paths=[]) for one in part.tables])


def _address(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def results(study: StudyFile, outcome: str | None) -> Shown:
    """Fit the study, and word it as its report would."""
    fitted = _fitted(study)
    contents = Contents(fitted._analysis.about(outcome), as_prose=True)
    announce("Drawing the diagram")
    with collecting() as flaws:
        scene = scene_if_drawable(contents, Style())
        figure = _address(picture(scene, "png", _DPI)) if scene else ""
    announce("Working out the effects and the checks")
    report, dag = document(contents, scene), contents.dag.plain
    return Shown(
        Document(
            report.title,
            *(list(map(_without_notes, some)) for some in (report.body, report.appendix)),
        ),
        figure,
        bool(of_kind(tuple(flaws), "small_type", "overlap")),
        scene.caption if scene else "The model has too many arrows or groups to draw.",
        [
            (str(source), str(target))
            for source in dag.variables
            for target in dag.path_counts(source)
        ],
        contents.dag.main_pair,
        fitted.n_dropped / (fitted.n + fitted.n_dropped),
    )


def mediation(study: StudyFile, pair: Mapping[str, Any]) -> tuple[Part, list[str]]:
    """The parts of one effect, with their cautions; and their charts."""
    fitted, asked = _fitted(study), dict(pair)
    contents, ends = (
        Contents(fitted._analysis, as_prose=True),
        (asked.pop("source"), asked.pop("target")),
    )
    table = contents.display.table(TABLES["mediation"].records(fitted._analysis, *ends, **asked))
    section = fit_sections.parts_of_effect(contents, "Counterfactual effects", table)
    announce("Drawing the charts")
    charts = [_chart(fitted.plot_mediation, *ends, **asked)]
    if not asked and (table.effect == "via").any():
        charts.append(_chart(fitted.plot_robustness, *ends))
    part = Part("", items=footnotes(contents, section.noted), tables=[section])
    return _without_notes(part), list(filter(None, charts))


def _chart(plot: Any, *ends: str, **options: Any) -> str:
    """A chart, or nothing if the pair has none, as when every mediator is nominal."""
    import matplotlib.pyplot as pyplot

    pyplot.switch_backend("agg")
    try:
        axes, stream = plot(*ends, **options), io.BytesIO()
        figure: Figure = axes.figure if hasattr(axes, "figure") else axes.flat[0].figure
        figure.savefig(stream, format="png", dpi=_DPI)
    except PathcatError:
        return ""
    finally:
        pyplot.close("all")
    return _address(stream.getvalue())


def reliability(study: StudyFile) -> tuple[ScaleFit, list[str]]:
    """How well the items of a study's one scale hang together, and what is amiss with them."""
    request = DataRequest.of(Request(**fit_arguments(study)), study["scales"])
    with collecting() as notes:
        (tallied,) = tally_samples(_file(study), request, InferenceOptions(DEFAULT))
    own = (
        one
        for one in notes
        if one.particulars.get("name") in (*request.made, *tallied.request.answers)
    )
    return tallied.scales[0], [worded((one,), as_prose=True) for one in own]


def saved(study: StudyFile, outcome: str | None, suffix: str) -> bytes:
    """The contents of the file that `save` writes."""
    with tempfile.TemporaryDirectory() as folder:
        return _fitted(study).save(Path(folder, f"saved{suffix}"), outcome=outcome).read_bytes()
