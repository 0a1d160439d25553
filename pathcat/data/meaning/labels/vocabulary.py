"""The words of each language, from the files in words/, and labels reduced to match them."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import resources
from typing import Any, TypeAlias

Language: TypeAlias = Mapping[str, Any]  # words/en.toml explains the keys.

# In Chinese, Japanese and Korean, each counts as a word.
CHARACTER = "[\u3041-\u30fa\u30fc\u3400-\u9fff\uac00-\ud7a3]"
_MARKS = re.compile("[\u0300-\u036f\u064b-\u065f\u0670\u0640\u200e\u200f]")
_LIKE_LETTERS = str.maketrans("ıłةى〜٬", "ilهي~,")
_WORD = re.compile(rf"{CHARACTER}|(?:(?!{CHARACTER})[^\W_])+|[*+<>]")
_GENDER = re.compile(r"(?<=\w{3})(?:\((?:a|o|e|s|as|es|ne|se|а|на|ая)\)|/as?\b)")
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|【[^【】]*】")


@cache
def languages() -> tuple[Language, ...]:
    """Every language that has a file."""
    files = sorted(resources.files(__package__).joinpath("words").iterdir(), key=str)
    return tuple(tomllib.loads(f.read_text("utf-8")) for f in files if f.name.endswith(".toml"))


def folded(label: str) -> str:
    """Text without letter case, accents, apostrophes or an ending such as "(a)"."""
    text = unicodedata.normalize("NFKD", re.sub("['’´`]", "", label).casefold())
    return _GENDER.sub(
        "", unicodedata.normalize("NFC", _MARKS.sub("", text).translate(_LIKE_LETTERS))
    )


def plain_words(label: str) -> str:
    """A label as folded words with single spaces, and no punctuation."""
    return " ".join(_WORD.findall(folded(label)))


def outside_brackets(label: str) -> str:
    """A label without what it says in brackets."""
    return _BRACKETS.sub(" ", folded(label))


@cache
def phrases(entry: str) -> tuple[str, ...]:
    """The phrases between an entry's bars."""
    return tuple(filter(None, map(plain_words, entry.split("|"))))


def everywhere(key: str) -> list[str]:
    """The phrases under one key, in all the languages."""
    return [phrase for language in languages() for phrase in phrases(language.get(key, ""))]


def any_of(choices: Iterable[str]) -> str:
    """A pattern for the longest of some phrases; it matches nothing if there are none."""
    return f"(?:{'|'.join(map(re.escape, sorted(choices, key=len, reverse=True))) or '(?!)'})"


def without(words: str, unwanted: Iterable[str]) -> str:
    """Plain words, less some phrases."""
    return " ".join(re.sub(rf"(?<!\S){any_of(unwanted)}(?!\S)", " ", words).split())
