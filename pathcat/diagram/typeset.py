"""Fonts, and the room that text takes."""

import textwrap
import warnings
from collections.abc import Iterable, Sequence
from functools import cache

from matplotlib import font_manager, rcParams
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from pathcat.diagram.style import LEADING
from pathcat.errors import listing, warn

# Hinting on a screen can make text a little wider than its outline.
_SAFETY = 1.05


class Typesetter:
    """The user's Matplotlib font, backed by installed fonts for the characters that it lacks."""

    def __init__(self, texts: Iterable[str]) -> None:
        self.families = list(rcParams["font.family"])
        main = font_manager.findfont(FontProperties(family=self.families))
        self.missing = {c for text in texts for c in text if not c.isspace()} - _characters(main)
        self.fallbacks: dict[str, set[str]] = {}
        for font in _fallback_fonts() if self.missing else []:
            if covered := self.missing & _characters(font.fname):
                self.families.append(font.name)
                self.fallbacks[font.name] = covered
                self.missing -= covered
            if not self.missing:
                break

    def warn_of_missing(self) -> None:
        """Say which characters will be drawn as empty boxes."""
        if self.missing:
            warn(
                f"No installed font has {listing(sorted(self.missing))}. Install one that does, "
                "such as Noto Sans, or give the variables other labels."
            )

    def width(self, text: str, size: float, italic: bool = False) -> float:
        """The width of one line."""
        font = FontProperties(
            family=self.families, style="italic" if italic else "normal", size=size
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            return _SAFETY * text_to_path.get_text_width_height_descent(text, font, False)[0]

    def block(self, lines: Sequence[str], size: float) -> tuple[float, float]:
        """The width and height of some lines."""
        widths = [self.width(line, size) for line in lines]
        return max(widths, default=0.0), len(lines) * size * LEADING

    def wrap(self, text: str, size: float, width: float, even: bool = True) -> list[str]:
        """Break text into lines that fit the width, and by default are about equally long."""
        if "\n" in text:
            return [
                line for part in text.splitlines() for line in self.wrap(part, size, width, even)
            ]
        full = self.width(text, size)
        if full <= width:
            return [text]
        letters = max(4, int(len(text) * width / full) + 2)
        lines = _wrap(text, letters)
        while letters > 4 and self.block(lines, size)[0] > width:
            letters -= 1
            lines = _wrap(text, letters)
        while even and letters > 4 and len(narrower := _wrap(text, letters - 1)) == len(lines):
            if " ".join(narrower) != " ".join(lines):
                break
            letters, lines = letters - 1, narrower
        return lines


def _wrap(text: str, letters: int) -> list[str]:
    return textwrap.wrap(text, letters, break_on_hyphens=False)


@cache
def _characters(path: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, font_manager.get_font(path).get_charmap()))
    except (OSError, RuntimeError):  # A font that FreeType cannot open offers nothing.
        return frozenset()


def _fallback_fonts() -> list[font_manager.FontEntry]:
    plain = [
        font
        for font in font_manager.fontManager.ttflist
        if font.style == "normal"
        and font.weight in (400, "normal")
        and "Last Resort" not in font.name
    ]
    return sorted(plain, key=lambda f: ("Sans" not in f.name, "Mono" in f.name, f.name, f.fname))
