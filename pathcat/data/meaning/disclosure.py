"""Which values of a column could identify someone, and so stay out of files that get published.

A value is listed if it is a known answer, or if several people share it. Patterns and names of
columns only add to what that withholds. "What files withhold" in docs/data.md has the rules.

Throughout, `values` are a column's distinct values, and `sizes` has the number of people at each.
"""

import datetime
import numbers
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Bools, Floats, Name
from pathcat.data.meaning.evidence import find_misspellings
from pathcat.data.meaning.labels.label_order import label_ranks
from pathcat.data.meaning.labels.non_answers import is_non_answer
from pathcat.data.meaning.labels.vocabulary import languages, outside_brackets, plain_words
from pathcat.data.meaning.missing import is_text, is_wildcard
from pathcat.data.meaning.spelling import match_key
from pathcat.data.meaning.variable import MOST_TEXT_LEVELS, Variable

# These are all judgements.
FEWEST_PEOPLE = 5  # A value that fewer hold is rare.
_FEWEST_IN_SMALL_FILE = 3  # In a small file a tenth of its people will do, down to so many.
_CROWD = 20  # More rows than a household, or one person of a panel, is likely to have.
_MOST_CATEGORIES = 12  # A question seldom offers more answers,
_MOST_RARE_CATEGORIES = 2  # or has more that hardly anyone chose.
_MOST_BANDS = 30  # Of income, say.
_ROUND_DIGITS = 3  # The significant digits of an age, a score, or the end of a band.
_CODE_DIGITS = range(5, 14)  # Those of a postcode, phone or coordinate. A computed number has more.
_YEARS = range(1900, 2100)
_HIGHEST_SCORE = 100
_SHARE_OF_NAMES = 0.75  # Among the values of a column of names. Some are also ordinary words.

_ADDRESS = re.compile(r"\w@\w|://|www\.|\b\d{1,3}(\.\d{1,3}){3}\b|([0-9a-f]{0,4}:){3}", re.I)
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}")
_SERIAL_NUMBER = re.compile(r"[^\W\d]+[ _-]?\d{3,}")
_LONG_NUMBER = re.compile(r"\d{5}|\d{3}[ .)/-]+\d{3}|\d\d([ .-])\d\d\1\d\d\1")
_TIME_OR_POSTCODE = re.compile(
    r"\d:\d\d|(?i:\b[a-z]{1,2}\d[a-z\d]? ?\d[a-z][a-z\d]\b)|\b\d{4} ?[A-Z]{2}$"
)
_NUMBER = re.compile(r"\d+(?:[,. ]\d{3}(?!\d))*")
_TITLED_NAME = re.compile(r"(?:Mrs?|Ms|Miss|Dr|Prof|Herr|Frau|Mme|Sra?)\.? \w")

# Titles of columns, in lower case and with only their letters. The first must be the whole title.
_PERSONAL_TITLE = re.compile(
    r"(your|respondent|participant|subject|patient|student|pupil|person|recipient|response|user"
    r"|case|worker|employee|client|child|mother|father|parent|partner|teacher|doctor|manager"
    r"|contact|household|home|work|street|location|gps|first|last|full|sur|given|family|nick)*"
    r"(u?u?id|pid|name|initials|e?mail|ip|address|(tele)?phone|mobile|zip|lat(itude)?"
    r"|lon(gitude)?|lng|dob|birthday|timestamp|interviewer|enumerator|therapist|supervisor"
    r"|(vor|nach)name|pr[eé]nom|nom|nombre|apellidos?|naam|plz)(name|id|address|number)?"
)
_PERSONAL_PHRASE = re.compile(
    r"your(first|last|full|sur)?name|emailaddress|ipaddress|phonenumber|post(al)?code|zipcode"
    r"|postleitzahl|codepostal|c[oó]digopostal|dateofbirth|birthdate|geburtsdatum|datedenaissance"
)


def may_identify(
    titles: Sequence[Name | None],
    values: pd.Index,
    sizes: Floats,
    n: float,
    *,
    is_labelled: bool,
    is_used: bool,
) -> Bools:
    """Mark the values that could identify someone among `n` people, who need not all have one.

    `titles` are the column's name and its label. It `is_labelled` if its file, its type or the user
    has listed its answers. If it `is_used` as a covariate or a filter, more is at stake in
    withholding its values, so many categories, and a small one or two, are let through.
    """
    if sizes.max(initial=0) < 1:  # Proportions are of no one in particular.
        sizes = np.full(len(sizes), np.inf)
    withheld = np.ones(len(values), dtype=bool)
    looked_at = np.arange(len(values))
    if len(values) > MOST_TEXT_LEVELS:  # Too many to read, but for those that a crowd holds.
        looked_at = np.flatnonzero(sizes >= _CROWD)[:MOST_TEXT_LEVELS]
    read = values[looked_at].tolist()
    if any(map(_is_personal_title, titles)) and not _are_plain_answers(read):
        withheld[looked_at] = [not _is_stock_non_answer(value) for value in read]
        return withheld

    is_known = np.zeros(len(values), dtype=bool)
    is_known[looked_at] = _are_known(read, sizes, is_labelled)
    is_shared = sizes >= _fewest_to_list(sizes[~is_known], n, is_used)
    if _look_like_names(read):  # An interviewer's is shared by many, and is still someone's.
        is_shared[:] = False
    for index, value in zip(looked_at, read, strict=True):
        is_plain = is_known[index] or (is_shared[index] and not _looks_like_code(value))
        withheld[index] = not is_plain or _looks_like_address(value)
    return withheld


def identifying_levels(variable: Variable, sizes: Floats, n: float, is_used: bool) -> Bools:
    """Mark the levels of a variable that could identify someone."""
    is_labelled = variable.is_labelled or variable.basis in ("codes", "declared", "given")
    titles = (variable.name, variable.label)
    return may_identify(titles, variable.levels, sizes, n, is_labelled=is_labelled, is_used=is_used)


def is_harmless(value: Any) -> bool:
    """Whether a value says nothing of anyone, whatever its column: 99, "Refused" or "18-29"."""
    if isinstance(value, Mapping):
        return all(map(is_harmless, value.values()))
    if isinstance(value, list | tuple):
        return all(map(is_harmless, value))
    if isinstance(value, str):
        return is_wildcard(value) or _is_stock_text(value)
    if isinstance(value, numbers.Real):
        return _is_round(float(value))
    return value is None or isinstance(value, np.bool_ | pd.Interval | pd.Period)


def _is_personal_title(title: Name | None) -> bool:
    letters = re.sub(r"[\W\d_]", "", str(title).casefold())
    return bool(_PERSONAL_TITLE.fullmatch(letters) or _PERSONAL_PHRASE.search(letters))


def _are_plain_answers(values: Sequence[Any]) -> bool:
    """Whether they are such as yes and no, with which a column called "phone" can be answered."""
    answers = [value for value in values if not _is_stock_non_answer(value)]
    if all(map(is_text, answers)):
        return all(map(_is_stock_text, answers)) and bool(_steps_of_scale(answers))
    return all(match_key(value) in (0, 1, 2) for value in answers)


def _look_like_names(values: Sequence[Any]) -> bool:
    """Whether most texts are such as "Dr Weiss" or "Nina Petrov", and unlike "North Wales"."""
    texts = [value for value in values if is_text(value) and not _is_stock_text(value)]
    uses = Counter(word for text in texts for word in text.split())
    n_names = 0
    for text in texts:
        words = text.replace(",", "").split()
        is_capitalised = len(words) in (2, 3) and all(map(_is_proper_noun, words))
        has_common_word = any(uses[word] > max(1, len(texts) / 2) for word in words)
        if _TITLED_NAME.match(text) or (is_capitalised and not has_common_word):
            n_names += 1
    return len(texts) > 1 and n_names >= _SHARE_OF_NAMES * len(texts)


def _is_proper_noun(word: str) -> bool:
    return word[0].isupper() and not _is_stock_text(word)


def _are_known(values: Sequence[Any], sizes: Floats, is_labelled: bool) -> list[bool]:
    """Mark the values that are on offer to everyone: steps, bands, labels and round numbers.

    `sizes` are those of the whole column, of which `values` may be only some.
    """
    texts = [value for value in values if is_text(value)]
    known = {text for text in texts if _is_stock_non_answer(text)}
    steps = _steps_of_scale([text for text in texts if not is_non_answer(text)])
    known.update(filter(_is_stock_text, steps))
    # Names, too, can be labels or be numbered. But few people share one.
    values_recur = len(sizes) <= sizes.sum() / 2
    if values_recur and not _are_all_thin(sizes):
        known.update(steps)
        stock_texts = list(filter(_is_stock_text, texts))
        if len(stock_texts) >= len(texts) / 2:  # Otherwise "May" and "Will" may be names.
            known.update(stock_texts)
        if is_labelled:
            known.update(text for text in texts if not _looks_like_code(text))

    worded = set(texts)
    others = [value for value in values if value not in worded]
    are_all_round = len(values) == len(sizes) and all(map(is_harmless, others))
    if sizes.max(initial=0) <= 1 and _are_serial_numbers(others):
        are_all_round = False
    return [value in known if value in worded else are_all_round for value in values]


def _are_serial_numbers(values: Sequence[Any]) -> bool:
    """Whether values that never recur are whole numbers, and too high to be ages or scores."""
    keys = [match_key(value) for value in values]
    return all(
        isinstance(key, int | float) and key % 1 == 0 and key > _HIGHEST_SCORE for key in keys
    )


def _steps_of_scale(answers: list[str]) -> list[str]:
    """Return the answers if they form a known scale, less any with an unknown aside in brackets."""
    if len(answers) > _MOST_BANDS:
        return []
    if any(_DATE.fullmatch(text) or _SERIAL_NUMBER.fullmatch(text) for text in answers):
        return []
    if not label_ranks(answers) and not find_misspellings(answers):
        return []
    steps = []
    for text in answers:
        aside = set(plain_words(text).split()) - set(plain_words(outside_brackets(text)).split())
        if all(word.isdigit() or word in _stock_words() for word in aside):
            steps.append(text)
    return steps


def _are_all_thin(sizes: Floats) -> bool:
    """Whether there are many values and none is common, as with the people of a panel."""
    return len(sizes) > _MOST_CATEGORIES and sizes.max() < _CROWD


def _fewest_to_list(sizes: Floats, n: float, is_used: bool) -> float:
    """Return how many of `n` people must share one of the unknown values, which have `sizes`."""
    fewest = float(np.clip(n / 10, _FEWEST_IN_SMALL_FILE, FEWEST_PEOPLE))
    n_rare = int((sizes < fewest).sum())
    is_mostly_rare = n_rare > len(sizes) / 2
    if not is_used:
        return np.inf if is_mostly_rare or len(sizes) > _MOST_CATEGORIES else fewest
    if is_mostly_rare or _are_all_thin(sizes):
        return _CROWD
    return 2 if n_rare <= _MOST_RARE_CATEGORIES else fewest


def is_address(title: Name) -> bool:
    """Whether a column's whole name is an e-mail address."""
    return re.fullmatch(r"[\w.+-]+@[\w-]+(\.[\w-]+)+", str(title)) is not None


def _looks_like_address(value: Any) -> bool:
    return isinstance(value, str) and _ADDRESS.search(value) is not None


def _looks_like_code(value: Any) -> bool:
    """Whether a value has the form of a postcode, a phone, a coordinate or a moment in time."""
    if isinstance(value, datetime.datetime):
        return value.time() != datetime.time()
    if isinstance(value, numbers.Real):
        return not _is_round(float(value)) and _count_digits(float(value)) in _CODE_DIGITS
    text = str(value)
    if _DATE.fullmatch(text):
        return False
    if isinstance(match_key(text), float) and not text.startswith(("0", "+")):
        return _looks_like_code(match_key(text))
    if _TIME_OR_POSTCODE.search(text):
        return True
    return _LONG_NUMBER.search(text) is not None and not _has_round_numbers(text)


def _count_digits(number: float) -> int:
    """Count a number's significant digits."""
    mantissa = np.format_float_scientific(abs(number), trim="-").partition("e")[0]
    return len(mantissa.replace(".", ""))


def _is_round(number: float) -> bool:
    """Whether a number is short or a year; or next to a short one, as 29,999 and 999,998 are."""
    if number in _YEARS or _count_digits(number) <= _ROUND_DIGITS:
        return True
    if number % 1 != 0:
        return False
    return re.fullmatch(r"\d{0,3}(99+[6-9]|0{2,}1)|(\d)\2+", f"{abs(number):.0f}") is not None


def _has_round_numbers(text: str) -> bool:
    """Whether a text has at most the two numbers of a band, and these are round."""
    found = [re.sub(r"\D", "", number) for number in _NUMBER.findall(text)]
    if len(found) > 2 or any(re.match(r"0\d", digits) for digits in found):
        return False
    return all(_is_round(float(digits)) for digits in found)


def _is_stock_text(text: str) -> bool:
    """Whether a text is made only of round numbers and of words from the lists of answers."""
    if _TIME_OR_POSTCODE.search(text):
        return False
    words = re.sub(r"[\d*+<>]", " ", plain_words(text)).split()
    return _has_round_numbers(text) and _stock_words().issuperset(words)


def _is_stock_non_answer(value: Any) -> bool:
    """Whether a value is such as "Refused", with nothing typed after it."""
    return isinstance(value, str) and _is_stock_text(value) and is_non_answer(value)


@cache
def _stock_words() -> frozenset[str]:
    """Return every word of every language's lists."""
    return frozenset(plain_words(" ".join(_entries(list(languages())))).split())


def _entries(section: Any) -> Iterator[str]:
    """Yield the texts of a word list, however deep they lie."""
    if isinstance(section, str):
        yield section
    elif isinstance(section, Mapping):
        yield from _entries(list(section.values()))
    elif isinstance(section, list):
        for part in section:
            yield from _entries(part)
