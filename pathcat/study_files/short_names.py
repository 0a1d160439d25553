"""Short names for columns that are headed by a whole question."""

import re
from collections import Counter
from collections.abc import Sequence

from pathcat.data.meaning.spelling import loosely

_LONGEST = 30
_CODE = re.compile(r"[(\[]?([^\W\d]+\d+[\w\[\]]*(?:\.\d+)?)\W")
_WORDS = 3


def short_names(columns: Sequence[str]) -> dict[str, str]:
    """Each long column's code, or else the words that set it apart from the other columns."""
    words = {column: re.findall(r"[^\W_]+", column.casefold()) for column in columns}
    uses = Counter(word for own in words.values() for word in set(own))
    taken, found = set(map(loosely, columns)), {}
    for column in (one for one in words if len(one) > _LONGEST and not one.isidentifier()):
        if code := _CODE.match(column):
            stem = re.sub(r"\W+", "_", code[1]).strip("_")
        else:
            own = list(dict.fromkeys(words[column]))
            telling = sorted(own, key=lambda word: (len(word) < 4, uses[word], -len(word)))[:_WORDS]
            stem = "_".join(word for word in own if word in telling)[:_LONGEST]
        name = stem = stem if stem.isidentifier() else f"q{stem}"
        number = 1
        while loosely(name) in taken:
            name = f"{stem}_{(number := number + 1)}"
        taken.add(loosely(name))
        found[name] = column
    return found
