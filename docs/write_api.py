"""Write api.md from the docstrings."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pathcat

SECTIONS = {
    "Fitting": "fit compare association multiple_association regression concordance_posterior",
    "Data": "read read_study from_table from_covariance Replicates",
    "Matching": "Mahalanobis DistanceWeight MatchRule tolerance_table plot_tolerance",
    "Results": "PathFit Association Regression Posterior",
    "Errors": "PathcatError ModelError DataError OrderError LimitError PathcatWarning",
}
_RESULTS_AND_ERRORS = {*SECTIONS["Results"].split(), *SECTIONS["Errors"].split()}


def _signature(item: Any) -> str:
    """The call, without its annotations."""
    given = inspect.signature(item).parameters.values()
    bare = [part.replace(annotation=part.empty) for part in given if part.name != "self"]
    return str(inspect.Signature(bare))


def _markdown(docstring: str) -> Iterator[str]:
    """A numpydoc docstring, less its examples."""
    text, *sections = re.split(r"\n(\w+)\n-+\n", docstring.replace("``", "`"))
    yield " ".join(text.strip().replace("\n\n", "\0").split()).replace("\0", "\n\n")
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        lines = []
        for entry in re.split(r"\n(?=\S)", body.strip()):
            head, _, rest = entry.partition("\n")
            (name, _, kind), words = head.partition(" : "), " ".join(rest.split())
            if title == "Parameters":
                lines.append(f"- `{name}`{f' ({kind})' if kind else ''}: {words}")
            else:
                lines.append(f"{title} {name}. {words}".strip())
        if title != "Examples":
            yield "\n".join(lines)


def _entry(name: str, item: Any) -> Iterator[str]:
    yield f"### {name}"
    if callable(item) and name not in _RESULTS_AND_ERRORS:
        yield f"`{name.rpartition('.')[2]}{_signature(item)}`"
    yield from _markdown(inspect.getdoc(item) or "")
    if fields := getattr(item, "__dataclass_fields__", None):
        yield "Attributes: " + ", ".join(f"`{field}`" for field in fields) + "."
    if name in SECTIONS["Results"].split():
        for member, value in vars(item).items():
            if not member.startswith("_") and (callable(value) or isinstance(value, property)):
                yield from _entry(f"{name}.{member}", value)


def page() -> str:
    """The whole reference."""
    parts = ["# API reference", "Made from the docstrings; `help()` also shows an example of each."]
    for title, names in SECTIONS.items():
        parts.append(f"## {title}")
        for name in names.split():
            parts += _entry(name, getattr(pathcat, name))
    parts.append("## Datasets")
    for name, item in vars(pathcat.datasets).items():
        if inspect.isfunction(item) and not name.startswith("_"):
            parts += _entry(f"datasets.{name}", item)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
