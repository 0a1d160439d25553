"""What each command does with its flags."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import pandas as pd

import pathcat
from pathcat.cli import output, studies, values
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

_AS_SAVE_TAKES_THEM = ("digits", "direction", "width", "height", "hide", "items", "appendix")
CHOICES = {"table": TABLES, "scale": SCALES}


def fit(given: SimpleNamespace) -> None:
    """Fit a model, write its files, and print its summary or one table."""
    arguments = values.common(given.shared) | {
        "model": given.model and values.model_text(given.model),
        "measure": values.items(*given.measure or ["somers_d"]),
        "controls": given.controls,
        "covariates": values.items(*given.covariates or []),
        "by": given.by,
        "labels": values.labels(given.label or []),
        "correlated": [values.items(pair) for pair in given.correlated or []],
    }
    read_options = values.reading(given.shared)
    arguments, inputs = studies.arguments(
        given.context, given.study, given.file, arguments, read_options
    )
    check_choice("format", given.form, output.FORMATS)
    wanted = output.requested_table(given.table, chosen := _of_table(given))
    output.check_outputs(given.out or [], inputs)
    if given.keep and given.prune is None:
        raise PathcatError("--keep protects edges from --prune. Add --prune, or leave it out.")
    if given.prune is not None:
        check_share("prune", given.prune, 0.05)
    model = values.model(arguments.pop("model"), given.define or [])
    result = pathcat.fit(model, **arguments)
    if given.prune is not None:
        result = result.prune(given.prune, "; ".join(given.keep or []))
    look = {key: getattr(given, key) for key in _AS_SAVE_TAKES_THEM}
    outcome = None if given.table else given.outcome
    brackets = None if given.brackets == "none" else given.brackets
    output.save_all(result, given.out or [], brackets=brackets, outcome=outcome, **look)
    if given.form == "text" and given.table is None:
        print(result.summary(given.full, outcome=outcome))
    else:
        output.print_table(output.table_of(result, wanted, chosen), given.form)


def _of_table(given: SimpleNamespace) -> dict[str, Any]:
    """The arguments of the table that is asked for."""
    return {
        key: getattr(given, key) for key in ("source", "target", "reference", "scale", "moderator")
    } | {
        "compare": given.compare and values.items(given.compare),
        "outcome": values.items(given.outcome) if given.outcome and given.table else None,
        "at": given.at and values.items(given.at),
        "hidden": values.hidden(given.hidden),
        "between_groups": given.between_groups or None,
    }


def association(given: SimpleNamespace) -> None:
    """Print one association in each measure."""
    check_choice("format", given.form, output.FORMATS)
    data, controls = values.data_file(given.file, given.shared), values.items(*given.given or [])
    options = values.common(given.shared) | {"alternative": given.alternative}
    results = [
        pathcat.association(data, given.source, given.target, controls, name, **options)
        for name in values.items(*given.measure or ["somers_d"])
    ]
    if given.form == "text":
        print(*results, sep="\n\n")
    else:
        output.print_table(pd.DataFrame(map(output.association_row, results)), given.form)


def describe(
    context: Any, file: str, columns: list[str] | None, study: str | None, shared: dict[str, Any]
) -> None:
    """Print what each column is taken to mean, or write that as a study."""
    if study is not None:
        check_new(study)
    counts = shared["counts"]
    request = DataRequest.of(columns or (), shared | values.levels(shared))
    needed = (*request.columns, *request.mentioned)
    with opened(
        replace(values.data_file(file, shared), counts=counts, orders=request.orders)
    ) as ready:
        frame = reading.load(ready, tuple(dict.fromkeys(needed)) if columns else None)
    found = columns_of(frame, request.columns)
    every = (name for name in dict.fromkeys(frame) if counts is None or name != found[counts].name)
    request = replace(request, variables=tuple(columns or every))
    print(f"{file}: {len(frame):,} rows\n")
    if study is not None:
        given = values.levels(shared) | values.reading(shared) | {"counts": counts}
        studies.write(study, file, frame, request, values.typed(context, given))
        return
    if "weight" in frame.attrs and counts is None:
        print(
            paragraph(worded(note("saved_weight", column=frame.attrs["weight"])), "! "), end="\n\n"
        )
    print(describe_columns(describing.describe(frame, request)))


def demo() -> None:
    """Print and draw the college plans."""
    result = pathcat.fit(pathcat.datasets.COLLEGE_MODEL, pathcat.datasets.college_plans())
    print("The college plans of Wisconsin high-school seniors (Sewell and Shah, 1968)\n")
    print(result, end="\n\n", flush=True)
    output.save_all(result, ["college_plans.png"])
