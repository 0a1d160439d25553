"""The words of each language, from the files in words/, and labels reduced to match them."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import resources
from typing import Any, TypeAlias

Language: TypeAlias = Mapping[str, Any]  # A whole file. words/en.toml explains the keys.
Section: TypeAlias = Mapping[str, Any]  # One table of a file, such as [adjectives].

# A character of Chinese, Japanese or Korean. Each counts as a word.
CJK_CHARACTER = "[\u3041-\u30fa\u30fc\u3400-\u9fff\uac00-\ud7a3]"
# Accents, Arabic's vowel signs and stretching stroke, and the marks of writing direction.
_DIACRITICS = re.compile("[\u0300-\u036f\u064b-\u065f\u0670\u0640\u200e\u200f]")
# Variants that Unicode's normal forms do not reduce to a common character.
_LIKE_LETTERS = str.maketrans("ıłةى〜٬", "ilهي~,")
_WORD = re.compile(rf"{CJK_CHARACTER}|(?:(?!{CJK_CHARACTER})[^\W_])+|[*+<>]")
# As in "satisfecho(a)" or "satisfecho/a".
_GENDER_ENDING = re.compile(r"(?<=\w{3})(?:\((?:a|o|e|s|as|es|ne|se|а|на|ая)\)|/as?\b)")
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|【[^【】]*】")


@cache
def languages() -> tuple[Language, ...]:
    """Load every language that has a file."""
    folder = resources.files(__package__).joinpath("words")
    files = [file for file in sorted(folder.iterdir(), key=str) if file.name.endswith(".toml")]
    return tuple(tomllib.loads(file.read_text("utf-8")) for file in files)


def folded(label: str) -> str:
    """Return a label without letter case, accents, apostrophes or an ending such as "(a)"."""
    text = re.sub("['’´`]", "", label).casefold()
    text = unicodedata.normalize("NFKD", text)  # Parts each letter from its accents.
    text = _DIACRITICS.sub("", text).translate(_LIKE_LETTERS)
    text = unicodedata.normalize("NFC", text)
    return _GENDER_ENDING.sub("", text)


def plain_words(label: str) -> str:
    """Return a label as folded words with single spaces, and no punctuation."""
    return " ".join(_WORD.findall(folded(label)))


def outside_brackets(label: str) -> str:
    """Return a folded label without what it says in brackets."""
    return _BRACKETS.sub(" ", folded(label))


def has_letters(label: str) -> bool:
    """Whether a label holds anything but digits, spaces and punctuation."""
    return bool(re.search(r"[^\W\d]", label))


@cache
def phrases(entry: str) -> tuple[str, ...]:
    """Split an entry of a word list, such as "seldom|not often", into its phrases."""
    parts = [plain_words(part) for part in entry.split("|")]
    return tuple(part for part in parts if part)


def phrases_in_all_languages(key: str) -> list[str]:
    """Return the phrases that any language lists under a key."""
    listed: list[str] = []
    for language in languages():
        listed += phrases(language.get(key, ""))
    return listed


def any_of(choices: Iterable[str]) -> str:
    """Return a pattern for the longest of some phrases; it matches nothing if there are none."""
    longest_first = sorted(choices, key=len, reverse=True)
    alternatives = "|".join(map(re.escape, longest_first))
    if not alternatives:
        alternatives = "(?!)"
    return f"(?:{alternatives})"


def without(words: str, unwanted: Iterable[str]) -> str:
    """Remove some phrases from plain words, wherever they stand as whole words."""
    rest = re.sub(rf"(?<!\S){any_of(unwanted)}(?!\S)", " ", words)
    return " ".join(rest.split())
