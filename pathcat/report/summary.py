"""The fit as one screen of plain text."""

import textwrap
import unicodedata

from pathcat.report import sections
from pathcat.report.contents import Contents
from pathcat.report.sections import Section

WIDTH = 100
_MOST_ROWS = 40
_MOST_NOTES = 10
_WIDEST_TRIANGLE = 6
_MOST_DECOMPOSED_VARIABLES = 12


def summary(contents: Contents) -> str:
    """Write the summary."""
    orders = Section("Level order", [], [list(item) for item in contents.orders.items()], labels=2)
    parts = ["\n".join([contents.title, *contents.facts]), text_table(orders, "levels")]
    edges = text_table(sections.edges(contents), "edges()")
    if max(map(len, edges.splitlines())) > WIDTH:
        edges = text_table(sections.edges(contents, controls=False), "edges()")
    parts.append(edges)
    noted = [("edge", contents.edges)]
    size = len(contents.dag.variables)
    if size <= _MOST_DECOMPOSED_VARIABLES:
        raw = sections.raw_triangle if size <= _WIDEST_TRIANGLE else sections.raw_list
        parts.append(text_table(raw(contents), "raw()"))
        if contents.main_paths is not None:
            paths = sections.paths_side_by_side(contents.main_paths, contents.decomposition)
            parts.append(text_table(paths, "paths()"))
        parts.append(text_table(sections.decomposition(contents), "decompose()"))
    else:
        parts.append("With this many variables, see raw(), effects() and decompose() for the rest.")
    noted.append(("pair", contents.decomposition))
    notes = list(sections.notes(noted[::-1]))
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"{len(notes) - _MOST_NOTES} more: see each table's note column."]
    if notes:
        wrapped = [paragraph(note, "  - ") for note in notes]
        parts.append("\n".join(["Notes", *wrapped]))
    return "\n\n".join(parts)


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
    if len(shown) < len(section.rows):
        lines.append(f"  ... and {len(section.rows) - len(shown):,} more in {whole}")
    return "\n".join(lines)


def _width(text: str) -> int:
    """The columns that text takes on a terminal, where Chinese characters take two."""
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))
