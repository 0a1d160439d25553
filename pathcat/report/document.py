"""What a report says, and in what order. Word, HTML, LaTeX and the app only set it in type."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pathcat.diagram.scene import Scene
from pathcat.notes import Note, Severity
from pathcat.report.contents import Contents
from pathcat.report.layouts import sections_of
from pathcat.report.plan import PartPlan, every_table, report_plan
from pathcat.report.prose import facts
from pathcat.report.prose.citations import Paragraph, references
from pathcat.report.prose.footnotes import footnotes
from pathcat.report.prose.methods import technical_details
from pathcat.report.prose.short_methods import short_methods
from pathcat.report.prose.topics import findings_on
from pathcat.report.section import NotedRows, Section
from pathcat.tables.registry import TABLES

CHECKS = "Check before you publish"
# Of more cautions than this, one stands for those of its kind. A judgement: about half a page.
_MOST_CAUTIONS = 12


@dataclass(frozen=True)
class Part:
    """A heading over paragraphs, a list, perhaps the figure, and tables under their numbers."""

    heading: str
    paragraphs: Sequence[str] = ()
    items: Sequence[str] = ()
    tables: Sequence[Section] = ()
    has_figure: bool = False
    is_bulleted: bool = True
    has_group_chart: bool = False


@dataclass(frozen=True)
class Document:
    """The parts that have anything to say."""

    title: str
    body: list[Part]
    appendix: list[Part] = field(default_factory=list)


class _Cautions(NamedTuple):
    """The list of cautions, and the notes that it covers."""

    texts: list[str]
    notes: set[Note]


def document(contents: Contents, scene: Scene | None) -> Document:
    """Return the report: its body, and the appendix if the `contents` want one."""
    results = [_part(contents, part_plan) for part_plan in report_plan(contents)]
    tables = [table for part in results for table in part.tables]
    cautions = _cautions(contents, tables)
    methods = short_methods(contents)
    details = []
    appendix = []
    if contents.has_appendix:
        details = technical_details(contents)
        appendix = _appendix(contents, scene, details, tables, cautions.notes)

    if cautions.texts:
        checks = Part(CHECKS, [], items=cautions.texts)
    else:
        checks = Part(CHECKS, ["pathcat found nothing to flag."])
    body = [
        *results,
        checks,
        Part("Methods", [paragraph.text for paragraph in methods]),
        Part("References", items=references([*methods, *details]), is_bulleted=False),
    ]
    return Document(_title(contents), _numbered(body, ""), _numbered(appendix, "A"))


def _title(contents: Contents) -> str:
    outcome = contents.display.name(contents.outcome)
    if contents.joint is None:
        return f"Path analysis of {outcome}"
    if not contents.dag.edges:
        return facts.title(contents)
    return f"{facts.kind_of_model(contents)} of {outcome}"


def _part(contents: Contents, plan: PartPlan) -> Part:
    """Word and lay out one part of the results."""
    paragraphs = [finding.text for finding in findings_on(contents, plan.topics)]
    if paragraphs and plan.is_one_paragraph:
        paragraphs = [" ".join(paragraphs)]
    if not paragraphs and plan.if_silent:
        paragraphs = [plan.if_silent]
    tables = sections_of(contents, plan.entries)
    return Part(
        plan.heading,
        paragraphs,
        tables=tables,
        has_figure=plan.has_figure,
        has_group_chart=plan.has_group_chart,
    )


def _noted_rows(tables: Iterable[Section]) -> list[NotedRows]:
    return [noted for table in tables for noted in table.noted]


def _notes_in(noted: Iterable[NotedRows]) -> set[Note]:
    notes: set[Note] = set()
    for _, rows in noted:
        notes.update(*rows.note)
    return notes


def _cautions(contents: Contents, tables: Sequence[Section]) -> _Cautions:
    """List the warnings on the data, all notes of these tables, and the grave ones of the rest."""
    flaws = contents.joint.flaws if contents.joint else ()
    warnings = sorted(dict.fromkeys(flaws + contents.warnings), key=lambda note: note.severity)
    noted = _noted_rows(tables)
    of_results = _notes_in(noted).difference(warnings)

    planned = {entry.table for entry in every_table(contents)}
    for name, kind in TABLES.items():
        is_shown = contents.joint is None or name in planned
        table = contents.reported(name) if kind.subject and is_shown else None
        if table is not None:
            noted.append(NotedRows(name, table))
    grave = {note for note in _notes_in(noted) if note.severity < Severity.REMARK}
    of_further_tables = grave.difference(of_results, warnings)

    by_kind = len(of_results) + len(of_further_tables) > _MOST_CAUTIONS
    texts = [contents.worded((warning,)) for warning in warnings]
    texts += footnotes(contents, noted, by_kind, among=of_results, is_brief=True)
    for text in footnotes(contents, noted, by_kind, among=of_further_tables, is_brief=True):
        texts.append(f"In the further tables: {text}")
    distinct = dict.fromkeys(text for text in texts if text)
    return _Cautions(list(distinct), {*warnings, *of_results, *of_further_tables})


def _appendix(
    contents: Contents,
    scene: Scene | None,
    details: Sequence[Paragraph],
    tables_in_body: Sequence[Section],
    notes_in_body: set[Note],
) -> list[Part]:
    """Return the technical details, and the tables and notes that the body leaves out."""
    titles_in_body = {table.title for table in tables_in_body}
    all_tables = sections_of(contents, every_table(contents))
    tables = [table for table in all_tables if table.title not in titles_in_body]
    noted = _noted_rows(tables)
    new_notes = _notes_in(noted) - notes_in_body
    notes = footnotes(contents, noted, by_kind=True, among=new_notes, is_brief=True)
    return [
        Part("Technical details", [paragraph.text for paragraph in details]),
        Part("Level order", items=_level_orders(contents, scene)),
        Part("Further tables", tables=tables),
        Part("Notes on these tables", items=notes),
    ]


def _level_orders(contents: Contents, scene: Scene | None) -> list[str]:
    """List the level orders, which also tie each variable to any other name in the diagram."""
    items = []
    for variable, name, levels in facts.level_orders(contents):
        if scene and variable in scene.names:
            drawn_name = " ".join(scene.names[variable].name)
            if _without_spaces(drawn_name) != _without_spaces(name):  # Not just wrapped.
                name = f"{name} ({drawn_name})"
        items.append(f"{name}: {levels}")
    return items


def _without_spaces(text: str) -> str:
    return "".join(text.split())


def _numbered(parts: Sequence[Part], prefix: str) -> list[Part]:
    """Number the tables, and drop the parts that are empty."""
    numbers = itertools.count(1)
    numbered = []
    for part in parts:
        tables = [replace(table, number=f"Table {prefix}{next(numbers)}") for table in part.tables]
        if part.paragraphs or part.items or tables or part.has_figure:
            numbered.append(replace(part, tables=tables))
    return numbered
