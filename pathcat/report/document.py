"""What a report says, and in what order. Word, HTML, LaTeX and the app only set it in type."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from pathcat.diagram.scene import Scene
from pathcat.notes import Note, Severity
from pathcat.report import fit_sections
from pathcat.report.contents import Contents
from pathcat.report.fit_sections import laid_out
from pathcat.report.moderation_sections import moderation_sections
from pathcat.report.prose import facts, findings, results
from pathcat.report.prose.footnotes import footnotes
from pathcat.report.prose.methods import technical_details
from pathcat.report.prose.short_methods import references, short_methods
from pathcat.report.sample_sections import sample_in_brief
from pathcat.report.section import Section
from pathcat.tables.registry import TABLES

CHECKS = "Check before you publish"
_MOST_CAUTIONS = 12  # Of more, one stands for those of its kind.


@dataclass(frozen=True)
class Part:
    """A heading over paragraphs, a list, perhaps the figure, and tables under their numbers."""

    heading: str
    paragraphs: Sequence[str] = ()
    items: Sequence[str] = ()
    tables: Sequence[Section] = ()
    has_figure: bool = False
    is_bulleted: bool = True


@dataclass(frozen=True)
class Document:
    """The parts that have anything to say."""

    title: str
    body: list[Part]
    appendix: list[Part] = field(default_factory=list)


def document(contents: Contents, scene: Scene | None) -> Document:
    """The body, and the appendix if the `contents` want one."""
    shown, methods = _results(contents), short_methods(contents)
    tables = [table for part in shown for table in part.tables]
    cautions, said = _cautions(contents, tables)
    body = [
        *shown,
        Part(CHECKS, ["pathcat found nothing to flag."] * (not cautions), cautions),
        Part("Methods", methods),
        Part("References", items=references(" ".join(methods)), is_bulleted=False),
    ]
    appendix = list(_appendix(contents, scene, tables, said)) if contents.has_appendix else []
    title = f"Path analysis of {contents.display.name(contents.outcome)}"
    return Document(title, _numbered(body, ""), _numbered(appendix, "A"))


def _paragraph(*sentences: Iterable[str]) -> list[str]:
    return [text] if (text := " ".join(filter(None, itertools.chain(*sentences)))) else []


def _results(contents: Contents) -> list[Part]:
    def tables(*names: str) -> list[Section]:
        return [laid_out(contents, name) for name in names]

    checks = findings.findings(contents)
    on_groups = [one for one in checks if "compare_groups" in dict(one.noted)]
    found = [
        *results.on_effects(contents),
        *results.on_moderators(contents),
        *(one.text for one in on_groups),
        *_paragraph(results.on_scale(contents)),
    ]
    effects = [
        fit_sections.effects_on_outcome(contents),
        *tables("mediation"),
        *moderation_sections(contents),
    ]
    indices = laid_out(contents, "goodness_of_fit", fit_sections.indices_of_fit)
    parts = [
        Part("Findings", found or ["The model has no edge."]),
        Part(
            "Sample",
            _paragraph(results.on_sample(contents)),
            tables=[laid_out(contents, "describe", sample_in_brief)],
        ),
        Part("Scales", _paragraph(results.on_scales(contents)), tables=tables("reliability")),
        Part("The model", tables=tables("edges", "correlated"), has_figure=True),
        Part(
            f"Effects on {contents.display.name(contents.outcome)}",
            tables=[*effects, *tables("defined")],
        ),
        Part(
            "Fit",
            _paragraph(one.text for one in checks if not any(one is other for other in on_groups)),
            tables=[*tables("goodness_of_fit"), indices],
        ),
    ]
    return [replace(part, tables=[one for one in part.tables if one.rows]) for part in parts]


def _notes_in(tables: Iterable[tuple[str, pd.DataFrame]]) -> set[Note]:
    return {one for _, table in tables for notes in table.note for one in notes}


def _cautions(contents: Contents, shown: Sequence[Section]) -> tuple[list[str], set[Note]]:
    """Those about the data; the grave ones of any table; and the remarks on the tables shown."""
    warnings = sorted(contents.analysis.warnings, key=lambda one: one.severity)
    noted = [item for table in shown for item in table.noted]
    remarks = _notes_in(noted)
    rest = ((name, contents.reported(name)) for name, kind in TABLES.items() if kind.subject)
    noted += [(name, table) for name, table in rest if table is not None]
    every = _notes_in(noted)
    said = {one for one in every if one.severity < Severity.REMARK or one in remarks} - {*warnings}
    is_many = len(said) > _MOST_CAUTIONS
    of_results = footnotes(contents, noted, is_many, among=said & remarks, is_brief=True)
    further = footnotes(contents, noted, is_many, among=said - remarks, is_brief=True)
    of_results += [f"In the further tables: {text}" for text in further]
    texts = (contents.worded((one,)) for one in warnings)
    return list(dict.fromkeys(filter(None, [*texts, *of_results]))), said | {*warnings}


def _appendix(
    contents: Contents, scene: Scene | None, shown: Sequence[Section], said: set[Note]
) -> Iterator[Part]:
    yield Part("Technical details", technical_details(contents))
    yield Part(
        "Level order", items=[f"{name}: {levels}" for name, levels in _orders(contents, scene)]
    )
    titles = {table.title for table in shown}
    every = [*fit_sections.main_sections(contents), *fit_sections.further_sections(contents)]
    tables = [one for one in every if one.title not in titles]
    yield Part("Further tables", tables=tables)
    noted = [item for table in tables for item in table.noted]
    left = _notes_in(noted) - said
    yield Part(
        "Notes on these tables", items=footnotes(contents, noted, True, among=left, is_brief=True)
    )


def _orders(contents: Contents, scene: Scene | None) -> list[tuple[str, str]]:
    """The level orders, which also tie each variable to any other name in the diagram."""
    found = facts.orders(contents)
    for at, variable in enumerate(contents.dag.plain.variables):
        name, levels = found[at]
        drawn = " ".join(scene.names[variable].name) if scene and variable in scene.names else name
        if "".join(drawn.split()) != "".join(name.split()):
            found[at] = f"{name} ({drawn})", levels
    return found


def _numbered(parts: Sequence[Part], prefix: str) -> list[Part]:
    numbers = itertools.count(1)
    return [
        replace(
            part,
            tables=[replace(one, number=f"Table {prefix}{next(numbers)}") for one in part.tables],
        )
        for part in parts
        if part.paragraphs or part.items or part.tables or part.has_figure
    ]
