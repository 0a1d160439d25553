"""Short names for columns that are headed by a whole question."""

import re
from collections import Counter
from collections.abc import Sequence

from pathcat.data.meaning.spelling import loose_text

# These are judgements, of what is easy to type in a model and to read in a diagram's box.
_LONGEST_NAME = 30
_MOST_WORDS = 3
_SHORTEST_TELLING_WORD = 4  # Shorter ones are mostly such as "the" and "of".

# A code at the start of a question, as in "Q12. ...", "(G01Q02) ..." or "Q3.1 ...".
_CODE = re.compile(r"[(\[]?([^\W\d]+\d+[\w\[\]]*(?:\.\d+)?)\W")


def short_names(columns: Sequence[str]) -> dict[str, str]:
    """Return each long column under a short name: its code, or the words that set it apart."""
    words_in = {column: _distinct_words(column) for column in columns}
    n_columns_with: Counter[str] = Counter()
    for words in words_in.values():
        n_columns_with.update(words)

    taken = {loose_text(column) for column in columns}
    long_names = {}
    for column, words in words_in.items():
        if len(column) <= _LONGEST_NAME or column.isidentifier():
            continue
        if columns.count(column) > 1:  # A short name could not say which of them it means.
            continue
        code = _CODE.match(column)
        if code:
            stem = re.sub(r"\W+", "_", code[1]).strip("_")
        else:
            stem = "_".join(_telling_words(words, n_columns_with))[:_LONGEST_NAME]
        if not stem.isidentifier():
            stem = f"q{stem}"
        name = _numbered_if_taken(stem, taken)
        taken.add(loose_text(name))
        long_names[name] = column
    return long_names


def _distinct_words(column: str) -> list[str]:
    words = re.findall(r"[^\W_]+", column.casefold())
    return list(dict.fromkeys(words))


def _telling_words(words: Sequence[str], n_columns_with: Counter[str]) -> list[str]:
    """Return the few words that fewest columns share, in their own order. Long ones win a tie."""

    def dullness(word: str) -> tuple[bool, int, int]:
        return len(word) < _SHORTEST_TELLING_WORD, n_columns_with[word], -len(word)

    best = sorted(words, key=dullness)[:_MOST_WORDS]
    return [word for word in words if word in best]


def _numbered_if_taken(stem: str, taken: set[str]) -> str:
    name = stem
    number = 1
    while loose_text(name) in taken:
        number += 1
        name = f"{stem}_{number}"
    return name
