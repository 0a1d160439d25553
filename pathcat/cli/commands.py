"""The commands and their help. What they do is in running.py, which takes a second to load."""

import importlib.util
from types import ModuleType
from typing import Annotated, Any

import typer
from typer import Option
from typer.core import TyperCommand

from pathcat.cli import flags
from pathcat.errors import PathcatError
from pathcat.request import arguments_of
from pathcat.version import __version__

_File = Annotated[
    str, typer.Argument(metavar="FILE", help="SPSS, Stata, SAS, R, Excel, ODS, Parquet or CSV.")
]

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
            choices = _running().CHOICES.get(flag.name)
            if choices:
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
@flags.taking(
    flags.OF_FIT,
    arguments_of(flags.ModelFlags),
    arguments_of(flags.ReplicateFlags),
    arguments_of(flags.OutputFlags),
    flags.FORMAT,
    arguments_of(flags.TableFlags),
    flags.OF_READ,
)
def fit(
    context: typer.Context,
    file: Annotated[
        str | None, typer.Argument(metavar="FILE", help="The data, unless --study names them.")
    ] = None,
    study: Annotated[
        str | None, Option(metavar="FILE", help="A study file. Flags override what it says.")
    ] = None,
    **given: Any,
) -> None:
    """Fit a path model, and print its summary or one of its tables.

    Examples:
      pathcat fit survey.sav --model "c ~ a + b; b ~ a" --out paths.pdf
      pathcat fit survey.csv --model model.txt --order "ses=low,middle,high"
      pathcat fit survey.sav --model model.txt --measure auto --adjust model --nominal region
      pathcat fit survey.dta --model model.txt --table effects --format csv
      pathcat fit --study study.toml --out report.docx
    """
    _running().fit(context, file, study, given)


@app.command()
@flags.taking(
    flags.GIVEN,
    flags.OF_ASSOCIATION,
    arguments_of(flags.ReplicateFlags),
    flags.FORMAT,
    flags.OF_READ,
)
def association(
    file: _File,
    source: Annotated[str, typer.Argument(help="The cause.")],
    target: Annotated[str, typer.Argument(help="The response.")],
    **given: Any,
) -> None:
    """Measure one association, raw or given some controls.

    Examples:
      pathcat association survey.sav iq plans --given ses --measure gamma
      pathcat association survey.csv dose pain --tolerance age=5
    """
    _running().association(file, source, target, given)


@app.command()
@flags.taking(flags.OF_DESCRIBE, flags.OF_READ)
def describe(
    context: typer.Context,
    file: _File,
    columns: Annotated[list[str] | None, typer.Argument(help="The default is all.")] = None,
    study: Annotated[
        str | None, Option(metavar="OUT.toml", help="Write them as a study file to edit.")
    ] = None,
    **given: Any,
) -> None:
    """Show each column's levels, the order that would be used, and its missing values.

    Examples:
      pathcat describe survey.sav
      pathcat describe survey.csv q1 q2 --missing 99
      pathcat describe survey.sav --study study.toml
    """
    _running().describe(context, file, columns, study, given)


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
