"""Paragraphs and tables for a terminal."""

import textwrap
import unicodedata

from pathcat.audience import audience
from pathcat.basics.formatting import printable
from pathcat.report.section import Section

# These are judgements.
WIDTH = 100  # The columns of a terminal, which most now have.
MOST_ROWS = 40  # Half of the screen that a short summary keeps to.


def paragraph(text: str, bullet: str = "") -> str:
    """Wrap text to the screen."""
    wrapper = textwrap.TextWrapper(
        width=WIDTH,
        initial_indent=printable(bullet),
        subsequent_indent=" " * len(bullet),
        break_on_hyphens=False,
    )
    return wrapper.fill(printable(text))


def narrowed(section: Section) -> Section:
    """Return a section without its least needed columns, for as long as it is too wide."""
    least_needed = ["given", "sources", "expression"]
    if "debiased" in section.header:
        least_needed += ["t", "SE"]
    for column in least_needed:
        if column in section.header[1:] and is_too_wide(section):  # The first names the rows.
            section = section.without(column)
    return section


def is_too_wide(section: Section) -> bool:
    """Whether a section's lines would run off the screen."""
    return any(_width(line) > WIDTH for line in text_table(section).splitlines())


def text_table(section: Section, rest_in: str | None = None) -> str:
    """Align a section's columns. A long one is cut short if `rest_in` names a table with it all."""
    if not section.rows:
        return ""
    shown = section.rows[:MOST_ROWS] if rest_in else section.rows
    rows = [section.header, *shown] if section.header else shown
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    n_keys = section.n_key_columns
    lines = [printable(section.title)]
    keys = section.header[:n_keys]
    for row in rows:
        if row[:n_keys] != keys:  # Another group or measure begins, under a subheading.
            keys = row[:n_keys]
            lines.append(f" {', '.join(keys)}")
        padded = _padded(row, widths, section.n_word_columns)
        lines.append(("  " + "  ".join(padded[n_keys:])).rstrip())

    n_hidden = len(section.rows) - len(shown)
    if rest_in and n_hidden:
        lines.append(f"  ... and {n_hidden:,} more in {audience().table(rest_in)}")
    return "\n".join(lines)


def _padded(row: list[str], widths: list[int], n_word_columns: int) -> list[str]:
    """Pad a row's texts to their columns' widths, with words flush left and numbers flush right."""
    padded = []
    for column, (text, width) in enumerate(zip(row, widths, strict=True)):
        padding = " " * (width - _width(text))
        padded.append(text + padding if column < n_word_columns else padding + text)
    return padded


def _width(text: str) -> int:
    """Count the columns of a terminal: two for a Chinese character, and none for an accent."""
    n_wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    n_combining = sum(map(bool, map(unicodedata.combining, text)))
    return len(text) + n_wide - n_combining
