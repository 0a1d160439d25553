"""Fonts, and the room that text takes."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, lru_cache

from matplotlib import font_manager, rcParams
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from pathcat.basics.formatting import printable
from pathcat.diagram.style import LEADING
from pathcat.notes import note, warn

# Hinting on a screen can make text a little wider than its outline.
_SAFETY = 1.05
_LEFT_TO_RIGHT = "\u200e"
_LONGEST_WORD = 1.8  # Lines.
# After spaces, underscores, slashes, a dot that is no decimal point, or a Chinese character.
_BREAK = re.compile(r"(?<=[ _/])(?=[^ _/])|(?<=\.)(?=[^\W\d])|(?<=[\u3400-\u9fff])(?=\w)")


class Typesetter:
    """The user's Matplotlib font, backed by installed fonts for the characters that it lacks."""

    def __init__(self, texts: Iterable[str]) -> None:
        self.families = list(rcParams["font.family"])
        self._main = font_manager.findfont(FontProperties(family=self.families))
        used = {one for text in texts for one in printable(text) if not one.isspace()}
        self.missing = used - _characters(self._main)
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
            warn(note("missing_glyphs", characters=sorted(self.missing)))

    def width(self, text: str, size: float, italic: bool = False) -> float:
        """The width of one line."""
        return _SAFETY * size * _length(text, tuple(self.families), self._main, italic)

    def block(self, lines: Sequence[str], size: float) -> tuple[float, float]:
        """The width and height of some lines."""
        widths = [self.width(line, size) for line in lines]
        return max(widths, default=0.0), len(lines) * size * LEADING

    def wrap(self, text: str, size: float, width: float, even: bool = True) -> list[str]:
        """Break text into lines that fit the width, and by default are about equally long.

        A word is cut only if it is far too long for a line.
        """
        text = printable(text, keeps="\n")
        if "\n" in text:
            return [
                line for part in text.splitlines() for line in self.wrap(part, size, width, even)
            ]
        pieces = [
            piece
            for word in _BREAK.split(text)
            for piece in (word if self.width(word, size) > _LONGEST_WORD * width else [word])
        ]
        sizes = [(self.width(piece.rstrip(), size), self.width(piece, size)) for piece in pieces]

        def filled(limit: float) -> list[str]:
            lines, used = [""], 0.0
            for piece, (bare, whole) in zip(pieces, sizes, strict=True):
                if used and used + bare > limit:
                    lines, used = [*lines, ""], 0.0
                lines[-1], used = lines[-1] + piece, used + whole
            return [line.rstrip(" ") for line in lines]

        lines = filled(width)
        while (
            even
            and lines[1:]
            and len(narrower := filled(width := width - 4)) == len(lines)
            and width > 0
        ):
            lines = narrower
        # Each line has a direction of its own, so each needs the mark that fixes it.
        return [_LEFT_TO_RIGHT * (line.find(_LEFT_TO_RIGHT) > 0) + line for line in lines]


@lru_cache(maxsize=20_000)
def _length(text: str, families: tuple[str, ...], main: str, italic: bool) -> float:
    return sum(_advance(character, families, main, italic) for character in printable(text))


@lru_cache(maxsize=20_000)
def _advance(character: str, families: tuple[str, ...], main: str, italic: bool) -> float:
    """A character's width in type of size 1. `main` is the font's file, which may change."""
    font = FontProperties(family=list(families), style="italic" if italic else "normal", size=100)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        between, bars = (
            text_to_path.get_text_width_height_descent(text, font, False)[0]
            for text in (f"|{character}|", "||")
        )
    return (between - bars) / 100


@cache
def _characters(path: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, font_manager.get_font(path).get_charmap()))
    except (OSError, RuntimeError):  # A font that FreeType cannot open offers nothing.
        return frozenset()


def _fallback_fonts() -> Iterator[font_manager.FontEntry]:
    """Those that Matplotlib has in its cache, and then any that were installed since."""
    manager = font_manager.fontManager
    yield from _by_preference(known := list(manager.ttflist))
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in known}):
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    yield from _by_preference(manager.ttflist[len(known) :])


def _by_preference(fonts: Sequence[font_manager.FontEntry]) -> list[font_manager.FontEntry]:
    plain = [
        font
        for font in fonts
        if font.style == "normal"
        and font.weight in (400, "normal")
        and "Last Resort" not in font.name
    ]
    return sorted(plain, key=lambda f: ("Sans" not in f.name, "Mono" in f.name, f.name, f.fname))
