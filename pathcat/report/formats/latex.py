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

_GREEK = {"β": "beta", "γ": "gamma", "λ": "lambda", "ρ": "rho", "τ": "tau", "φ": "phi"}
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
_PAGE_CHARACTERS, _PAGE_LINES, _LONG_CELL = 110, 44, 20
_SPECIAL = re.compile("|".join(map(re.escape, _ESCAPES)))
_PDFLATEX_KNOWS = set("–—‘’“”€…ŁłŒœ") | set(map(chr, range(256)))


def escape(value: Any) -> str:
    """Make any value print as it reads."""
    text = re.sub(r"[\x00-\x1f\x7f]", " ", unicodedata.normalize("NFC", str(value)))
    return _SPECIAL.sub(lambda found: _ESCAPES[found[0]], text)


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
    parts = context(contents, scene) | {"columns": _columns, "pages": _pages}
    foreign = sorted(set(template.render(parts, foreign=[], families=[])) - _PDFLATEX_KNOWS)
    codes = [(character, f"{ord(character):04X}") for character in foreign]
    fallbacks = scene.typesetter.fallbacks if scene else {}
    fonts = dict(zip(string.ascii_uppercase, fallbacks, strict=False))
    head, start, body = template.render(parts, foreign=codes, families=fonts.items()).partition(
        _BEGIN
    )
    for letter, family in fonts.items():
        run = f"[{re.escape(''.join(fallbacks[family]))}]+"
        body = re.sub(run, rf"{{\\fallback{letter} \g<0>}}", body)
    return head + start + body


def _columns(section: Section) -> list[float | str]:
    """Each column's alignment, or the share of the page's width to which it wraps."""
    widths = [
        max(map(len, column)) + 2 for column in zip(section.header, *section.rows, strict=True)
    ]
    long = [width for width in widths[: section.labels] if width > _LONG_CELL]
    room = max(_PAGE_CHARACTERS - sum(widths) + sum(long), _LONG_CELL * len(long))
    share = room / max(sum(long), 1) / _PAGE_CHARACTERS
    words = widths[: section.labels]
    wraps = [round(w * share, 2) if w > _LONG_CELL and sum(long) > room else "l" for w in words]
    return [*wraps, *"r" * (len(widths) - section.labels)]


def _pages(section: Section) -> Iterator[list[Sequence[str]]]:
    """The rows, in runs that fit a page once their long cells have wrapped."""
    widths = [
        int(column * _PAGE_CHARACTERS) if isinstance(column, float) else 0
        for column in _columns(section)
    ]
    page: list[Sequence[str]] = []
    used = 0
    for row in section.rows:
        cells = zip(row, widths, strict=True)
        lines = max([1, *(len(textwrap.wrap(text, width)) for text, width in cells if width)])
        if page and used + lines > _PAGE_LINES:
            yield page
            page, used = [], 0
        page.append(row)
        used += lines
    yield from [page] if page else []
