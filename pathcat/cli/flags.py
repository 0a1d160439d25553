"""The flags that commands share, and how their text becomes Python's arguments."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pathcat.data.files.data_file import DataFile, opened
from pathcat.data.files.encodings import decode, find_encoding
from pathcat.data.replicates import Replicates
from pathcat.data.request import EVERY_COLUMN
from pathcat.errors import PathcatError
from pathcat.graph import read_model
from pathcat.matching import Mahalanobis


def flag(panel: str, metavar: str, text: str, *names: str) -> Any:
    """An option, under a heading of the help."""
    return Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


File = Annotated[
    str, Argument(metavar="FILE", help="SPSS, Stata, SAS, Excel, ODS, Parquet or CSV.")
]
Format = Annotated[str, flag("Output", "text|csv|json", "What standard output holds.", "--format")]
Order = Annotated[
    list[str] | None,
    flag("Data", "COLUMN=A,B,C", "Levels, lowest first; COLUMN may be Q1,Q2 or *. Repeatable."),
]
Missing = Annotated[
    list[str] | None,
    flag("Data", "[COLUMN=]8,9", "Codes to drop, in one column or all. Repeatable."),
]
Counts = Annotated[str | None, flag("Data", "COLUMN", "Frequencies of the rows.")]
Weights = Annotated[str | None, flag("Survey design", "COLUMN", "Sampling weights.")]
Strata = Annotated[str | None, flag("Survey design", "COLUMN", "Sampling strata.")]
Clusters = Annotated[str | None, flag("Survey design", "COLUMN", "Clusters, nested in strata.")]
Lonely = Annotated[
    str,
    flag("Survey design", "RULE", "For a stratum of one cluster: adjust, average or certainty."),
]
ReplicateColumns = Annotated[
    str | None, flag("Survey design", "'repwt*'|A,B", "Replicate weights.", "--replicates")
]
ReplicateMethod = Annotated[
    str | None, flag("Survey design", "METHOD", "brr, fay, jackknife, jk2, bootstrap or sdr.")
]
Fay = Annotated[float | None, flag("Survey design", "0.5", "Fay's coefficient.")]
ReplicateScale = Annotated[
    str | None, flag("Survey design", "NUMBERS", "The variance's multiplier, or one a replicate.")
]
Impute = Annotated[int | None, flag("Data", "N", "Impute missing values so many times.")]
Imputations = Annotated[str | None, flag("Data", "COLUMN", "Numbers stacked imputations.")]
Tolerance = Annotated[
    list[str] | None, flag("Controls", "COLUMN=5", "Match a control within a distance. Repeatable.")
]
Radius = Annotated[
    str | None, flag("Controls", "A,B=RADIUS", "Match controls within a Mahalanobis distance.")
]
Adjust = Annotated[
    str, flag("Controls", "layers|model", "How controls are held constant: model suits many.")
]
Nominal = Annotated[
    list[str] | None,
    flag("Data", "A,B", "Columns with no order, whatever their codes. Repeatable."),
]
LayerWeights = Annotated[str, flag("Controls", "denominator|size", "How layers are averaged.")]
Inference = Annotated[str, flag("Inference", "METHOD", "auto, wald, bootstrap or permutation.")]
Confidence = Annotated[float, flag("Inference", "LEVEL", "The level of the intervals.")]
Resamples = Annotated[int, flag("Inference", "N", "How many replicates to draw.")]
Rng = Annotated[int, flag("Inference", "SEED", "The seed.")]
Sheet = Annotated[str | None, flag("File", "NAME", "A sheet's name, or its position from 0.")]
Encoding = Annotated[str | None, flag("File", "NAME", "Such as cp1251.")]
Delimiter = Annotated[str | None, flag("File", "CHARACTER", "Between fields, or 'tab'.")]
Decimal = Annotated[str | None, flag("File", ".|,", "The decimal mark.")]
Header = Annotated[int | None, flag("File", "ROW", "The row of column names, from 1.")]
MergeCase = Annotated[
    bool, Option(help="Whether High and HIGH are one level.", rich_help_panel="File")
]
KeepMissing = Annotated[
    bool, Option("--keep-missing", help="Keep declared missing codes.", rich_help_panel="File")
]

_FILE_OPTIONS = (
    "sheet",
    "encoding",
    "delimiter",
    "decimal",
    "header",
    "merge_case",
    "keep_missing",
)
_PASSED_ON = (
    *("counts", "weights", "strata", "clusters", "lonely", "impute", "imputations"),
    *("adjust", "layer_weights", "inference", "confidence", "n_resamples", "rng"),
)
# A comma splits a list unless it is in backticks, or inside an interval such as (0,19].
_ITEM = re.compile(r"\s*(?:`([^`]*)`|([(\[][^,()\[\]]*,[^,()\[\]]*[)\]])|([^,]*?))\s*(?:,|$)")


def items(*texts: str) -> list[str]:
    """Split lists that are written with commas."""
    found = ("".join(parts) for text in texts for parts in _ITEM.findall(text))
    return [item for item in found if item]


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


def data_file(given: Mapping[str, Any]) -> DataFile:
    """The file, from a command's arguments."""
    return DataFile.at(given["file"], **{key: given[key] for key in _FILE_OPTIONS})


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
        "order": {name: items(text) for name, text in orders},
        "missing": missing,
        "nominal": tuple(items(*given["nominal"] or [])),
    }


def common(given: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that `fit` and `association` share."""
    options = {key: given[key] for key in _PASSED_ON} | levels(given)
    options["replicates"] = _replicates(given)
    options["tolerance"] = dict(
        _distance("tolerance", text, "age=5") for text in given["tolerance"] or []
    )
    if given["mahalanobis"]:
        columns, radius = _distance("mahalanobis", given["mahalanobis"], "age,income=0.5")
        options["match"] = Mahalanobis(items(columns), radius)
    return options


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


def model(text: str, definitions: list[str]) -> Any:
    """The model's graph, with any further definitions."""
    graph = read_model(_model_text(text))
    if more := dict(_assignment("define", item, "gap=a*b - c") for item in definitions):
        graph.graph["defined"] = graph.graph.get("defined", {}) | more
    return graph


def _model_text(text: str) -> str:
    """The model itself, or the contents of the file that it names."""
    is_path = bool(re.fullmatch(r"[^>~<→←{]*\.[a-z]+", text))
    with suppress(OSError):  # Model text can be too long to be a file's name.
        is_path = is_path or Path(text).is_file()
    if not is_path:
        return text
    with opened(DataFile.at(text)) as file:
        content = file.path.read_bytes()
        return decode(file, content, find_encoding(file, content))
