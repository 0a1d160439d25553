"""What each command does with its flags, which Typer hands over as `given`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

import pathcat
from pathcat.cli import flags, output, studies, values
from pathcat.counterfactual.request import SCALES
from pathcat.data import describing
from pathcat.data.files import reading
from pathcat.data.files.data_file import DataFile, opened
from pathcat.data.request import DataRequest, as_list
from pathcat.data.tallying.inputs import columns_of
from pathcat.errors import PathcatError, check_choice
from pathcat.graph import read_model
from pathcat.inference.options import check_share
from pathcat.notes import note, worded
from pathcat.report.formats.plain_text import paragraph
from pathcat.report.records import describe_columns
from pathcat.request import Request
from pathcat.running.saved_models import with_saved_settings
from pathcat.study_files.writing import check_new
from pathcat.tables.registry import TABLES

CHOICES = {"table": TABLES, "scale": SCALES}


def fit(context: Any, file: str | None, study: str | None, given: Mapping[str, Any]) -> None:
    """Fit a model, write its files, and print its summary or one table."""
    of_fit = values.parsed(flags.OF_FIT, given)
    of_read = values.parsed(flags.OF_READ, given)
    arguments, inputs = studies.arguments(context, study, file, of_fit, of_read)
    changes = values.record(flags.ModelFlags, given)
    shown = values.record(flags.TableFlags, given)
    look = values.record(flags.OutputFlags, given)

    # Refuse every mistake in the flags before the fit, which may take long.
    check_choice("format", given["format"], output.FORMATS)
    table_arguments = _table_arguments(shown)
    kind = output.requested_table(shown.table, table_arguments)
    output.check_outputs(look.out, inputs)
    _check_pruning(changes)

    arguments = with_saved_settings(arguments)
    model = _with_definitions(arguments.pop("model"), changes.define)
    result = pathcat.fit(model, **arguments)
    if changes.prune is not None:
        result = result.prune(changes.prune, "; ".join(changes.keep))

    outcome = None if shown.table else shown.outcome
    output.save_all(result, look.out, outcome=outcome, **_save_arguments(look))
    if given["format"] == "text" and shown.table is None:
        print(result.summary(look.full, outcome=outcome))
    else:
        output.print_table(output.table_of(result, kind, table_arguments), given["format"])


def _check_pruning(changes: flags.ModelFlags) -> None:
    if changes.prune is not None:
        check_share("prune", changes.prune, 0.05)
    elif changes.keep:
        raise PathcatError("--keep protects edges from --prune. Add --prune, or leave it out.")


def _with_definitions(model: Any, definitions: Mapping[str, str]) -> Any:
    """Return the model's graph, with those of --define after its own ':=' lines."""
    graph = read_model(model)
    if definitions:
        graph.graph["defined"] = {**graph.graph.get("defined", {}), **definitions}
    return graph


def _table_arguments(shown: flags.TableFlags) -> dict[str, Any]:
    """Return those arguments of a table that the flags give."""
    arguments: dict[str, Any] = {
        "source": shown.source,
        "target": shown.target,
        "reference": shown.reference,
        "scale": shown.scale,
    }
    if shown.compare:
        arguments["compare"] = values.items(shown.compare)
    if shown.outcome and shown.table:
        arguments["outcome"] = values.items(shown.outcome)
    if shown.moderator:
        arguments["moderator"] = shown.moderator
    if shown.at:
        arguments["at"] = values.moderator_values(shown.at, shown.moderator)
    if shown.hidden:
        arguments["hidden"] = {tuple(values.items(pair)): rho for pair, rho in shown.hidden.items()}
    if shown.steps:
        arguments["steps"] = [values.items(step) for step in shown.steps]
    if shown.between_groups:
        arguments["between_groups"] = True
    return {name: value for name, value in arguments.items() if value is not None}


def _save_arguments(look: flags.OutputFlags) -> dict[str, Any]:
    return {
        "brackets": None if look.brackets == "none" else look.brackets,
        "digits": look.digits,
        "direction": look.direction,
        "width": look.width,
        "height": look.height,
        "hide": look.hide,
        "items": look.items,
        "appendix": look.appendix,
    }


def association(file: str, source: str, target: str, given: Mapping[str, Any]) -> None:
    """Print one association in each measure."""
    check_choice("format", given["format"], output.FORMATS)
    data = DataFile.at(file, **values.parsed(flags.OF_READ, given))
    arguments = values.parsed(flags.GIVEN | flags.OF_ASSOCIATION, given)
    measures = as_list(arguments.pop("measure"))
    results = [
        pathcat.association(data, source, target, measure=measure, **arguments)
        for measure in measures
    ]
    if given["format"] == "text":
        print(*results, sep="\n\n")
    else:
        output.print_table(pd.DataFrame(map(output.association_row, results)), given["format"])


def describe(
    context: Any, file: str, columns: list[str] | None, study: str | None, given: Mapping[str, Any]
) -> None:
    """Print what each column is taken to mean, or write that as a study file."""
    if study is not None:
        check_new(study)
    meanings = values.parsed(flags.OF_DESCRIBE, given)
    of_read = values.parsed(flags.OF_READ, given)
    request = DataRequest.of(Request(**meanings), columns or ())
    frame, request = _loaded(DataFile.at(file, **of_read), request)
    print(f"{file}: {len(frame):,} rows\n")

    if study is not None:
        studies.write(study, file, frame, request, values.typed(context, of_read | meanings))
        return
    if "weight" in frame.attrs and request.counts is None:
        text = worded(note("saved_weight", column=frame.attrs["weight"]))
        print(paragraph(text, "! "), end="\n\n")
    print(describe_columns(describing.describe(frame, request)))


def _loaded(file: DataFile, request: DataRequest) -> tuple[pd.DataFrame, DataRequest]:
    """Load the columns to describe. A request that names none comes back naming them all."""
    wanted = None
    if request.variables:
        wanted = tuple(dict.fromkeys((*request.columns, *request.mentioned)))
    with opened(replace(file, counts=request.counts, orders=request.orders)) as ready:
        frame = reading.load(ready, wanted)
    columns = columns_of(frame, request.columns)
    if request.variables:
        return frame, request

    variables = list(dict.fromkeys(frame))
    if request.counts is not None:
        variables.remove(columns[request.counts].name)
    return frame, replace(request, variables=tuple(variables))


def demo() -> None:
    """Print and draw the college plans."""
    result = pathcat.fit(pathcat.datasets.COLLEGE_MODEL, pathcat.datasets.college_plans())
    print("The college plans of Wisconsin high-school seniors (Sewell and Shah, 1968)\n")
    print(result, end="\n\n", flush=True)
    output.save_all(result, ["college_plans.png"])
