"""Fonts, and the room that text takes."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from typing import NamedTuple

from matplotlib import font_manager, rcParams
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from pathcat.basics.formatting import printable
from pathcat.notes import note, warn

_SAFETY = 1.05  # Hinting on a screen can make text a little wider than its outline.
_LONGEST_WORD = 1.8  # A word that is more than so many lines long is cut: a judgement.
_NARROWING = 4  # The step, in points, by which lines are narrowed to even them out: a judgement.
_CACHE_SIZE = 20_000  # Far more texts than one diagram measures, yet little memory.
_LEFT_TO_RIGHT = "\u200e"
# A line may break after spaces, underscores, slashes, a dot that is no decimal point, or a Chinese
# character.
_BREAK = re.compile(r"(?<=[ _/])(?=[^ _/])|(?<=\.)(?=[^\W\d])|(?<=[\u3400-\u9fff])(?=\w)")


class _Piece(NamedTuple):
    """Text that stays on one line. `bare_width` leaves out the spaces at its end."""

    text: str
    bare_width: float
    width: float


class Typesetter:
    """The user's Matplotlib font, backed by installed fonts for the characters that it lacks."""

    def __init__(self, texts: Iterable[str]) -> None:
        self.families = list(rcParams["font.family"])
        self._main = font_manager.findfont(FontProperties(family=self.families))
        used = {character for character in printable("".join(texts)) if not character.isspace()}
        self.missing = used - _characters(self._main)
        self.fallbacks: dict[str, set[str]] = {}
        if self.missing:
            self._add_fallbacks()

    def _add_fallbacks(self) -> None:
        """Add each font that has a missing character, until none is missing."""
        for font in _fallback_fonts():
            covered = self.missing & _characters(font.fname)
            if covered:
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
        """Return the width of one line."""
        return _SAFETY * size * _unit_width(text, tuple(self.families), self._main, italic)

    def widest(self, lines: Sequence[str], size: float) -> float:
        """Return the width of the widest of some lines."""
        return max((self.width(line, size) for line in lines), default=0.0)

    def wrap(self, text: str, size: float, width: float, even: bool = True) -> list[str]:
        """Break text into lines that fit the width, and by default are about equally long.

        A word is cut only if it is far too long for a line.
        """
        lines = []
        text = printable(text, keeps="\n")
        for paragraph in text.splitlines() or [""]:
            pieces = self._pieces(paragraph, size, width)
            lines += _evenly_filled(pieces, width) if even else _filled(pieces, width)
        return [_with_direction(line) for line in lines]

    def _pieces(self, text: str, size: float, width: float) -> list[_Piece]:
        """Split text wherever a line may break, and measure each piece."""
        parts: list[str] = []
        for word in _BREAK.split(text):
            if self.width(word, size) > _LONGEST_WORD * width:
                parts.extend(word)  # Character by character.
            else:
                parts.append(word)
        return [
            _Piece(part, self.width(part.rstrip(), size), self.width(part, size)) for part in parts
        ]


def with_true_minus(text: str) -> str:
    """Return a number's text with a minus sign in place of each hyphen."""
    return text.replace("-", "−")


def _filled(pieces: Sequence[_Piece], width: float) -> list[str]:
    """Put as many pieces on each line as fit the width."""
    lines = [""]
    used = 0.0
    for piece in pieces:
        if used != 0 and used + piece.bare_width > width:
            lines.append("")
            used = 0.0
        lines[-1] += piece.text
        used += piece.width
    return [line.rstrip(" ") for line in lines]


def _evenly_filled(pieces: Sequence[_Piece], width: float) -> list[str]:
    """Fill lines to the least width at which no more of them are needed than at `width`."""
    lines = _filled(pieces, width)
    while len(lines) > 1:
        width -= _NARROWING
        narrower = _filled(pieces, width)
        if len(narrower) != len(lines) or width <= 0:
            break
        lines = narrower
    return lines


def _with_direction(line: str) -> str:
    """Start a line with the left-to-right mark if it holds one: each has its own direction."""
    if _LEFT_TO_RIGHT in line and not line.startswith(_LEFT_TO_RIGHT):
        return _LEFT_TO_RIGHT + line
    return line


@lru_cache(maxsize=_CACHE_SIZE)
def _unit_width(text: str, families: tuple[str, ...], main: str, italic: bool) -> float:
    """Return a line's width in type of size 1."""
    return sum(_advance(character, families, main, italic) for character in printable(text))


@lru_cache(maxsize=_CACHE_SIZE)
def _advance(character: str, families: tuple[str, ...], main: str, italic: bool) -> float:
    """Return a character's width in type of size 1.

    `main` is the font's file. It is there for the cache, since a family's file may change.
    """
    font = FontProperties(family=list(families), style="italic" if italic else "normal", size=100)
    # Between two bars, the blank at a character's sides is measured too.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        with_bars, _, _ = text_to_path.get_text_width_height_descent(f"|{character}|", font, False)
        bars, _, _ = text_to_path.get_text_width_height_descent("||", font, False)
    return (with_bars - bars) / 100


@cache
def _characters(path: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, font_manager.get_font(path).get_charmap()))
    except (OSError, RuntimeError):  # A font that FreeType cannot open offers nothing.
        return frozenset()


def _fallback_fonts() -> Iterator[font_manager.FontEntry]:
    """Yield the fonts that Matplotlib has in its cache, and then any that were installed since."""
    manager = font_manager.fontManager
    known = list(manager.ttflist)
    yield from _by_preference(known)
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in known}):
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    yield from _by_preference(manager.ttflist[len(known) :])


def _by_preference(fonts: Sequence[font_manager.FontEntry]) -> list[font_manager.FontEntry]:
    """Return the upright fonts of normal weight: sans-serif first, and monospaced last of each."""
    plain = [
        font
        for font in fonts
        if font.style == "normal"
        and font.weight in (400, "normal")
        and "Last Resort" not in font.name
    ]
    return sorted(
        plain,
        key=lambda font: ("Sans" not in font.name, "Mono" in font.name, font.name, font.fname),
    )
