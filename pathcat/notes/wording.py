"""Turn notes into text: for Python or the command, whichever is running, or as prose."""

import ast
import re
from collections.abc import Callable, Mapping
from typing import Any

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import arrows, count, joined, names
from pathcat.errors import listing, option, table_call
from pathcat.notes.records import Note, Notes, catalog

_FIELD = re.compile(r"`(?P<code>[^`]+)`|\{(?P<key>\w+)(?::(?P<form>[^}]+))?\}")
_MOST_ROUTES = 3


def worded(notes: Notes, labels: Mapping[Name, Any] | None = None, as_prose: bool = False) -> str:
    """The notes as one text, with variables under their `labels`."""
    if not notes:
        return ""
    wording = _Wording(labels or {}, as_prose)
    lines = (wording.line(line, one) for one in notes for line in one.template.splitlines())
    return " ".join(dict.fromkeys(filter(None, lines)))


class _Wording:
    def __init__(self, labels: Mapping[Name, Any], as_prose: bool) -> None:
        self.labels, self.as_prose = labels, as_prose
        self.forms: dict[str, Callable[[Any], str]] = {
            "quoted": repr,
            "list": listing,
            "count": count,
            "variable": lambda name: repr(self.shown(name)),
            "variables": lambda some: listing(map(self.shown, some)),
            "both": lambda some: " and ".join(repr(self.shown(name)) for name in some),
            "levels_of": lambda pairs: joined(f"{at!r} of {self.shown(v)!r}" for v, at in pairs),
            "routes": self.routes,
            "measures": lambda some: names(m.title if as_prose else m.name for m in some),
            "measure": lambda one: one.title if as_prose else one.name,
            "code": str,
        }

    def shown(self, name: Name) -> Name:
        return str(self.labels[name]) if name in self.labels else name

    def routes(self, routes: list[tuple[Name, ...]]) -> str:
        more = f" and {len(routes) - _MOST_ROUTES} more" * (len(routes) > _MOST_ROUTES)
        return names(arrows(map(self.shown, route)) for route in routes[:_MOST_ROUTES]) + more

    def line(self, template: str, note: Note) -> str:
        """One sentence. In prose, one with code that has no words to stand for it is left out."""
        phrases = catalog()["prose"]

        def filled(field: re.Match[str]) -> str:
            if code := field["code"]:
                return phrases[code] if self.as_prose else _spelt(code, note.particulars)
            value, form = note.particulars[field["key"]], field["form"] or ""
            return self.forms[form](value) if form in self.forms else format(value, form)

        if not self.as_prose:
            return _FIELD.sub(filled, template)
        for code, _, form in _FIELD.findall(template):
            if form == "code" or (code and code not in phrases):
                return ""
        text = _FIELD.sub(filled, template)
        return text[0].upper() + text[1:]


def _spelt(code: str, particulars: Mapping[str, Any]) -> str:
    """A table's call, an option with any value, or a bare name."""
    if code.endswith("()"):
        return table_call(code[:-2])
    name, is_option, value = code.partition("=")
    if value.startswith("{"):
        return option(name, particulars[value[1:-1]])
    return option(name, ast.literal_eval(value) if value else None) if is_option else code
