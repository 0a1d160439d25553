"""Whole scales that a language lists, and stages of schooling."""

from collections.abc import Iterator, Sequence
from functools import cache

from pathcat.data.meaning.labels.spans import Reading, Span, covering
from pathcat.data.meaning.labels.vocabulary import Language, phrases, without


@cache
def _steps(scale: tuple[str, ...]) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for step, entry in enumerate(scale):
        for phrase in phrases(entry):
            found.setdefault(phrase, []).append(step)
    return found


def listed_scales(labels: Sequence[str], language: Language) -> Iterator[Reading]:
    """Place the labels on each listed scale that has the first of them."""
    for steps in (_steps(tuple(scale)) for scale in language.get("scales", ())):
        if labels[0] in steps:
            yield [covering(steps.get(label, ())) for label in labels]


def schooling(labels: Sequence[str], language: Language) -> Iterator[Reading]:
    """Place the labels among the stages of education."""
    if (words := language.get("education")) and _stage(labels[0], words):
        yield [_stage(label, words) for label in labels]


def _stage(label: str, words: Language) -> Span | None:
    """The stages that a label names, moved down if it says "some" or "less than"."""
    steps = _steps(tuple(words["stages"]))
    if label in steps:
        return covering(steps[label])
    named, rest = [], f" {label} "
    for phrase in sorted(steps, key=len, reverse=True):
        if f" {phrase} " in rest:
            named.append(steps[phrase])
            rest = rest.replace(f" {phrase} ", " ")
    for key, shift in (("fillers", 0.0), ("unfinished", 0.3), ("below", 0.6)):
        if not without(rest, [*phrases(words.get(key, "")), *phrases(words.get("fillers", ""))]):
            return covering(step - shift for found in named for step in found)
    return None
