"""What labels and names say for or against the order of a variable's codes."""

import difflib
import itertools
import re
from collections import Counter
from collections.abc import Sequence

from pathcat.data.meaning.labels.bands import numbers_in
from pathcat.data.meaning.labels.label_order import label_ranks
from pathcat.data.meaning.labels.vocabulary import everywhere, folded, plain_words, without

_LONGEST_SCALE = 12
_NEARLY = 0.8  # How alike a slip of the keys leaves two labels.


def is_monotone(values: Sequence[float] | None) -> bool:
    """Whether there are values, and they only rise or only fall."""
    steps = {(b > a) - (b < a) for a, b in itertools.pairwise(values or ())}
    return steps in ({1}, {-1})


def is_read_in_part(labels: Sequence[str]) -> bool:
    """Whether the two ends are understood, and most labels are known to lie between them."""
    if len(labels) > _LONGEST_SCALE:
        return False
    first, *inner, last = labels
    readings = list(filter(None, (label_ranks([first, label, last]) for label in inner)))
    return len(readings) >= len(inner) / 2 and all(map(is_monotone, readings))


def has_bare_steps(labels: Sequence[str]) -> bool:
    """Whether most inner steps are only numbers, as on a scale whose ends alone have words."""
    is_bare = [not re.search(r"[^\W\d]", label) for label in labels]
    are_words_last = is_bare[0] and not any(is_bare[-2:])  # As sorting would leave the two ends.
    return sum(is_bare[1:-1]) > (len(labels) - 2) / 2 and not are_words_last


def by_numbers(labels: Sequence[str]) -> list[str] | None:
    """The labels by the numbers that they hold, if each has some of its own."""
    numbers = {label: numbers_in(label) for label in labels}
    are_apart = len(set(map(tuple, numbers.values()))) == len(labels)
    return sorted(labels, key=numbers.__getitem__) if are_apart and all(numbers.values()) else None


def has_rising_amounts(labels: Sequence[str]) -> bool:
    """Whether ranges rise or fall with the codes. The first label may have none, as "Never"."""
    numbers = [numbers_in(label) for label in labels]
    numbers = numbers[not numbers[0] :]
    if not all(numbers) or sum(len(own) > 1 for own in numbers) < 2:
        return False
    return is_monotone([sum(own) / len(own) for own in numbers])


def shares_words(labels: Sequence[str]) -> bool:
    """Whether most labels repeat a word of another, as the degrees of one adjective do."""
    words = [set(plain_words(label).split()) for label in labels]
    uses = Counter(word for own in words for word in own if not word.isdigit())
    return sum(any(1 < uses[word] < len(labels) for word in own) for own in words) > len(labels) / 2


def is_alphabetical(labels: Sequence[str]) -> bool:
    """Whether words stand as a program would sort them. "Grade A" and "Grade B" are meant to."""
    texts = list(map(folded, labels))
    is_sorted = list(labels) == sorted(labels) or texts == sorted(texts)
    return is_sorted and len({text[:-1] for text in texts}) > 1 and by_numbers(labels) is None


def names_a_kind(name: object) -> bool:
    """Whether a name says that there is no order, as "region" does and "state_anxiety" does not."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|\b[a-zA-Z]\d+|\d+", " ", str(name))
    words = without(plain_words(spaced), everywhere("kind_fillers"))
    return bool(words) and not without(words, everywhere("kinds"))


def are_sexes(labels: Sequence[object]) -> bool:
    """Whether the labels are "female" and "male", or the like."""
    return {plain_words(str(label)) for label in labels} <= {*everywhere("sexes")}


def slips(labels: Sequence[str]) -> dict[str, str]:
    """Labels that nearly repeat a step of the scale that the others form, each with that step."""
    if not 3 < len(labels) <= 2 * _LONGEST_SCALE:
        return {}
    worded = [label for label in labels if not numbers_in(label)]
    suspects = [one for one in worded if _step_behind(one, [v for v in worded if v != one])]
    for size in (1, 2):
        for stray in itertools.combinations(suspects[:_LONGEST_SCALE], size):
            rest = [label for label in labels if label not in stray]
            steps = {label: _step_behind(label, rest) for label in stray}
            if len(rest) > 2 and all(steps.values()) and label_ranks(rest):
                return steps
    return {}


def _step_behind(label: str, steps: Sequence[str]) -> str:
    """The step that a letter or two, or a swap, would turn the label into."""
    by_text = {folded(step): step for step in steps if abs(len(step) - len(label)) < 2}
    near = difflib.get_close_matches(folded(label), by_text, 1, _NEARLY)
    return by_text[near[0]] if near else ""
