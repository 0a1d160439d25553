"""How the text of flags becomes Python's arguments."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pathcat.cli.flags import AS_THEY_ARE, FILE
from pathcat.data.files.data_file import DataFile, opened
from pathcat.data.files.encodings import decode, find_encoding
from pathcat.data.replicates import Replicates
from pathcat.data.request import EVERY_COLUMN
from pathcat.errors import PathcatError
from pathcat.graph import read_model
from pathcat.matching import Mahalanobis

_FLAG_OF = {"match": "mahalanobis", "labels": "label"}
# A comma splits a list unless it is in backticks, or inside an interval such as (0,19].
_ITEM = re.compile(r"\s*(?:`([^`]*)`|([(\[][^,()\[\]]*,[^,()\[\]]*[)\]])|([^,]*?))\s*(?:,|$)")
# Braces merge levels only if they hold a comma, so that a level "{x}" stays itself.
_MERGED = re.compile(r"(?:^|(?<=,))\s*\{([^{},]*,[^{}]*)\}\s*(?=,|$)")


def items(*texts: str) -> list[str]:
    """Split lists that are written with commas."""
    found = ("".join(parts) for text in texts for parts in _ITEM.findall(text))
    return [item for item in found if item]


def _steps(text: str) -> list[Any]:
    """An order, in which braces merge levels."""
    steps: list[Any] = []
    for at, part in enumerate(_MERGED.split(text)):
        steps += [items(part)] if at % 2 else items(part)
    return steps


def _assignment(flag: str, text: str, example: str) -> tuple[str, str]:
    found = re.fullmatch(r"\s*(?:`([^`]*)`|([^=]+?))\s*=(.+)", text)
    if not found:
        raise PathcatError(
            f'--{flag} needs a column and a value, as in --{flag} "{example}", not {text!r}.'
        )
    return found[1] or found[2], found[3]


def _distance(flag: str, text: str, example: str) -> tuple[str, float]:
    name, value = _assignment(flag, text, example)
    try:
        return name, float(value)
    except ValueError:
        raise PathcatError(
            f'--{flag} needs a number, as in --{flag} "{example}", not {value!r}.'
        ) from None


def data_file(path: str, given: Mapping[str, Any]) -> DataFile:
    """The file, from a command's arguments."""
    return DataFile.at(path, **reading(given))


def reading(given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `read`."""
    split: dict[str, str | None] = {}
    for text in given["split"] or []:
        name, _, mark = text.rpartition("=")
        split |= {name: mark} if name and len(mark) == 1 else dict.fromkeys(items(text))
    names = dict(_assignment("names", text, "trust=Q12") for text in given["names"] or [])
    return {key: given[key] for key in FILE} | {"split": split, "names": names}


def typed(context: Any, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the arguments whose flags stand on the command line."""
    sources = {key: context.get_parameter_source(_FLAG_OF.get(key, key)) for key in arguments}
    return {key: arguments[key] for key, one in sources.items() if one and one.name != "DEFAULT"}


def levels(given: Mapping[str, Any]) -> dict[str, Any]:
    """`order`, `missing` and `nominal`, from a command's arguments."""
    orders = [_assignment("order", text, "ses=low,high") for text in given["order"] or []]
    if len(dict(orders)) < len(orders):
        raise PathcatError("--order is given twice for one column. Give all its levels at once.")
    missing: dict[str, list[str]] = {}
    for text in given["missing"] or []:
        name, codes = (
            _assignment("missing", text, "q1=8,9") if "=" in text else (EVERY_COLUMN, text)
        )
        missing.setdefault(name, []).extend(items(codes))
    return {
        "order": {name: _steps(text) for name, text in orders},
        "missing": missing,
        "nominal": tuple(items(*given["nominal"] or [])),
    }


def common(given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that `fit` and `association` share."""
    options = {key: given[key] for key in ("counts", *AS_THEY_ARE)} | levels(given)
    options["auxiliary"], options["where"] = (
        items(*given["auxiliary"] or []),
        conditions(given["where"] or []),
    )
    options |= {name: _scales(name, given[name] or []) for name in ("scales", "latent")}
    options["replicates"] = _replicates(given)
    options["tolerance"] = dict(
        _distance("tolerance", text, "age=5") for text in given["tolerance"] or []
    )
    if given["mahalanobis"]:
        columns, radius = _distance("mahalanobis", given["mahalanobis"], "age,income=0.5")
        options["match"] = Mahalanobis(items(columns), radius)
    return options


def _scales(flag: str, texts: list[str]) -> dict[str, list[str]]:
    pairs = [_assignment(flag, text, "trust=t1,t2,-t3") for text in texts]
    if len(dict(pairs)) < len(pairs):
        raise PathcatError(f"--{flag} is given twice for one name. Give all its items at once.")
    return {name: items(text) for name, text in pairs}


def conditions(texts: list[str]) -> dict[str, Any]:
    """Each column's levels or range. Nothing is run as code."""
    found: dict[str, Any] = {}
    for text in texts:
        name, value = _assignment("where", text, "age>=18")
        if name.endswith("!"):
            raise PathcatError(
                f"--where takes =, >= and <=, not {text!r}. List the levels to keep."
            )
        sign, value = name[-1] * (name[-1] in "<>"), value.removeprefix("=").strip()
        name, value = (
            name.removesuffix(sign).strip(),
            {">": f"{value}..", "<": f"..{value}"}.get(sign, value),
        )
        low, is_range, high = value.partition("..") if "`" not in value else ("", "", "")
        wanted: Any = (low.strip() or None, high.strip() or None) if is_range else items(value)
        if name in found:
            ends = [[end for end in two if end] for two in zip(found[name], wanted, strict=False)]
            if not (is_range and isinstance(found[name], tuple) and list(map(len, ends)) == [1, 1]):
                raise PathcatError(f"--where is given twice for {name!r}. Give it all at once.")
            wanted = (ends[0][0], ends[1][0])
        found[name] = wanted
    return found


def _replicates(given: Mapping[str, Any]) -> Replicates | None:
    columns, method, scale = (
        given[k] for k in ("replicates", "replicate_method", "replicate_scale")
    )
    if not any((columns, method, scale, given["fay"])):
        return None
    if not (columns and method):
        raise PathcatError("Replicate weights need both --replicates and --replicate-method.")
    names = items(columns)
    numbers: Any = scale and items(scale)
    return Replicates(names if names[1:] else columns, method, given["fay"], numbers)


def labels(texts: list[str]) -> dict[str, str]:
    """Display names by column."""
    pairs = (_assignment("label", text, "ses=Social status") for text in texts)
    return {name: label.strip() for name, label in pairs}


def hidden(texts: list[str] | None) -> dict[tuple[str, ...], float] | None:
    """The hidden correlation of each pair, if any."""
    pairs = (_distance("hidden", text, "m,y=0.3") for text in texts or [])
    return {tuple(items(pair)): rho for pair, rho in pairs} or None


def model(given: Any, definitions: list[str]) -> Any:
    """The model's graph, with any further definitions."""
    graph = read_model(given)
    if more := dict(_assignment("define", item, "gap=a*b - c") for item in definitions):
        graph.graph["defined"] = graph.graph.get("defined", {}) | more
    return graph


def model_text(text: str) -> str:
    """The model itself, or the contents of the file that it names."""
    is_path = bool(re.fullmatch(r"[^>~<→←{]*\.[a-z]+", text))
    with suppress(OSError):  # Model text can be too long to be a file's name.
        is_path = is_path or Path(text).is_file()
    if not is_path:
        return text
    with opened(DataFile.at(text)) as file:
        content = file.path.read_bytes()
        return decode(file, content, find_encoding(file, content))
