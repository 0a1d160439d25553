"""Turn notes into text: for Python or the command, whichever is running, or as prose."""

import ast
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pathcat.audience import audience
from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows, count, joined, names
from pathcat.errors import listing, option
from pathcat.notes.records import Note, Notes, catalog

# A template has `code` in backticks, and {particular} or {particular:form} in braces.
FIELD = re.compile(r"`(?P<code>[^`]+)`|\{(?P<key>\w+)(?::(?P<form>[^}]+))?\}")
_MOST_ROUTES = 3  # More would not fit a sentence.


def worded(notes: Notes, labels: Mapping[Name, Any] | None = None, as_prose: bool = False) -> str:
    """Write the notes as one text, with variables under their `labels` and no sentence twice."""
    if not notes:
        return ""
    wording = _Wording(labels or {}, as_prose)
    sentences = []
    for note in notes:
        for template in note.template.splitlines():
            sentence = wording.sentence(template, note)
            if sentence and sentence not in sentences:
                sentences.append(sentence)
    return " ".join(sentences)


class _Wording:
    """Fills in templates. Each form says how one kind of particular is written."""

    def __init__(self, labels: Mapping[Name, Any], as_prose: bool) -> None:
        self.labels = labels
        self.as_prose = as_prose
        self.forms: dict[str, Callable[[Any], str]] = {
            "quoted": repr,
            "list": listing,
            "count": count,
            "variable": self.variable,
            "variables": lambda variables: listing(map(self.label, variables)),
            "both": lambda pair: " and ".join(map(self.variable, pair)),
            "levels_of": self.levels_of,
            "routes": self.routes,
            "measures": lambda measures: names(map(self.measure, measures)),
            "measure": self.measure,
            "code": str,
        }

    def label(self, name: Name) -> Name:
        return str(self.labels[name]) if name in self.labels else name

    def variable(self, name: Name) -> str:
        return repr(self.label(name))

    def measure(self, measure: Any) -> str:
        return measure.title if self.as_prose else audience().measure(measure.name)

    def levels_of(self, pairs: Iterable[tuple[Name, Any]]) -> str:
        return joined(f"{level!r} of {self.variable(name)}" for name, level in pairs)

    def routes(self, routes: list[tuple[Name, ...]]) -> str:
        text = names(arrows(map(self.label, route)) for route in routes[:_MOST_ROUTES])
        if len(routes) > _MOST_ROUTES:
            text += f" and {len(routes) - _MOST_ROUTES} more"
        return text

    def sentence(self, template: str, note: Note) -> str:
        """Fill in one sentence. In prose, one whose code has no words for it is left out."""
        if self.as_prose and _needs_code(template):
            return ""
        text = FIELD.sub(lambda field: self._filled(field, note), template)
        if self.as_prose:
            return text[0].upper() + text[1:]
        return text

    def _filled(self, field: re.Match[str], note: Note) -> str:
        code = field["code"]
        if code and self.as_prose:
            return catalog()["prose"][code]
        if code:
            return _spelt(code, note.particulars)
        value = note.particulars[field["key"]]
        form = field["form"] or ""
        if form in self.forms:
            return self.forms[form](value)
        return format(value, form)


def _needs_code(template: str) -> bool:
    """Whether a sentence has code that no phrase of the catalog can stand for."""
    for code, _, form in FIELD.findall(template):
        if form == "code" or (code and code not in catalog()["prose"]):
            return True
    return False


def _spelt(code: str, particulars: Mapping[str, Any]) -> str:
    """Spell a table's call, an option with any value, or a bare name, for the audience."""
    if code.endswith("()"):
        return audience().table(code.removesuffix("()"))
    if "=" not in code:
        return code
    name, _, value = code.partition("=")
    if not value:
        return option(name)
    if value.startswith("{"):
        return option(name, particulars[value.strip("{}")])
    return option(name, ast.literal_eval(value))
