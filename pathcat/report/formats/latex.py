"""The report as a LaTeX document, with a TikZ diagram and booktabs tables."""

import re
import string
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

from pathcat.diagram.scene import Scene
from pathcat.report.contents import Contents
from pathcat.report.formats.templating import context, environment
from pathcat.report.section import Section

_GREEK = {
    "β": "beta",
    "γ": "gamma",
    "ε": "varepsilon",
    "λ": "lambda",
    "ρ": "rho",
    "τ": "tau",
    "φ": "phi",
}
_ESCAPES = {
    **{character: "\\" + character for character in "&%$#{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # A line break would read these.
    **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},
    "_": r"\_\allowbreak{}",
    "\u200e": "",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "†": r"\dag{}",
    "→": r"$\rightarrow$",
    "…": r"\ldots{}",
    " <-> ": r" $\leftrightarrow$ ",
    " -> ": r" $\rightarrow$ ",
    "--": "-{}-{}",
}
_BEGIN = r"\begin{document}"
_SPECIAL = re.compile("|".join(map(re.escape, _ESCAPES)))
_PDFLATEX_KNOWS = set("–—‘’“”€…ŁłŒœ") | set(map(chr, range(256)))

# These are judgements, for the small type of the tables and the template's margins.
_PAGE_CHARACTERS = 110  # The width of the page.
_PAGE_LINES = 44  # So many lines of a table fit a page, with its title and its legend.
_LONG_COLUMN = 20  # Characters. A column of words is wrapped only if it is wider.
_COLUMN_GAP = 2  # The space between two columns, in characters.


def escape(value: Any) -> str:
    """Make any value print as it reads."""
    text = re.sub(r"[\x00-\x1f\x7f]", " ", unicodedata.normalize("NFC", str(value)))
    return _SPECIAL.sub(lambda match: _ESCAPES[match[0]], text)


def to_latex(contents: Contents, scene: Scene | None) -> str:
    """Fill in the template, whose every printed value is escaped."""
    template = environment(
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
        comment_end_string="#>",
        finalize=escape,
    ).get_template("report.tex")
    if scene:
        scene.warn_if_small()
    values = context(contents, scene) | {"columns": _columns, "pages": _pages}

    # A first pass finds the characters for which the preamble must provide.
    draft = template.render(values, foreign=[], families=[])
    foreign = sorted(set(draft) - _PDFLATEX_KNOWS)
    code_points = [(character, f"{ord(character):04X}") for character in foreign]
    # Each fallback font gets a command, as in \fallbackA, since such a name can have no digit.
    fallbacks = scene.typesetter.fallbacks if scene else {}
    families = dict(zip(string.ascii_uppercase, fallbacks, strict=False))
    text = template.render(values, foreign=code_points, families=families.items())

    preamble, begin, body = text.partition(_BEGIN)
    for letter, family in families.items():
        characters = re.escape("".join(fallbacks[family]))
        body = re.sub(f"[{characters}]+", rf"{{\\fallback{letter} \g<0>}}", body)
    return preamble + begin + body


def _columns(section: Section) -> list[float | str]:
    """Return each column's alignment, or the share of the page's width to which it wraps."""
    texts_by_column = zip(section.header, *section.rows, strict=True)
    widths = [max(map(len, texts)) + _COLUMN_GAP for texts in texts_by_column]

    # The long columns of words divide what the others leave, in proportion to their widths.
    long_widths = [width for width in widths[: section.n_word_columns] if width > _LONG_COLUMN]
    needed = sum(long_widths)
    left_by_others = _PAGE_CHARACTERS - (sum(widths) - needed)
    room = max(left_by_others, _LONG_COLUMN * len(long_widths))

    columns: list[float | str] = []
    for index, width in enumerate(widths):
        if index >= section.n_word_columns:
            columns.append("r")
        elif width > _LONG_COLUMN and needed > room:
            share_per_character = room / needed / _PAGE_CHARACTERS
            columns.append(round(width * share_per_character, 2))
        else:
            columns.append("l")
    return columns


def _pages(section: Section) -> Iterator[list[Sequence[str]]]:
    """Yield the rows, in runs that fit a page once their long texts have wrapped."""
    wrapped_widths = {}  # In characters, by the index of the column.
    for index, column in enumerate(_columns(section)):
        if isinstance(column, float):
            wrapped_widths[index] = int(column * _PAGE_CHARACTERS)

    page: list[Sequence[str]] = []
    lines_used = 0
    for row in section.rows:
        n_lines = 1
        for index, width in wrapped_widths.items():
            if width:
                n_lines = max(n_lines, len(textwrap.wrap(row[index], width)))
        if page and lines_used + n_lines > _PAGE_LINES:
            yield page
            page = []
            lines_used = 0
        page.append(row)
        lines_used += n_lines
    if page:
        yield page
