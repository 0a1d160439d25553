"""Degrees of any adjective, from "very unsafe" or "not at all useful" upward.

Throughout, `section` is the [adjectives] table of one language, and `low` and `high` are the stems
of the adjectives at the two ends of a scale.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from pathcat.data.meaning.labels.spans import Reading, Span, covering
from pathcat.data.meaning.labels.vocabulary import (
    Language,
    Section,
    any_of,
    languages,
    phrases,
    without,
)

# The steps on which each kind of modifier can put an adjective, with the middle of the scale at 0.
# The opposite adjective mirrors them. Only their order, and where they overlap, matter.
_DEGREES = {"slightly": 2, "somewhat": 3, "quite": 4, "plain": 5, "very": 6, "extremely": 7}
_NEGATIONS = {"not_at_all": (-7, -6), "not": (-5, -4), "not_very": (-3, -1)}
# More labels than a scale from 0 to 10 has are not tried as degrees. A judgement.
_MOST_STEPS = 11


@dataclass(frozen=True)
class _Label:
    """A label, and each way of splitting it into a kind of modifier and an adjective.

    "not very safe" splits as ("not_very", "safe"), ("not", "very safe") and ("plain", itself).
    """

    text: str
    splits: frozenset[tuple[str, str]]

    def modifiers_of(self, adjectives: set[str]) -> set[str]:
        """Return the kinds of modifier that the label may apply to any of these adjectives."""
        return {modifier for modifier, adjective in self.splits if adjective in adjectives}


def read_known_opposites(labels: Sequence[str], language: Language) -> Iterator[Reading]:
    """Place the labels between each pair of opposites that the language lists."""
    if len(labels) > _MOST_STEPS:
        return
    section = language.get("adjectives", {})
    parsed = [_parse(label, section) for label in labels]
    adjectives = _adjectives_in(parsed)
    for low_entry, high_entry in section.get("opposites", ()):
        low = {_stem(phrase, section) for phrase in phrases(low_entry)}
        high = {_stem(phrase, section) for phrase in phrases(high_entry)}
        if adjectives & high or (adjectives & low and _is_surely_low(parsed, low, high, section)):
            yield _place(parsed, low, high, section)


def is_graded(span: Span) -> bool:
    """Whether a span above the middle is a degree such as "very", and not the adjective alone."""
    return not span.low.value <= _DEGREES["plain"] <= span.high.value


def _is_surely_low(
    labels: Sequence[_Label], low: set[str], high: set[str], section: Section
) -> bool:
    """Whether degrees of the low adjective run downward, though no label has the high one.

    Degrees of "difficult" alone might run either way, but those of "disagree" do not.
    """
    always_low = _opposites(high, section) | set(phrases(section.get("low_ends", "")))
    if low & always_low:
        return True
    return any(_is_middle(label, low | high, section) for label in labels)


def read_any_adjective(labels: Sequence[str], language: Language) -> Iterator[Reading]:
    """Place the labels by their degrees of one adjective, of which more counts as higher."""
    if len(labels) > _MOST_STEPS:
        return
    section = language.get("adjectives", {})
    parsed = [_parse(label, section) for label in labels]
    for adjective in _graded_adjectives(parsed, section):
        opposites = _opposites({adjective}, section)
        # The empty adjective is that of a bare "not at all".
        is_negated = any(
            label.modifiers_of({adjective, ""}) & _NEGATIONS.keys() for label in parsed
        )
        has_opposite = any(label.modifiers_of(opposites) for label in parsed)
        # Degrees of "ineffective" alone may be the low end of a scale, or a scale of their own.
        is_prefixed = adjective.startswith(tuple(section.get("opposite", ())))
        if is_negated or has_opposite or not (is_prefixed or is_low_end(adjective)):
            yield _place(parsed, opposites, {adjective}, section)


def _graded_adjectives(labels: Sequence[_Label], section: Section) -> set[str]:
    """Return the adjectives that some label grades; and "safe" for "very unsafe", if it occurs."""
    graded = set()
    for label in labels:
        for modifier, adjective in label.splits:
            if modifier not in ("plain", "not"):
                graded.add(adjective)
    unprefixed = set()
    for prefix in section.get("opposite", ()):
        unprefixed |= {adjective.removeprefix(prefix) for adjective in graded}
    return graded | (unprefixed & _adjectives_in(labels))


def _adjectives_in(labels: Sequence[_Label]) -> set[str]:
    return {adjective for label in labels for _, adjective in label.splits}


def is_low_end(adjective: str) -> bool:
    """Whether it is the lower of two opposites, so that its degrees alone might run either way."""
    for language in languages():
        section = language.get("adjectives", {})
        for low_entry, _ in section.get("opposites", ()):
            for phrase in phrases(low_entry):
                if adjective == _stem(phrase, section):
                    return True
    return False


def _opposites(adjectives: set[str], section: Section) -> set[str]:
    """Return each adjective behind each prefix, such as "un", that would turn it round."""
    opposites = set()
    for prefix in section.get("opposite", ()):
        opposites |= {prefix + adjective for adjective in adjectives if adjective}
    return opposites


def _stem(phrase: str, section: Section) -> str:
    """Return a phrase without its ending of gender or number."""
    if "endings" not in section:
        return phrase
    return _endings_pattern(section["endings"]).sub("", phrase)


@cache
def _endings_pattern(entry: str) -> re.Pattern[str]:
    return re.compile(rf"(?<=\w{{3}}){any_of(phrases(entry))}\b")


def _parse(text: str, section: Section) -> _Label:
    """Find every way to split a label into a modifier and an adjective."""
    if "fillers" in section:
        text = without(text, phrases(section["fillers"])) or text
    # Each form of a verb is replaced by the verb's own name, at the end of the label.
    for verb, entry in section.get("verbs", {}).items():
        for form in phrases(entry):
            for rest in _remainders(form, text):
                text = f"{rest} {verb}".strip()
    splits = {("plain", _stem(text, section))}
    for modifier in (*_DEGREES, *_NEGATIONS):
        for form in phrases(section.get(modifier, "")):
            for rest in _remainders(form, text):
                splits.add((modifier, _stem(rest, section)))
    return _Label(text, frozenset(splits))


def _remainders(form: str, text: str) -> Iterator[str]:
    """Yield what is left of the text if the form stands before it, after it or around it at a *."""
    if form[0] not in text:  # A quick way out, since most forms do not occur.
        return
    before, star, after = form.partition("*")
    placements = [(before.strip(), after.strip())] if star else [(form, ""), ("", form)]
    padded = f" {text} "
    for opening, closing in placements:
        prefix = f" {opening} " if opening else " "
        suffix = f" {closing} " if closing else " "
        if padded.startswith(prefix) and padded.endswith(suffix):
            yield padded[len(prefix) : len(padded) - len(suffix)].strip()


def _is_middle(label: _Label, ends: set[str], section: Section) -> bool:
    """Whether a label is the middle of the scale, as "neither safe nor unsafe" is."""
    forms = [re.escape(_stem(form, section)) for form in phrases(section.get("middle", ""))]
    pattern = "|".join(forms).replace(r"\*", any_of(ends))
    return bool(re.fullmatch(pattern, _stem(label.text, section)))


def _place(labels: Sequence[_Label], low: set[str], high: set[str], section: Section) -> Reading:
    """Give each label its span on the scale that runs from `low` to `high`."""
    middle_steps = _middle_steps(labels, low, high)
    spans = []
    for label in labels:
        steps = _steps(label, low, high)
        if not steps and _is_middle(label, low | high, section):
            steps = middle_steps
        spans.append(covering(steps))
    return spans


def _middle_steps(labels: Sequence[_Label], low: set[str], high: set[str]) -> list[int]:
    """Return the steps on which a label such as "neutral" could stand."""
    modifiers: set[str] = set()
    for label in labels:
        modifiers |= label.modifiers_of(high)
    has_low_side = any(label.modifiers_of(low) for label in labels) or "not_very" in modifiers
    # On a scale that starts at "not at all", some put "neutral" below "somewhat" and some above.
    if not has_low_side and modifiers & _NEGATIONS.keys():
        return [0, _DEGREES["somewhat"]]
    return [0]


def _steps(label: _Label, low: set[str], high: set[str]) -> list[int]:
    """Return every step on which the label could stand, as a degree of either adjective."""
    modifiers = label.modifiers_of(high)
    if "not_at_all" in label.modifiers_of({""}):  # It needs no adjective.
        modifiers.add("not_at_all")
    steps: list[int] = []
    for modifier in modifiers:
        if modifier in _NEGATIONS:
            steps += _NEGATIONS[modifier]
        else:
            steps.append(_DEGREES[modifier])
    for modifier in label.modifiers_of(low):
        if modifier in _DEGREES:
            steps.append(-_DEGREES[modifier])
    return steps
