"""Paragraphs and tables for a terminal."""

import textwrap
import unicodedata

from pathcat.audience import audience
from pathcat.basics.formatting import printable
from pathcat.report.section import Section

WIDTH = 100
MOST_ROWS = 40


def paragraph(text: str, bullet: str = "") -> str:
    """Wrap text to the screen."""
    wrapper = textwrap.TextWrapper(
        WIDTH, printable(bullet), " " * len(bullet), break_on_hyphens=False
    )
    return wrapper.fill(printable(text))


def fitting(section: Section) -> Section:
    """A section without its least needed columns, if they make it too wide."""
    for column in ("given", "sources", "expression", *["t", "SE"] * ("debiased" in section.header)):
        if column in section.header[1:] and is_too_wide(section):
            section = section.without(column)
    return section


def is_too_wide(section: Section) -> bool:
    """Whether a section's lines would run off the screen."""
    return max(map(_width, text_table(section).splitlines()), default=0) > WIDTH


def text_table(section: Section, whole: str | None = None) -> str:
    """Align a section's columns. A long one is cut short if `whole` names where the rest is."""
    if not section.rows:
        return ""
    shown = section.rows[:MOST_ROWS] if whole else section.rows
    rows, keys = [section.header, *shown] if section.header else shown, section.keys
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines, block = [printable(section.title)], section.header[:keys]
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
        lines.append(
            f"  ... and {len(section.rows) - len(shown):,} more in {audience().table(whole)}"
        )
    return "\n".join(lines)


def _width(text: str) -> int:
    """The columns that text takes on a terminal, where Chinese characters take two."""
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))
