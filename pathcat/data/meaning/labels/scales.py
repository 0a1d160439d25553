"""Whole scales that a language lists, and stages of schooling."""

from collections.abc import Iterator, Sequence
from functools import cache

from pathcat.data.meaning.labels.spans import Reading, Span, covering
from pathcat.data.meaning.labels.vocabulary import Language, Section, phrases, without

# How far each kind of word moves a stage down. Only the order matters: "less than high school"
# stands below "some high school", and both above the stage before.
_SHIFTS = {"fillers": 0.0, "unfinished": 0.3, "below": 0.6}


def read_listed_scales(labels: Sequence[str], language: Language) -> Iterator[Reading]:
    """Place the labels on each listed scale that has the first of them."""
    for scale in language.get("scales", ()):
        steps = _steps_by_phrase(tuple(scale))
        if labels[0] in steps:
            yield [covering(steps.get(label, ())) for label in labels]


def places_on(scale: Sequence[str], labels: Sequence[str]) -> tuple[int, ...] | None:
    """Return the step of a scale on which each label stands, or None if one is not on it."""
    steps = _steps_by_phrase(tuple(scale))
    if not all(label in steps for label in labels):
        return None
    return tuple(steps[label][0] for label in labels)


def read_schooling(labels: Sequence[str], language: Language) -> Iterator[Reading]:
    """Place the labels among the stages of education."""
    section = language.get("education")
    if section and _span_of_stages(labels[0], section) is not None:
        yield [_span_of_stages(label, section) for label in labels]


@cache
def _steps_by_phrase(scale: tuple[str, ...]) -> dict[str, list[int]]:
    """Return the steps of a scale on which each of its phrases is listed."""
    steps: dict[str, list[int]] = {}
    for step, entry in enumerate(scale):
        for phrase in phrases(entry):
            steps.setdefault(phrase, []).append(step)
    return steps


def _span_of_stages(label: str, section: Section) -> Span | None:
    """Cover the stages that a label names, moved down if it says "some" or "less than"."""
    steps = _steps_by_phrase(tuple(section["stages"]))
    if label in steps:
        return covering(steps[label])

    named_steps = []
    other_words = f" {label} "
    for phrase in sorted(steps, key=len, reverse=True):
        if f" {phrase} " in other_words:
            named_steps += steps[phrase]
            other_words = other_words.replace(f" {phrase} ", " ")

    fillers = phrases(section.get("fillers", ""))
    for key, shift in _SHIFTS.items():
        unexplained = without(other_words, [*phrases(section.get(key, "")), *fillers])
        if not unexplained:
            return covering(step - shift for step in named_steps)
    return None
