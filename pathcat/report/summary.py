"""The fit as one screen of plain text."""

import textwrap
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import replace

import pandas as pd

from pathcat.analysis.layers import CANCELLING
from pathcat.errors import table_call
from pathcat.formatting import names
from pathcat.report import sections
from pathcat.report.contents import Contents
from pathcat.report.notes import notes
from pathcat.report.sections import Section

WIDTH = 100
_MOST_ROWS = 40
_MOST_SIDE_BY_SIDE = 5
_MOST_DETAILED_VARIABLES = 12


def summary(contents: Contents) -> str:
    """Write the summary."""
    orders = Section("Level order", [], [list(item) for item in contents.orders.items()], labels=2)
    heading = "\n".join(map(paragraph, [contents.title, *contents.facts]))
    parts = [heading, text_table(orders), _fitting(sections.edges, contents, "edges")]
    parts.append(text_table(sections.dropped(contents), "dropped"))
    noted = [("edge", contents.edges), ("edge", _cancelling(contents))]
    if len(contents.dag.variables) <= _MOST_DETAILED_VARIABLES:
        parts += [*_decomposition(contents), *_checks(contents)]
        noted += _notes_of_details(contents)
    else:
        rest = names(map(table_call, ("raw", "decompose", "shares", "goodness_of_fit", "omitted")))
        parts.append(paragraph(f"For a model this large, ask for the other tables: {rest}."))
    if found := [paragraph(note, "  - ") for note in notes(noted, by_kind=True)]:
        parts.append("\n".join(["Notes", *found]))
    return "\n\n".join(filter(None, parts))


def _notes_of_details(contents: Contents) -> Iterator[tuple[str, pd.DataFrame]]:
    """Every other table that is printed, since no number goes without its note."""
    checks, alpha = contents.checks, 1 - contents.options.confidence
    yield from [("raw", contents.raw), ("pair", contents.decomposition)]
    yield from [] if contents.main_paths is None else [("path", contents.main_paths)]
    yield from sections.share_notes(contents)
    if len(checks["omitted"]):
        yield from [("the fit", checks["goodness_of_fit"]), ("omitted", checks["omitted"])]
    if "group_differences" in checks:
        yield "the difference in", checks["group_differences"].query("effect == 'direct'")
    yield "the homogeneity of", contents.homogeneity[contents.homogeneity.p_value < alpha]


def _fitting(build: Callable[[Contents], Section], contents: Contents, whole: str) -> str:
    """Show a table, without its column of controls if that makes it too wide."""
    section = build(contents)
    text = text_table(section, whole)
    if max(map(len, text.splitlines()), default=0) <= WIDTH:
        return text
    at = section.header.index("given")
    header, *rows = ([*row[:at], *row[at + 1 :]] for row in [section.header, *section.rows])
    return text_table(replace(section, header=header, rows=rows, labels=at), whole)


def _decomposition(contents: Contents) -> Iterator[str]:
    raw = text_table(sections.raw_triangle(contents), "raw")
    is_narrow = max(map(len, raw.splitlines())) <= WIDTH
    yield raw if is_narrow else text_table(sections.raw_list(contents), "raw")
    if contents.main_paths is not None and len(contents.analysis.models) <= _MOST_SIDE_BY_SIDE:
        yield text_table(sections.paths_side_by_side(contents.main_paths, contents.decomposition))
    yield text_table(sections.decomposition(contents), "decompose")
    if contents.shares is not None and len(contents.analysis.models) == 1:
        yield text_table(sections.shares(contents, contents.shares))
    elif contents.shares is not None and len(contents.analysis.models) <= _MOST_SIDE_BY_SIDE:
        yield text_table(sections.shares_side_by_side(contents.shares))


def _checks(contents: Contents) -> Iterator[str]:
    lines = []
    if contents.checks["omitted"].empty:
        lines.append("The model is complete: no edge is omitted, so its fit is perfect.")
    else:
        yield text_table(sections.goodness_of_fit(contents), "goodness_of_fit")
        yield _fitting(sections.omitted, contents, "omitted")
    if "group_differences" in contents.checks:
        yield text_table(sections.group_differences(contents, edges_only=True), "compare_groups")
    tests, alpha = contents.homogeneity.dropna(subset="p_value"), 1 - contents.options.confidence
    differ, same = "the layers differ", "no edge's layers differ"
    if contents.modelled:
        differ, same = "the effect varies with the controls", "no effect varies with the controls"
    if differing := dict.fromkeys(map(sections.pair, tests[tests.p_value < alpha].itertuples())):
        lines.append(f"Homogeneity: {differ} (p < {alpha:g}) on {names(differing)}.")
    elif len(tests):
        lines.append(f"Homogeneity: {same} at p < {alpha:g}.")
    yield "\n".join(map(paragraph, lines))


def _cancelling(contents: Contents) -> pd.DataFrame:
    table = contents.homogeneity
    return table.loc[[CANCELLING in note for note in table.note]].assign(note=CANCELLING)


def paragraph(text: str, bullet: str = "") -> str:
    """Wrap text to the screen."""
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_on_hyphens=False,
    )


def text_table(section: Section, whole: str | None = None) -> str:
    """Align a section's columns. A long one is cut short if `whole` names where the rest is."""
    if not section.rows:
        return ""
    shown = section.rows[:_MOST_ROWS] if whole else section.rows
    rows, keys = [section.header, *shown] if section.header else shown, section.keys
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines, block = [section.title], section.header[:keys]
    for row in rows:
        if row[:keys] != block:
            block = row[:keys]
            lines.append(f" {', '.join(block)}")
        cells = []
        for place, (text, width) in enumerate(zip(row, widths, strict=True)):
            padding = " " * (width - _width(text))
            cells.append(text + padding if place < section.labels else padding + text)
        lines.append(("  " + "  ".join(cells[keys:])).rstrip())
    if whole and len(shown) < len(section.rows):
        lines.append(f"  ... and {len(section.rows) - len(shown):,} more in {table_call(whole)}")
    return "\n".join(lines)


def _width(text: str) -> int:
    """The columns that text takes on a terminal, where Chinese characters take two."""
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))
