"""What a note is, and the catalog of its kinds."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cache
from importlib.resources import files
from typing import Any, TypeAlias


class Severity(IntEnum):
    """How much a note matters, the gravest first."""

    MISLEADING = 1  # A number is shown that may be wrong.
    MISSING = 2  # A number that was asked for is not given.
    ROUGH = 3  # A number is less sure, or means less, than it seems to.
    REMARK = 4


@dataclass(frozen=True)
class Note:
    """One thing to tell the user. It carries its `template`, so a stored one needs no catalog."""

    kind: str
    severity: Severity
    template: str
    particulars: Mapping[str, Any] = field(hash=False)

    def stored(self) -> list[Any]:
        """The note as plain values."""
        return [self.kind, int(self.severity), self.template, dict(self.particulars)]

    @classmethod
    def restored(cls, stored: list[Any]) -> "Note":
        """The note that those values stand for."""
        kind, severity, template, particulars = stored
        return cls(kind, Severity(severity), template, particulars)


Notes: TypeAlias = tuple[Note, ...]


@cache
def catalog() -> dict[str, dict[str, str]]:
    """The templates under each severity, the shared "advice", and the "prose" for code."""
    sections: dict[str, dict[str, str]] = {}
    for file in sorted(files(__package__).joinpath("catalog").iterdir(), key=str):
        if file.name.endswith(".toml"):
            for name, templates in tomllib.loads(file.read_text("utf-8")).items():
                sections.setdefault(name, {}).update(templates)
    return sections


@cache
def _entry(kind: str, advice: tuple[str, ...]) -> tuple[Severity, str]:
    """Look up a kind's severity, and its template with the named pieces of advice after it."""
    for severity in Severity:
        templates = catalog()[severity.name.lower()]
        if kind in templates:
            sentences = [templates[kind]]
            sentences += [catalog()["advice"][name] for name in advice if name]
            return severity, "\n".join(sentences)
    raise KeyError(f"The catalog has no note of the kind {kind!r}.")


def note(kind: str, /, *advice: str, **particulars: Any) -> Notes:
    """Return a note of the catalog, in a tuple so that `+` joins it to others."""
    severity, template = _entry(kind, advice)
    return (Note(kind, severity, template, particulars),)


def of_kind(notes: Notes, *kinds: str) -> Notes:
    """Those of the notes that are of these kinds."""
    return tuple(note for note in notes if note.kind in kinds)
