"""How the text of flags becomes Python's arguments, shape by shape."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pathcat.data.files.data_file import DataFile, opened
from pathcat.data.files.encodings import decode, find_encoding
from pathcat.data.replicates import Replicates
from pathcat.data.request import EVERY_COLUMN
from pathcat.errors import PathcatError
from pathcat.graph.file_layout import is_graph_file
from pathcat.matching import Mahalanobis
from pathcat.request import Argument, Shape, arguments_of

Flags = TypeVar("Flags")

# A comma splits a list unless it is in backticks, or inside an interval such as (0,19].
_ITEM = re.compile(r"\s*(?:`([^`]*)`|([(\[][^,()\[\]]*,[^,()\[\]]*[)\]])|([^,]*?))\s*(?:,|$)")
# Braces merge levels only if they hold a comma, so that a level "{x}" stays itself.
_MERGED = re.compile(r"(?:^|(?<=,))\s*\{([^{},]*,[^{}]*)\}\s*(?=,|$)")
_ASSIGNMENT = re.compile(r"\s*(?:`(?P<quoted>[^`]*)`|(?P<bare>[^=]+?))\s*=(?P<value>.+)")
_FILE_NAME = re.compile(r"[^>~<→←{]*\.[a-z]+")  # It has a suffix, and no sign of model text.


class _Flag(NamedTuple):
    """A flag's name, and an example of its value for error messages."""

    name: str
    example: str

    def assignment(self, text: str) -> tuple[str, str]:
        """Split COLUMN=VALUE."""
        match = _ASSIGNMENT.fullmatch(text)
        if not match:
            raise self._malformed("a column and a value", text)
        return match["quoted"] or match["bare"], match["value"]

    def numeric_assignment(self, text: str) -> tuple[str, float]:
        """Split COLUMN=NUMBER."""
        name, value = self.assignment(text)
        try:
            return name, float(value)
        except ValueError:
            raise self._malformed("a number", value) from None

    def _malformed(self, wanted: str, text: str) -> PathcatError:
        return PathcatError(
            f'--{self.name} needs {wanted}, as in --{self.name} "{self.example}", not {text!r}.'
        )


def parsed(declarations: Mapping[str, Argument], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the value of each declared argument, from what Typer read of the flags."""
    arguments = {}
    for name, declared in declarations.items():
        flag = _Flag(declared.flag or name, declared.example)
        value = given[name]
        if value is None and isinstance(declared.default, str):
            value = declared.default
        elif declared.shape in _REPEATED:
            value = _REPEATED[declared.shape](flag, value or [])
        elif declared.shape is Shape.REPLICATE_WEIGHTS:
            value = _replicates(value, given)
        elif declared.shape is Shape.MATCHING_RULE:
            value = _mahalanobis(flag, value)
        elif declared.shape is Shape.MODEL and value:
            value = _model_text(value)
        arguments[name] = value
    return arguments


def record(kind: type[Flags], given: Mapping[str, Any]) -> Flags:
    """Return one of the records of flags, filled in."""
    return kind(**parsed(arguments_of(kind), given))


def typed(context: Any, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the arguments whose flags stand on the command line."""
    return {
        name: value
        for name, value in arguments.items()
        if context.get_parameter_source(name).name != "DEFAULT"
    }


def items(*texts: str) -> list[str]:
    """Split lists that are written with commas."""
    found = []
    for text in texts:
        for alternatives in _ITEM.findall(text):
            item = "".join(alternatives)  # Only one of them matched.
            if item:
                found.append(item)
    return found


def moderator_values(texts: list[str], moderators: list[str]) -> Any:
    """Read --at: a list of values for one moderator, or VARIABLE=A,B for each of several."""
    if len(moderators) < 2 and not any(texts[0].startswith(f"{name}=") for name in moderators):
        return items(*texts)
    assignments = map(_Flag("at", f"{moderators[0]}=1,2").assignment, texts)
    return {name: items(values) for name, values in assignments}


def _names(_: _Flag, texts: list[str]) -> list[str]:
    return items(*texts)


def _texts(_: _Flag, texts: list[str]) -> list[str]:
    return texts


def _pairs(_: _Flag, texts: list[str]) -> list[list[str]]:
    return [items(pair) for pair in texts]


def _text_by_column(flag: _Flag, texts: list[str]) -> dict[str, str]:
    assignments = map(flag.assignment, texts)
    return {name: value.strip() for name, value in assignments}


def _number_by_column(flag: _Flag, texts: list[str]) -> dict[str, float]:
    return dict(map(flag.numeric_assignment, texts))


def _orders(flag: _Flag, texts: list[str]) -> dict[str, list[Any]]:
    assignments = dict(map(flag.assignment, texts))
    if len(assignments) < len(texts):
        raise PathcatError("--order is given twice for one column. Give all its levels at once.")
    return {name: _steps(text) for name, text in assignments.items()}


def _steps(text: str) -> list[Any]:
    """Read an order, in which braces merge levels."""
    steps: list[Any] = []
    for place, part in enumerate(_MERGED.split(text)):
        is_in_braces = place % 2 == 1
        if is_in_braces:
            steps.append(items(part))
        else:
            steps.extend(items(part))
    return steps


def _missing_codes(flag: _Flag, texts: list[str]) -> dict[str, list[str]]:
    missing: dict[str, list[str]] = {}
    for text in texts:
        if "=" in text:
            name, codes = flag.assignment(text)
        else:
            name, codes = EVERY_COLUMN, text
        missing.setdefault(name, []).extend(items(codes))
    return missing


def _scale_items(flag: _Flag, texts: list[str]) -> dict[str, list[str]]:
    assignments = dict(map(flag.assignment, texts))
    if len(assignments) < len(texts):
        raise PathcatError(
            f"--{flag.name} is given twice for one name. Give all its items at once."
        )
    return {name: items(text) for name, text in assignments.items()}


def _split_columns(_: _Flag, texts: list[str]) -> dict[str, str | None]:
    """Read the columns to split, each with the mark between its options if that is given."""
    marks: dict[str, str | None] = {}
    for text in texts:
        name, _sign, mark = text.rpartition("=")
        if name and len(mark) == 1:
            marks[name] = mark
        else:
            marks.update(dict.fromkeys(items(text)))
    return marks


def _conditions(flag: _Flag, texts: list[str]) -> dict[str, Any]:
    """Read each column's levels or range. Nothing is run as code."""
    conditions: dict[str, Any] = {}
    for text in texts:
        name, wanted = _condition(flag, text)
        if name in conditions:
            wanted = _both_ends(name, conditions[name], wanted)
        conditions[name] = wanted
    return conditions


def _condition(flag: _Flag, text: str) -> tuple[str, Any]:
    """Read COLUMN=A,B as a list of levels; and COLUMN=A..B, >= or <= as a range."""
    name, value = flag.assignment(text)
    value = value.removeprefix("=").strip()
    if name.endswith("!"):
        raise PathcatError(f"--where takes =, >= and <=, not {text!r}. List the levels to keep.")
    if name.endswith(">"):
        name, value = name.removesuffix(">"), f"{value} .."
    elif name.endswith("<"):
        name, value = name.removesuffix("<"), f"..{value}"

    if ".." not in value or "`" in value:
        return name.strip(), items(value)
    low, _, high = value.partition("..")
    return name.strip(), (low.strip() or None, high.strip() or None)


def _both_ends(name: str, first: Any, second: Any) -> tuple[str, str]:
    """Join a range that is open above to one that is open below."""
    if isinstance(first, tuple) and isinstance(second, tuple):
        lows = [low for low, _ in (first, second) if low]
        highs = [high for _, high in (first, second) if high]
        if len(lows) == 1 and len(highs) == 1:
            return lows[0], highs[0]
    raise PathcatError(f"--where is given twice for {name!r}. Give it all at once.")


def _mahalanobis(flag: _Flag, text: str | None) -> Mahalanobis | None:
    if not text:
        return None
    columns, radius = flag.numeric_assignment(text)
    return Mahalanobis(items(columns), radius)


def _replicates(columns: str | None, given: Mapping[str, Any]) -> Replicates | None:
    method = given["replicate_method"]
    scale = given["replicate_scale"]
    if not any((columns, method, scale, given["fay"])):
        return None
    if not (columns and method):
        raise PathcatError("Replicate weights need both --replicates and --replicate-method.")
    names = items(columns)
    is_pattern = len(names) <= 1
    multipliers: Any = items(scale) if scale else None
    return Replicates(columns if is_pattern else names, method, given["fay"], multipliers)


def _model_text(text: str) -> str:
    """Return the model itself, or the contents of the file that it names. `fit` reads a graph."""
    if is_graph_file(text):
        return text
    is_path = bool(_FILE_NAME.fullmatch(text))
    with suppress(OSError):  # Model text can be too long to be a file's name.
        is_path = is_path or Path(text).is_file()
    if not is_path:
        return text
    with opened(DataFile.at(text), if_empty="Write the model in it, or name another file.") as file:
        content = file.path.read_bytes()
        return decode(file, content, find_encoding(file, content))


# The shapes whose flags may be repeated, each with what reads the list of their texts.
_REPEATED: dict[Shape, Callable[[_Flag, list[str]], Any]] = {
    Shape.NAMES: _names,
    Shape.MARKED_COLUMNS: _names,
    Shape.TEXTS: _texts,
    Shape.PAIRS: _pairs,
    Shape.TEXT_BY_COLUMN: _text_by_column,
    Shape.NUMBER_BY_COLUMN: _number_by_column,
    Shape.ORDERS: _orders,
    Shape.MISSING_CODES: _missing_codes,
    Shape.ITEMS: _scale_items,
    Shape.SPLIT_COLUMNS: _split_columns,
    Shape.CONDITIONS: _conditions,
}
