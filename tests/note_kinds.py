"""Recognise a note by its kind, so that a test outlives a rewording of the catalog.

The arguments follow `pathcat.notes.note`: a kind, the names of any advice, and particulars.

    assert has_note(edge.note, "constant_end", names="'plans'")
    with warns_of("small_type", advising="width="):
        ...

A particular is given as the reader sees it, with its quotes and commas, so its formatting is tested
too. `advising` is code to paste, which the text must hold whatever the catalog says. Either may be
a compiled pattern. The text must be worded for Python, unless the note has no code in it.
"""

import re

import pytest

from pathcat import PathcatWarning
from pathcat.notes import Severity
from pathcat.notes.records import catalog

FEWEST_WORDS = 3  # With fewer fixed words, a template could match another note's text.

_PLACEHOLDER = re.compile(r"\{(\w+):?([^}]*)\}")  # Its key, and any form.
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\\n]|\\.)*'|"[^"\n]*")"""
# A particular stays within its sentence, but a quoted level such as '1. High' may hold a full stop.
_ANY_PARTICULAR = rf"(?>{_QUOTED}|(?![.?]\s).)+?"
# These forms write names with repr(), so plain words such as "the controls" cannot stand for them.
_NAMING_FORMS = {"variable", "variables", "both", "levels_of", "quoted", "list"}
_NO_PLAIN_WORD = r"(?![a-z]+\s)"
# Keeps 80 from matching the end of 180, and 'b' the end of the list 'a', 'b'.
_START = r"(?<![\w,.])(?<!,\s)"


def has_note(text, kind, /, *advice, advising=None, **particulars):
    """Whether the text holds every sentence of a note of this kind."""
    return _note_pattern(kind, advice, advising, particulars).search(text) is not None


def rows_with_note(table, kind, /, *advice, **particulars):
    """A mask of the rows whose `note` holds a note of this kind."""
    assert len(table) > 0, "Anything is true of all the rows of an empty table."
    return table.note.map(lambda text: has_note(text, kind, *advice, **particulars))


def warns_of(kind, /, *advice, advising=None, **particulars):
    """`pytest.warns` for a note of this kind. Any other warning is let through."""
    return pytest.warns(PathcatWarning, match=_note_pattern(kind, advice, advising, particulars))


def has_caution(fit, kind):
    """Whether the fit's cautions have one of this kind."""
    template_of(kind)  # Refuses a kind that does not exist.
    return kind in set(fit.cautions().kind)


def template_of(kind):
    """The kind's sentences in the catalog, one to a line."""
    for severity in Severity:
        templates = catalog()[severity.name.lower()]
        if kind in templates:
            return templates[kind]
    raise KeyError(f"The catalog has no note of the kind {kind!r}.")


def _note_pattern(kind, advice, advising, particulars):
    # A line that is only a placeholder says nothing of the kind.
    sentences = [line for line in template_of(kind).splitlines() if _count_words(line) > 0]
    if _count_words(" ".join(sentences)) < FEWEST_WORDS:
        raise ValueError(f"The template of {kind!r} has too few words to be recognised.")
    for name in advice:
        sentences += catalog()["advice"][name].splitlines()
    shown = {key for key, _ in _PLACEHOLDER.findall(" ".join(sentences))}
    unknown = particulars.keys() - shown
    if unknown:
        raise KeyError(f"A note of the kind {kind!r} does not show {sorted(unknown)}.")

    parts = [_sentence_pattern(sentence, particulars) for sentence in sentences]
    if advising is not None:
        parts.append(_as_pattern(advising))
    # The parts may stand apart, since a sentence that two notes share is written only once.
    return re.compile(r"\A" + "".join(f"(?=.*?{part})" for part in parts), re.DOTALL)


def _count_words(template):
    return len(re.findall(r"[A-Za-z]{2,}", _PLACEHOLDER.sub(" ", template)))


def _sentence_pattern(sentence, particulars):
    pieces = _PLACEHOLDER.split(sentence.replace("`", ""))  # Words, key, form, words, and so on.
    pattern = _START + _as_pattern(pieces[0])
    for key, form, words in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        if key in particulars:
            pattern += _as_pattern(particulars[key])
        elif form in _NAMING_FORMS:
            pattern += _NO_PLAIN_WORD + _ANY_PARTICULAR
        else:
            pattern += _ANY_PARTICULAR
        pattern += _as_pattern(words)
    return pattern


def _as_pattern(shown):
    """Match a value as it is written, though a summary may break the line at any space."""
    if isinstance(shown, re.Pattern):
        return f"(?:{shown.pattern})"
    return r"\s+".join(re.escape(word) for word in str(shown).split(" "))
