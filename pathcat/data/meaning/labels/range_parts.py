"""Cut a label such as "$30-60k" into its parts: numbers, units and the words between them.

Each kind of part has a letter, so that the grammar in `ranges` is a regular expression. "Under 2
years" is spelt bNP, "$30-60k" CNtNM, and "twice a week" NrP.

    N  a number                 t  "to"           L  "or less"
    M  a multiplier, as "k"     b  "below"        G  "or more"
    P  a period, as "week"      m  "at most"      p  "per"
    U  a unit                   a  "above"        r  an article
    C  a currency, or %         l  "at least"     z  "none" or "never"
    ?  an unknown word          f  a filler       h  "hardly ever"
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from pathcat.data.meaning.labels.vocabulary import CJK_CHARACTER, Language, phrases

NO_EFFECT_ON_AMOUNT = "fUC?"  # The letters of the parts that the grammar skips.
_SYNONYM = "="  # The letter of a phrase that stands for other text, as "daily" for "1 per day".

_DAYS = {"minute": 1 / 1440, "hour": 1 / 24, "day": 1, "week": 7, "month": 30.4375, "year": 365.25}
# The letter of the phrases under each key of a language's [ranges].
_LETTER_OF_KEY = {
    "to": "t",
    "below": "b",
    "at_most": "m",
    "above": "a",
    "at_least": "l",
    "or_less": "L",
    "or_more": "G",
    "per": "p",
    "article": "r",
    "zero": "z",
    "hardly": "h",
    "fillers": "f",
    "ago": "f",
}
_LETTER_OF_SYMBOL = {
    "-": "t",
    "~": "t",
    "&": "t",
    "<": "b",
    "<=": "m",
    "≤": "m",
    ">": "a",
    ">=": "l",
    "≥": "l",
    "+": "G",
    "/": "p",
    **dict.fromkeys("$€£¥₹₩%", "C"),
}
_TOKEN = re.compile(
    r"\d{1,3}(?:[,. ]\d{3}(?!\d))+(?:[.,]\d+)?"  # A number in groups of three digits,
    r"|\d+(?:[.,]\d+)?|(?<![\w.])\.\d+"  # any other number,
    rf"|{CJK_CHARACTER}|(?:(?!{CJK_CHARACTER})[^\W\d_])+"  # a word,
    r"|[<>]=|[^\s.,()]"  # or a symbol.
)
# The most tokens that are looked up as one phrase, which bounds the search. A judgement.
_LONGEST_PHRASE = 5
# Unknown words are compared by so many letters, so that endings do not matter. A judgement.
_STEM_LETTERS = 4


class Part(NamedTuple):
    """One part of a label.

    `value` is that of a number or a multiplier, or a period's length in days. `text` tells one
    unit, currency, filler or unknown word from another.
    """

    letter: str
    value: float = 1.0
    text: str = ""


Lexicon: TypeAlias = dict[str, list[Part]]  # The parts that each phrase can be.

_lexicons: dict[int, Lexicon] = {}  # By the id of the language, as a dict cannot be hashed.


def lexicon_of(language: Language) -> Lexicon:
    """Return the lexicon of a language, which is built once."""
    if id(language) not in _lexicons:
        _lexicons[id(language)] = _build_lexicon(language)
    return _lexicons[id(language)]


def _build_lexicon(language: Language) -> Lexicon:
    section = language.get("ranges", {})
    lexicon = {symbol: [Part(letter, 1, symbol)] for symbol, letter in _LETTER_OF_SYMBOL.items()}

    def add(entry: str, part: Part) -> None:
        for phrase in phrases(entry):
            lexicon.setdefault(phrase, []).append(part)

    for key, letter in _LETTER_OF_KEY.items():
        add(section.get(key, ""), Part(letter, 1, key))
    for entry in section.get("units", ()):
        add(entry, Part("U", 1, entry))
    for multiplier, entry in section.get("multipliers", {}).items():
        add(entry, Part("M", float(multiplier)))
    for period, entry in section.get("periods", {}).items():
        add(entry, Part("P", _DAYS[period]))
    for meaning, entry in section.get("same_as", {}).items():
        add(entry, Part(_SYNONYM, 1, meaning))
    return lexicon


def split_into_parts(label: str, lexicon: Lexicon, decimal_mark: str) -> list[Part]:
    """Cut a folded label into parts, taking the longest known phrase at each point."""
    tokens = _TOKEN.findall(label)
    parts = []
    previous = ""  # The letter of the latest part that bears on the amount.
    sign = 1
    while tokens:
        n_tokens = _length_of_first_phrase(tokens, lexicon)
        phrase = " ".join(tokens[:n_tokens])
        tokens = tokens[n_tokens:]
        # After an amount these mean "or more" and "to". Elsewhere they sign the next number.
        if phrase in ("+", "-") and previous not in ("N", "M", "P"):
            sign = -1 if phrase == "-" else 1
            continue

        if phrase[-1].isdecimal():
            part = Part("N", sign * _parse_number(phrase, decimal_mark))
            sign = 1
        elif phrase not in lexicon:
            part = Part("?", 1, phrase[:_STEM_LETTERS])
        elif previous:  # Spanish "hasta" is "to" after a number, and "up to" at the start.
            part = lexicon[phrase][0]
        else:
            part = lexicon[phrase][-1]

        if part.letter == _SYNONYM:
            tokens = _TOKEN.findall(part.text) + tokens
            continue
        if part.letter not in NO_EFFECT_ON_AMOUNT:
            previous = part.letter
        parts.append(part)
    return parts


def letters_of(parts: Sequence[Part]) -> str:
    """Spell out the parts, with a letter for each."""
    return "".join(part.letter for part in parts)


def _length_of_first_phrase(tokens: Sequence[str], lexicon: Lexicon) -> int:
    """Count the tokens of the longest known phrase at the start; an unknown word is one."""
    for n_tokens in range(min(_LONGEST_PHRASE, len(tokens)), 0, -1):
        if " ".join(tokens[:n_tokens]) in lexicon:
            return n_tokens
    return 1


def _parse_number(text: str, decimal_mark: str) -> float:
    """Read a number, or return NaN.

    A comma or a space before three digits groups them, and so does a point if it is not the mark.
    """
    separators = ", " if decimal_mark == "." else ", ."
    text = re.sub(rf"[{separators}](?=\d{{3}}(?!\d))", "", text)
    text = text.replace(",", ".")
    return float(text) if text.count(".") < 2 else math.nan
