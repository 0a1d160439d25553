"""Degrees of any adjective, from "very unsafe" or "not at all useful" upward."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from pathcat.data.meaning.labels.spans import Reading, covering
from pathcat.data.meaning.labels.vocabulary import Language, any_of, languages, phrases, without

# The steps on which each kind of word can put an adjective. The opposite adjective mirrors them.
_DEGREES = {"slightly": 2, "somewhat": 3, "quite": 4, "plain": 5, "very": 6, "extremely": 7}
_NEGATIONS = {"not_at_all": (-7, -6), "not": (-5, -4), "not_very": (-3, -1)}
_MOST_STEPS = 11


@dataclass(frozen=True)
class _Label:
    """A label, and each way of taking it apart: a kind of word, and the adjective that is left."""

    text: str
    parts: frozenset[tuple[str, str]]

    def kinds(self, adjectives: set[str]) -> set[str]:
        return {kind for kind, adjective in self.parts if adjective in adjectives}


def known_opposites(labels: Sequence[str], language: Language) -> Iterator[Reading]:
    """Place the labels between each pair of opposites that the language lists."""
    words = language.get("adjectives", {})
    parsed = _parse(labels, words)
    seen = {adjective for label in parsed for _, adjective in label.parts}
    for pair in words.get("opposites", ()):
        low, high = ({_stem(phrase, words) for phrase in phrases(end)} for end in pair)
        # Degrees of "difficult" alone might run either way, but those of "disagree" do not.
        stays_low = low & (_opposites(high, words) | set(phrases(words.get("low_ends", ""))))
        if seen & high or (seen & low and (stays_low or _has_middle(parsed, low, high, words))):
            yield _place(parsed, low, high, words)


def any_adjective(labels: Sequence[str], language: Language) -> Iterator[Reading]:
    """Place the labels by their degrees of one adjective, of which more counts as higher."""
    words = language.get("adjectives", {})
    parsed = _parse(labels, words)
    graded = {
        adjective
        for label in parsed
        for kind, adjective in label.parts
        if kind not in ("plain", "not")
    }
    graded |= {
        adjective.removeprefix(prefix)
        for adjective in graded
        for prefix in words.get("opposite", ())
    } & {adjective for label in parsed for _, adjective in label.parts}
    for adjective in graded:
        is_negated = any(label.kinds({adjective, ""}) & _NEGATIONS.keys() for label in parsed)
        # Degrees of "ineffective" alone may be the low end of a scale, or a scale of their own.
        is_prefixed = adjective.startswith(tuple(words.get("opposite", ())))
        has_opposite = any(label.kinds(_opposites({adjective}, words)) for label in parsed)
        if is_negated or has_opposite or not (is_prefixed or is_low_end(adjective)):
            yield _place(parsed, _opposites({adjective}, words), {adjective}, words)


def is_low_end(adjective: str) -> bool:
    """Whether it is the lower of two opposites, so that its degrees alone might run either way."""
    grammars = (language.get("adjectives", {}) for language in languages())
    return any(
        adjective == _stem(phrase, words)
        for words in grammars
        for low, _ in words.get("opposites", ())
        for phrase in phrases(low)
    )


def _opposites(adjectives: set[str], words: Language) -> set[str]:
    return {prefix + word for prefix in words.get("opposite", ()) for word in adjectives if word}


def _stem(phrase: str, words: Language) -> str:
    """A phrase without its ending of gender or number."""
    if "endings" not in words:
        return phrase
    return _endings(words["endings"]).sub("", phrase)


@cache
def _endings(entry: str) -> re.Pattern[str]:
    return re.compile(rf"(?<=\w{{3}}){any_of(phrases(entry))}\b")


def _parse(labels: Sequence[str], words: Language) -> list[_Label]:
    parsed = []
    for text in labels if len(labels) <= _MOST_STEPS else ():
        if "fillers" in words:
            text = without(text, phrases(words["fillers"])) or text
        for verb, entry in words.get("verbs", {}).items():
            for inside in (rest for form in phrases(entry) for rest in _around(form, text)):
                text = f"{inside} {verb}".strip()
        parts = {
            (kind, _stem(rest, words))
            for kind in (*_DEGREES, *_NEGATIONS)
            for form in phrases(words.get(kind, ""))
            for rest in _around(form, text)
        }
        parsed.append(_Label(text, frozenset({("plain", _stem(text, words)), *parts})))
    return parsed


def _around(form: str, text: str) -> Iterator[str]:
    """What is left of the text, if the form stands before it, after it, or around it at a *."""
    if form[0] not in text:
        return
    before, star, after = (part.strip() for part in form.partition("*"))
    for start, end in [(before, after)] if star else [(form, ""), ("", form)]:
        start, end, padded = (
            f" {start} ".replace("  ", " "),
            f" {end} ".replace("  ", " "),
            f" {text} ",
        )
        if padded.startswith(start) and padded.endswith(end):
            yield padded[len(start) : len(padded) - len(end)].strip()


def _is_middle(label: _Label, ends: set[str], words: Language) -> bool:
    forms = (re.escape(_stem(form, words)) for form in phrases(words.get("middle", "")))
    pattern = "|".join(forms).replace(r"\*", any_of(ends))
    return bool(re.fullmatch(pattern, _stem(label.text, words)))


def _has_middle(labels: Sequence[_Label], low: set[str], high: set[str], words: Language) -> bool:
    return any(_is_middle(label, low | high, words) for label in labels)


def _place(labels: Sequence[_Label], low: set[str], high: set[str], words: Language) -> Reading:
    kinds = {kind for label in labels for kind in label.kinds(high)}
    is_one_sided = not any(label.kinds(low) for label in labels) and "not_very" not in kinds
    # On a scale that starts at "not at all", some put "neutral" below "somewhat" and some above.
    middle = (0, _DEGREES["somewhat"]) if is_one_sided and kinds & _NEGATIONS.keys() else (0,)

    def steps(label: _Label) -> Iterator[float]:
        for kind in label.kinds(high) | (label.kinds({""}) & {"not_at_all"}):
            yield from _NEGATIONS.get(kind) or (_DEGREES[kind],)
        yield from (-_DEGREES[kind] for kind in label.kinds(low) & _DEGREES.keys())

    return [
        covering(list(steps(label)) or middle * _is_middle(label, low | high, words))
        for label in labels
    ]
