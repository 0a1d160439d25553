"""The commands: fit, association, describe, app and demo."""

import importlib.util
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import pandas as pd
import typer
from typer import Option

import pathcat
from pathcat.cli import flags, output, studies
from pathcat.counterfactual.request import SCALES
from pathcat.data import describing
from pathcat.data.files import reading
from pathcat.data.files.data_file import opened
from pathcat.data.request import DataRequest
from pathcat.data.tallying.inputs import columns_of
from pathcat.errors import PathcatError, check_choice
from pathcat.inference.options import check_share
from pathcat.notes import note, worded
from pathcat.report.formats.plain_text import paragraph
from pathcat.report.records import describe_columns
from pathcat.study_files.writing import check_new
from pathcat.tables.registry import TABLES

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pathcat {pathcat.__version__}")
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


@app.command()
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
    table: Annotated[str | None, flags.flag("Output", "NAME", ", ".join(TABLES) + ".")] = None,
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
    scale: Annotated[str | None, flags.flag("Mediation", "NAME", ", ".join(SCALES) + ".")] = None,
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
    arguments = flags.common(shared) | {
        "model": model and flags.model_text(model),
        "measure": flags.items(*measure or ["somers_d"]),
        "controls": controls,
        "covariates": flags.items(*covariates or []),
        "by": by,
        "labels": flags.labels(label or []),
        "correlated": [flags.items(pair) for pair in correlated or []],
    }
    arguments, inputs = studies.arguments(context, study, file, arguments, flags.reading(shared))
    chosen: dict[str, Any] = {"source": source, "target": target, "reference": reference}
    check_choice("format", form, output.FORMATS)
    chosen |= {
        "compare": compare and flags.items(compare),
        "outcome": flags.items(outcome) if outcome and table else None,
    }
    chosen |= {
        "scale": scale,
        "moderator": moderator,
        "at": at and flags.items(at),
        "hidden": flags.hidden(hidden),
        "between_groups": between_groups or None,
    }
    wanted = output.requested_table(table, chosen)
    output.check_outputs(out or [], inputs)
    if keep and prune is None:
        raise PathcatError("--keep protects edges from --prune. Add --prune, or leave it out.")
    if prune is not None:
        check_share("prune", prune, 0.05)
    result = pathcat.fit(**arguments | {"model": flags.model(arguments["model"], define or [])})
    if prune is not None:
        result = result.prune(prune, "; ".join(keep or []))
    look: dict[str, Any] = {
        "digits": digits,
        "direction": direction,
        "width": width,
        "height": height,
    }
    about = None if table else outcome
    look |= {"outcome": about, "appendix": appendix}
    kind = None if brackets == "none" else brackets
    output.save_all(result, out or [], brackets=kind, hide=hide, items=items, **look)
    if form == "text" and table is None:
        print(result.summary(full, outcome=about))
    else:
        output.print_table(output.table_of(result, wanted, chosen), form)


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
    check_choice("format", form, output.FORMATS)
    data, controls = flags.data_file(file, shared), flags.items(*given or [])
    options = flags.common(shared)
    measured = partial(pathcat.association, data, source, target, controls, alternative=alternative)
    results = [measured(name, **options) for name in flags.items(*measure or ["somers_d"])]
    if form == "text":
        print(*results, sep="\n\n")
    else:
        output.print_table(pd.DataFrame(map(output.association_row, results)), form)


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
    if study is not None:
        check_new(study)
    counts = shared["counts"]
    request = DataRequest.of(columns or (), shared | flags.levels(shared))
    needed = (*request.columns, *request.mentioned)
    with opened(
        replace(flags.data_file(file, shared), counts=counts, orders=request.orders)
    ) as ready:
        frame = reading.load(ready, tuple(dict.fromkeys(needed)) if columns else None)
    found = columns_of(frame, request.columns)
    every = (name for name in dict.fromkeys(frame) if counts is None or name != found[counts].name)
    request = replace(request, variables=tuple(columns or every))
    print(f"{file}: {len(frame):,} rows\n")
    if study is not None:
        given = flags.levels(shared) | flags.reading(shared) | {"counts": counts}
        studies.write(study, file, frame, request, flags.typed(context, given))
        return
    if "weight" in frame.attrs and counts is None:
        print(
            paragraph(worded(note("saved_weight", column=frame.attrs["weight"])), "! "), end="\n\n"
        )
    print(describe_columns(describing.describe(frame, request)))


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
    result = pathcat.fit(pathcat.datasets.COLLEGE_MODEL, pathcat.datasets.college_plans())
    print("The college plans of Wisconsin high-school seniors (Sewell and Shah, 1968)\n")
    print(result, end="\n\n", flush=True)
    output.save_all(result, ["college_plans.png"])
