"""Turn declared arguments into flags, and declare those that only the command has."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from inspect import Parameter
from typing import Annotated, Any

import typer

from pathcat.request import Argument, ReadRequest, Request, Shape, argument, arguments_of

# The type that Typer reads for each shape. A flag of any other shape is text, and may be repeated.
_SINGLE_VALUES: dict[Shape, Any] = {
    Shape.TEXT: str | None,
    Shape.WHOLE_NUMBER: int | None,
    Shape.NUMBER: float | None,
    Shape.SWITCH: bool,
    Shape.MODEL: str | None,
    Shape.MATCHING_RULE: str | None,
    Shape.REPLICATE_WEIGHTS: str | None,
    Shape.SHEET: str | None,
}


@dataclass(frozen=True, kw_only=True)
class ReplicateFlags:
    """What --replicates needs beside its columns."""

    replicate_method: str | None = argument(
        None,
        Shape.TEXT,
        panel="Survey design",
        metavar="METHOD",
        help="brr, fay, jackknife, jk2, bootstrap or sdr.",
    )
    fay: float | None = argument(
        None, Shape.NUMBER, panel="Survey design", metavar="0.5", help="Fay's coefficient."
    )
    replicate_scale: str | None = argument(
        None,
        Shape.TEXT,
        panel="Survey design",
        metavar="NUMBERS",
        help="A multiplier, or one for each replicate.",
    )


@dataclass(frozen=True, kw_only=True)
class ModelFlags:
    """What is done to the model beyond fitting it."""

    define: dict[str, str] = argument(
        None,
        Shape.TEXT_BY_COLUMN,
        metavar="NAME=EXPRESSION",
        help="As ':=' in the model.",
        example="gap=a*b - c",
    )
    prune: float | None = argument(
        None, Shape.NUMBER, metavar="ALPHA", help="Drop weak edges; alone, at 0.05."
    )
    keep: list[str] = argument(
        None, Shape.TEXTS, metavar='"A -> B"', help="An edge that --prune spares."
    )


@dataclass(frozen=True, kw_only=True)
class TableFlags:
    """Which table is printed, and its arguments."""

    table: str | None = argument(
        None, Shape.TEXT, panel="Output", metavar="NAME", help="Which table."
    )
    source: str | None = argument(
        None, Shape.TEXT, panel="Output", metavar="VARIABLE", help="Narrow the table."
    )
    target: str | None = argument(
        None, Shape.TEXT, panel="Output", metavar="VARIABLE", help="Narrow the table."
    )
    reference: str | None = argument(
        None,
        Shape.TEXT,
        panel="Output",
        metavar="LEVEL",
        help="The level of the source that the others are set against.",
    )
    compare: str | None = argument(
        None,
        Shape.TEXT,
        panel="Mediation",
        metavar="REFERENCE,LEVEL",
        help="Two levels of the source.",
    )
    outcome: str | None = argument(
        None,
        Shape.TEXT,
        panel="Mediation",
        metavar="A,B",
        help="The target's levels whose chance is wanted; with no --table, the variable that "
        "reports are about.",
    )
    scale: str | None = argument(
        None, Shape.TEXT, panel="Mediation", metavar="NAME", help="Which scale."
    )
    hidden: dict[str, float] = argument(
        None,
        Shape.NUMBER_BY_COLUMN,
        panel="Mediation",
        metavar="M,Y=0.3",
        help="A hidden correlation.",
        example="m,y=0.3",
    )
    moderator: list[str] = argument(
        None,
        Shape.TEXTS,
        panel="Mediation",
        metavar="VARIABLE",
        help="Give the effects at its values.",
    )
    at: list[str] = argument(
        None, Shape.TEXTS, panel="Mediation", metavar="[VARIABLE=]A,B", help="Those values."
    )
    steps: list[str] = argument(
        None,
        Shape.TEXTS,
        panel="Mediation",
        metavar="A,B",
        help="The mediators that enter a gap at one step; repeat it for the next.",
    )
    between_groups: bool = argument(
        False, Shape.SWITCH, panel="Mediation", help="Test differences."
    )


@dataclass(frozen=True, kw_only=True)
class OutputFlags:
    """Which files are written and how they look, and how much is printed."""

    out: list[str] = argument(
        None,
        Shape.TEXTS,
        panel="Output",
        metavar="PATH",
        help="A .png .svg .pdf .dot .docx .tex .html .xlsx .json .graphml or .gexf.",
    )
    brackets: str = argument(
        "t", Shape.TEXT, panel="Output", metavar="KIND", help="t, se, interval, stars or none."
    )
    digits: int = argument(
        2, Shape.WHOLE_NUMBER, panel="Output", metavar="N", help="Decimal places in the diagram."
    )
    direction: str = argument(
        "auto", Shape.TEXT, panel="Output", metavar="auto|LR|TB|RL|BT", help="Which way arrows run."
    )
    width: float | None = argument(
        None, Shape.NUMBER, panel="Output", metavar="INCHES", help="The diagram's frame."
    )
    height: float | None = argument(
        None, Shape.NUMBER, panel="Output", metavar="INCHES", help="The diagram's frame."
    )
    hide: float | None = argument(
        None,
        Shape.NUMBER,
        panel="Output",
        metavar="ALPHA",
        help="Leave out arrows that are not significant.",
    )
    items: bool = argument(
        False, Shape.SWITCH, panel="Output", help="Draw the latent variables' items."
    )
    appendix: bool = argument(
        True, Shape.SWITCH, panel="Output", help="Whether a report has its appendix."
    )
    full: bool = argument(False, Shape.SWITCH, panel="Output", help="Print every table and note.")


OF_FIT = arguments_of(Request, "fit")
OF_ASSOCIATION = arguments_of(Request, "association")
OF_DESCRIBE = {name: OF_FIT[name] for name in ("order", "nominal", "missing", "counts")}
OF_READ = arguments_of(ReadRequest)
FORMAT = {
    "format": Argument(
        "text", Shape.TEXT, "What standard output holds.", panel="Output", metavar="text|csv|json"
    )
}
GIVEN = {"given": Argument((), Shape.NAMES, "Controls.", panel="Controls", metavar="A,B")}


def taking(*groups: Mapping[str, Argument]) -> Callable[[Any], Any]:
    """Show Typer these flags in place of a command's `**given`, through which they arrive."""

    def decorate(command: Any) -> Any:
        *parameters, _ = inspect.signature(command).parameters.values()
        for group in groups:
            parameters += [_parameter(name, declared) for name, declared in group.items()]
        command.__signature__ = inspect.Signature(parameters)
        command.__annotations__ = {part.name: part.annotation for part in parameters}
        return command

    return decorate


def _parameter(name: str, declared: Argument) -> Parameter:
    """Describe one flag as Typer wants it."""
    if declared.shape in _SINGLE_VALUES:
        value_type = _SINGLE_VALUES[declared.shape]
        default = declared.default
        help_text = declared.help
    else:
        value_type = list[str] | None
        default = None
        help_text = f"{declared.help} Repeatable."

    spelling = (declared.flag or name).replace("_", "-")
    flag = f"--{spelling}"
    if default is True:
        flag += f"/--no-{spelling}"
    option = typer.Option(
        flag, metavar=declared.metavar, help=help_text, rich_help_panel=declared.panel
    )
    return Parameter(
        name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[value_type, option]
    )
