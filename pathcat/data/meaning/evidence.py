"""What labels and names say for or against the order of a variable's codes."""

import difflib
import itertools
from collections import Counter
from collections.abc import Sequence

from pathcat.data.meaning.labels.bands import numbers_in
from pathcat.data.meaning.labels.label_order import label_ranks
from pathcat.data.meaning.labels.numbering import unlettered
from pathcat.data.meaning.labels.vocabulary import (
    folded,
    has_letters,
    phrases_in_all_languages,
    plain_words,
)

# The most steps that an answer scale is taken to have: a little over 0 to 10. A judgement.
_LONGEST_SCALE = 12
# The least similarity, by difflib, of a misspelling: one wrong letter in five. A judgement.
_MISSPELLING_SIMILARITY = 0.8


def is_strictly_monotone(values: Sequence[float]) -> bool:
    """Whether there are two values or more, and they only rise or only fall."""
    if len(values) < 2:
        return False
    pairs = list(itertools.pairwise(values))
    rises = all(earlier < later for earlier, later in pairs)
    falls = all(earlier > later for earlier, later in pairs)
    return rises or falls


def is_read_in_part(labels: Sequence[str]) -> bool:
    """Whether the two ends are understood, and most labels are known to lie between them."""
    if len(labels) > _LONGEST_SCALE:
        return False
    first, *inner, last = labels
    rankings = [label_ranks([first, label, last]) for label in inner]
    understood = [ranks for ranks in rankings if ranks]
    return len(understood) >= len(inner) / 2 and all(map(is_strictly_monotone, understood))


def has_bare_steps(labels: Sequence[str]) -> bool:
    """Whether most inner steps are only numbers, as on a scale whose ends alone have words."""
    is_bare = [not has_letters(label) for label in labels]
    are_words_last = is_bare[0] and not any(is_bare[-2:])  # As sorting would leave the two ends.
    n_inner = len(labels) - 2
    return sum(is_bare[1:-1]) > n_inner / 2 and not are_words_last


def sorted_by_numbers(labels: Sequence[str]) -> list[str] | None:
    """Sort labels by the numbers in them. Return None if one has none, or two have the same."""
    numbers = {label: tuple(numbers_in(label)) for label in labels}
    are_distinct = len(set(numbers.values())) == len(labels)
    if not are_distinct or not all(numbers.values()):
        return None
    return sorted(labels, key=lambda label: numbers[label])


def has_monotone_amounts(labels: Sequence[str]) -> bool:
    """Whether ranges rise or fall with the codes. The first label may have none, as "Never"."""
    numbers_by_label = [numbers_in(label) for label in labels]
    if not numbers_by_label[0]:
        numbers_by_label = numbers_by_label[1:]
    n_ranges = sum(len(numbers) > 1 for numbers in numbers_by_label)
    if not all(numbers_by_label) or n_ranges < 2:
        return False
    midpoints = [sum(numbers) / len(numbers) for numbers in numbers_by_label]
    return is_strictly_monotone(midpoints)


def shares_words(labels: Sequence[str]) -> bool:
    """Whether most labels repeat a word of another, as the degrees of one adjective do."""
    words_by_label = [set(plain_words(label).split()) for label in labels]
    uses: Counter[str] = Counter()
    for words in words_by_label:
        uses.update(word for word in words if not word.isdigit())
    in_some_labels = {word for word, count in uses.items() if 1 < count < len(labels)}
    n_sharing = sum(1 for words in words_by_label if words & in_some_labels)
    return n_sharing > len(labels) / 2


def is_alphabetical(labels: Sequence[str]) -> bool:
    """Whether words stand as a program would sort them. "Grade A" and "Grade B" are meant to."""
    if all(unlettered(label) != label for label in labels):
        return False  # So are "A - low" and "B - high".
    texts = [folded(label) for label in labels]
    is_sorted = list(labels) == sorted(labels) or texts == sorted(texts)
    differ_before_last_letter = len({text[:-1] for text in texts}) > 1
    return is_sorted and differ_before_last_letter and sorted_by_numbers(labels) is None


def are_sexes(labels: Sequence[object]) -> bool:
    """Whether the labels are "female" and "male", or the like."""
    words = {plain_words(str(label)) for label in labels}
    return words <= set(phrases_in_all_languages("sexes"))


def find_misspellings(labels: Sequence[str]) -> dict[str, str]:
    """Find one or two labels that nearly repeat a step of the scale that the others form.

    Return each with the step that it stands for.
    """
    if not 3 < len(labels) <= 2 * _LONGEST_SCALE:
        return {}
    worded = [label for label in labels if not numbers_in(label)]
    suspects = []
    for label in worded:
        others = [other for other in worded if other != label]
        if _nearest_step(label, others):
            suspects.append(label)

    for n_misspelt in (1, 2):
        for misspelt in itertools.combinations(suspects[:_LONGEST_SCALE], n_misspelt):
            scale = [label for label in labels if label not in misspelt]
            corrections = {label: _nearest_step(label, scale) for label in misspelt}
            if len(scale) > 2 and all(corrections.values()) and label_ranks(scale):
                return corrections
    return {}


def _nearest_step(label: str, steps: Sequence[str]) -> str:
    """Return the step that a letter or two, or a swap, would turn the label into; or else ""."""
    candidates = {folded(step): step for step in steps if abs(len(step) - len(label)) < 2}
    nearest = difflib.get_close_matches(
        folded(label), candidates, n=1, cutoff=_MISSPELLING_SIMILARITY
    )
    return candidates[nearest[0]] if nearest else ""
