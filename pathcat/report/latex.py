"""The report as a LaTeX document, with a TikZ diagram and booktabs tables."""

import re
import unicodedata
from typing import Any

from pathcat.diagram.scene import Scene
from pathcat.report.contents import Contents
from pathcat.report.templating import context, environment

_GREEK = {"β": "beta", "γ": "gamma", "λ": "lambda", "ρ": "rho", "τ": "tau", "φ": "phi"}
_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # A line break would read these.
    **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},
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
    " -> ": r" $\rightarrow$ ",
    "--": "-{}-{}",
}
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
    families = ["DejaVu Sans", *scene.typesetter.families[1:]] if scene else []
    parts = context(contents, scene)
    foreign = sorted(set(template.render(parts, foreign=[], families=[])) - _PDFLATEX_KNOWS)
    codes = [(character, f"{ord(character):04X}") for character in foreign]
    return template.render(parts, foreign=codes, families=families if foreign else [])
