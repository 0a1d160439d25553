"""The flags that commands share."""

import inspect
from collections.abc import Callable, Mapping
from inspect import Parameter
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option


def flag(panel: str, metavar: str, text: str, *names: str) -> Any:
    """An option, under a heading of the help."""
    return Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


File = Annotated[
    str, Argument(metavar="FILE", help="SPSS, Stata, SAS, R, Excel, ODS, Parquet or CSV.")
]
Format = Annotated[str, flag("Output", "text|csv|json", "What standard output holds.", "--format")]


class Shared(NamedTuple):
    """A flag that several commands take."""

    kind: Any
    default: Any
    option: Any


def _text(panel: str, metavar: str, text: str, default: str | None = None) -> Shared:
    return Shared(str | None, default, flag(panel, metavar, text))


def _repeatable(panel: str, metavar: str, text: str) -> Shared:
    return Shared(list[str] | None, None, flag(panel, metavar, f"{text} Repeatable."))


DATA = {
    "order": _repeatable("Data", "COLUMN=A,B,C", "Levels, lowest first; {A,B} merges two."),
    "nominal": _repeatable("Data", "A,B", "Columns with no order, whatever their codes."),
    "missing": _repeatable("Data", "[COLUMN=]8,9", "Codes to drop, in one column or all."),
    "counts": _text("Data", "COLUMN", "Frequencies of the rows."),
}
AS_THEY_ARE = {
    "impute": Shared(int | None, None, flag("Data", "N", "Impute missing values so many times.")),
    "imputations": _text("Data", "COLUMN", "The column that numbers stacked imputations."),
    "adjust": _text("Controls", "layers|model", "How controls are held constant.", "layers"),
    "layer_weights": _text("Controls", "denominator|size", "How layers count.", "denominator"),
    "weights": _text("Survey design", "COLUMN", "Sampling weights."),
    "strata": _text("Survey design", "COLUMN", "Sampling strata."),
    "clusters": _text("Survey design", "COLUMN", "Clusters, nested in strata."),
    "lonely": _text(
        "Survey design", "RULE", "For one cluster: adjust, average or certainty.", "error"
    ),
    "inference": _text("Inference", "METHOD", "auto, wald, bootstrap or permutation.", "auto"),
    "confidence": Shared(float, 0.95, flag("Inference", "LEVEL", "The level of the intervals.")),
    "n_resamples": Shared(int, 2000, flag("Inference", "N", "How many replicates to draw.")),
    "rng": Shared(int, 0, flag("Inference", "SEED", "The seed.")),
}
METHOD = AS_THEY_ARE | {
    "auxiliary": _repeatable("Data", "A,B", "Columns that only help to impute."),
    "scales": _repeatable("Data", "NAME=A,B,-C", "The mean of these items; a minus reverses one."),
    "latent": _repeatable("Data", "NAME=A,B,C", "The latent variable behind these items."),
    "where": _repeatable("Data", "COLUMN=A,B|18..65", "The people to study; also 'age>=18'."),
    "tolerance": _repeatable("Controls", "COLUMN=5", "Match a control within a distance."),
    "mahalanobis": _text("Controls", "A,B=RADIUS", "Match controls within a Mahalanobis distance."),
    "replicates": _text("Survey design", "'repwt*'|A,B", "Replicate weights."),
    "replicate_method": _text(
        "Survey design", "METHOD", "brr, fay, jackknife, jk2, bootstrap or sdr."
    ),
    "fay": Shared(float | None, None, flag("Survey design", "0.5", "Fay's coefficient.")),
    "replicate_scale": _text(
        "Survey design", "NUMBERS", "A multiplier, or one for each replicate."
    ),
}
FILE = {
    "sheet": _text("File", "NAME", "A sheet or an R data frame, or its position from 0."),
    "encoding": _text("File", "NAME", "Such as cp1251."),
    "delimiter": _text("File", "CHARACTER", "Between fields, or 'tab'."),
    "decimal": _text("File", ".|,", "The decimal mark."),
    "header": Shared(int | None, None, flag("File", "ROW", "The row of column names, from 1.")),
    "merge_case": Shared(
        bool, True, Option(help="Whether High and HIGH are one level.", rich_help_panel="File")
    ),
    "keep_missing": Shared(
        bool,
        False,
        Option("--keep-missing", help="Keep declared missing codes.", rich_help_panel="File"),
    ),
    "split": _repeatable("File", "COLUMN[=;]", "A tick-all-that-apply question."),
    "names": _repeatable("File", "SHORT=COLUMN", "A short name for a column."),
}


def taking(*groups: Mapping[str, Shared]) -> Callable[[Any], Any]:
    """Show Typer these flags in place of a command's `**shared`, through which they arrive."""

    def decorate(command: Any) -> Any:
        *own, _ = inspect.signature(command).parameters.values()
        shared = [
            Parameter(
                name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
            )
            for group in groups
            for name, (kind, default, option) in group.items()
        ]
        command.__signature__ = inspect.Signature([*own, *shared])
        command.__annotations__ = {part.name: part.annotation for part in (*own, *shared)}
        return command

    return decorate
