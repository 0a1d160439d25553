"""The commands and their help. What they do is in running.py, which takes a second to load."""

import importlib.util
from types import ModuleType, SimpleNamespace
from typing import Annotated, Any

import typer
from typer import Option
from typer.core import TyperCommand

from pathcat.cli import flags
from pathcat.errors import PathcatError
from pathcat.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _running() -> ModuleType:
    return importlib.import_module("pathcat.cli.running")


class _WithChoices(TyperCommand):
    """Look up the choices that a flag's help lists only when that is shown."""

    def format_help(self, *arguments: Any) -> None:
        for flag in self.params:
            if choices := _running().CHOICES.get(flag.name):
                flag.help = f"{', '.join(choices)}."  # type: ignore[attr-defined]
        super().format_help(*arguments)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pathcat {__version__}")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Path analysis for categorical data.

    Examples:
      pathcat demo
      pathcat describe survey.sav
      pathcat fit survey.sav --model "ses -> iq -> plans" --out plans.png
    """


@app.command(cls=_WithChoices)
@flags.taking(flags.DATA, flags.METHOD, flags.FILE)
def fit(
    context: typer.Context,
    file: Annotated[
        str | None, typer.Argument(metavar="FILE", help="The data, unless --study names them.")
    ] = None,
    study: Annotated[
        str | None, Option(metavar="FILE", help="A study file. Flags override what it says.")
    ] = None,
    model: Annotated[
        str | None,
        Option(
            metavar="TEXT_OR_FILE", help="'a -> b -> c; a -> c', 'c ~ a + b' or 'dag { a -> b }'."
        ),
    ] = None,
    measure: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="somers_d (the default), auto, gamma, ... Repeatable."),
    ] = None,
    by: Annotated[str | None, Option(metavar="COLUMN", help="Fit the model in each group.")] = None,
    correlated: Annotated[
        list[str] | None, Option(metavar="A,B", help="A pair left to be associated. Repeatable.")
    ] = None,
    define: Annotated[
        list[str] | None,
        Option(metavar="NAME=EXPRESSION", help="As ':=' in the model. Repeatable."),
    ] = None,
    prune: Annotated[
        float | None, Option(metavar="ALPHA", help="Drop weak edges; alone, at 0.05.")
    ] = None,
    keep: Annotated[
        list[str] | None,
        Option(metavar="'A -> B'", help="An edge that --prune spares. Repeatable."),
    ] = None,
    out: Annotated[
        list[str] | None,
        flags.flag(
            "Output", "PATH", "A .png .svg .pdf .dot .docx .tex .html .xlsx or .json. Repeatable."
        ),
    ] = None,
    form: flags.Format = "text",
    table: Annotated[str | None, flags.flag("Output", "NAME", "Which table.")] = None,
    source: Annotated[str | None, flags.flag("Output", "VARIABLE", "Narrow the table.")] = None,
    target: Annotated[str | None, flags.flag("Output", "VARIABLE", "Narrow the table.")] = None,
    reference: Annotated[
        str | None, flags.flag("Output", "LEVEL", "The source's baseline, for level_effects.")
    ] = None,
    compare: Annotated[
        str | None, flags.flag("Mediation", "REFERENCE,LEVEL", "Two levels of the source.")
    ] = None,
    outcome: Annotated[
        str | None,
        flags.flag(
            "Mediation",
            "A,B",
            "The target's levels whose chance is wanted; with no --table, the variable that "
            "reports are about.",
        ),
    ] = None,
    scale: Annotated[str | None, flags.flag("Mediation", "NAME", "Which scale.")] = None,
    hidden: Annotated[
        list[str] | None, flags.flag("Mediation", "M,Y=0.3", "A hidden correlation. Repeatable.")
    ] = None,
    moderator: Annotated[
        str | None, flags.flag("Mediation", "VARIABLE", "Give the effects at its values.")
    ] = None,
    at: Annotated[str | None, flags.flag("Mediation", "A,B", "Those values.")] = None,
    between_groups: Annotated[
        bool, Option("--between-groups", help="Test differences.", rich_help_panel="Mediation")
    ] = False,
    brackets: Annotated[str, flags.flag("Output", "KIND", "t, se, interval, stars or none.")] = "t",
    digits: Annotated[int, flags.flag("Output", "N", "Decimal places in the diagram.")] = 2,
    direction: Annotated[
        str, flags.flag("Output", "auto|LR|TB|RL|BT", "Which way arrows run.")
    ] = "auto",
    width: Annotated[float | None, flags.flag("Output", "INCHES", "The diagram's frame.")] = None,
    height: Annotated[float | None, flags.flag("Output", "INCHES", "The diagram's frame.")] = None,
    hide: Annotated[
        float | None, flags.flag("Output", "ALPHA", "Leave out arrows that are not significant.")
    ] = None,
    items: Annotated[
        bool, Option("--items", help="Draw the latent variables' items.", rich_help_panel="Output")
    ] = False,
    appendix: Annotated[
        bool, Option(help="Whether a report has its appendix.", rich_help_panel="Output")
    ] = True,
    label: Annotated[
        list[str] | None, flags.flag("Output", "COLUMN=NAME", "A display name. Repeatable.")
    ] = None,
    full: Annotated[
        bool, Option("--full", help="Print every table and note.", rich_help_panel="Output")
    ] = False,
    controls: Annotated[
        str, flags.flag("Controls", "parents|ancestors", "What each edge is conditioned on.")
    ] = "parents",
    covariates: Annotated[
        list[str] | None, flags.flag("Controls", "A,B", "Held constant on every edge. Repeatable.")
    ] = None,
    **shared: Any,
) -> None:
    """Fit a path model, and print its summary or one of its tables.

    Examples:
      pathcat fit survey.sav --model "c ~ a + b; b ~ a" --out paths.pdf
      pathcat fit survey.csv --model model.txt --order "ses=low,middle,high"
      pathcat fit survey.sav --model model.txt --measure auto --adjust model --nominal region
      pathcat fit survey.dta --model model.txt --table effects --format csv
      pathcat fit --study study.toml --out report.docx
    """
    _running().fit(SimpleNamespace(**locals()))


@app.command()
@flags.taking(flags.DATA, flags.METHOD, flags.FILE)
def association(
    file: flags.File,
    source: Annotated[str, typer.Argument(help="The cause.")],
    target: Annotated[str, typer.Argument(help="The response.")],
    measure: Annotated[
        list[str] | None, Option(metavar="NAME", help="somers_d (the default), ... Repeatable.")
    ] = None,
    alternative: Annotated[
        str, Option(metavar="SIDE", help="two-sided, greater or less.")
    ] = "two-sided",
    form: flags.Format = "text",
    given: Annotated[
        list[str] | None, flags.flag("Controls", "A,B", "Controls. Repeatable.")
    ] = None,
    **shared: Any,
) -> None:
    """Measure one association, raw or given some controls.

    Examples:
      pathcat association survey.sav iq plans --given ses --measure gamma
      pathcat association survey.csv dose pain --tolerance age=5
    """
    _running().association(SimpleNamespace(**locals()))


@app.command()
@flags.taking(flags.DATA, flags.FILE)
def describe(
    context: typer.Context,
    file: flags.File,
    columns: Annotated[list[str] | None, typer.Argument(help="The default is all.")] = None,
    study: Annotated[
        str | None, Option(metavar="OUT.toml", help="Write them as a study file to edit.")
    ] = None,
    **shared: Any,
) -> None:
    """Show each column's levels, the order that would be used, and its missing values.

    Examples:
      pathcat describe survey.sav
      pathcat describe survey.csv q1 q2 --missing 99
      pathcat describe survey.sav --study study.toml
    """
    _running().describe(context, file, columns, study, shared)


@app.command("app")
def browser_app(
    file: Annotated[
        str | None, typer.Argument(metavar="FILE", help="Data, or a study file.")
    ] = None,
    port: Annotated[int, Option(metavar="N", help="The default is any free one.")] = 0,
    browser: Annotated[bool, Option(help="Whether to open the page.")] = True,
) -> None:
    """Do the whole analysis in a browser, on this computer alone."""
    if importlib.util.find_spec("shiny") is None:
        raise PathcatError(
            "The app needs Shiny, which comes with pathcat's extra 'app'. Install it with: "
            'python -m pip install "pathcat[app]"'
        )
    from pathcat.app.serving import serve

    serve(file, port, browser)


@app.command()
def demo() -> None:
    """Fit the complete model to the college-plans data, and draw it in this folder."""
    _running().demo()
