"""What a command prints and writes."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from pathcat.associations import Association
from pathcat.basics.formatting import arrows
from pathcat.errors import PathcatError, check_choice, option
from pathcat.pathfit import PathFit
from pathcat.report.formats.exports import flattened, json_text, to_csv
from pathcat.tables.registry import TABLES, Pair, TableKind

FORMATS = ("text", "csv", "json")


def requested_table(text: str | None, given: Mapping[str, Any]) -> TableKind:
    """The table that a flag or an export names so. What is `given` must be what it takes."""
    name = (text or "edges").replace("-", "_")
    name = next((kind.name for kind in TABLES.values() if kind.exported_as == name), name)
    check_choice("table", name, list(TABLES))
    kind = TABLES[name]
    for flag in (flag for flag, value in given.items() if value is not None):
        if flag not in _arguments(kind):
            choices = " or ".join(k.name for k in TABLES.values() if flag in _arguments(k))
            raise PathcatError(
                f"{option(flag)} serves to narrow a --table, which must be {choices}."
            )
    if kind.pair is Pair.REQUIRED and None in (given["source"], given["target"]):
        raise PathcatError(f"--table {name} needs --source and --target.")
    return kind


def _arguments(kind: TableKind) -> tuple[str, ...]:
    return ("source", "target") * (kind.pair is not Pair.NONE) + kind.options


def table_of(result: PathFit, kind: TableKind, given: Mapping[str, Any]) -> pd.DataFrame:
    """One of a fit's tables, with plain names for its columns."""
    table = getattr(result, kind.name)(**{k: v for k, v in given.items() if v is not None})
    if isinstance(table.columns, pd.MultiIndex):
        labels = [": ".join([*map(str, key[:-2]), arrows(key[-2:])]) for key in table.columns]
        return table.set_axis(labels, axis=1).reset_index()
    return table


def association_row(result: Association) -> dict[str, Any]:
    """An association as one row of a table."""
    row = {key: value for key, value in vars(result).items() if key not in ("levels", "pairs")}
    pairs = asdict(result.pairs) if result.pairs else {}
    return row | {f"pairs_{kind}": number for kind, number in pairs.items()}


def print_table(table: pd.DataFrame, form: str) -> None:
    """Print a table and nothing else."""
    if form == "text":
        table = table[sorted(table, key=lambda column: column == "note")]  # It is the widest.
        text = flattened(table).to_string(index=False, float_format="{:.4g}".format)
        print(text if len(table) else "No rows.")
    else:
        sys.stdout.write(to_csv(table) if form == "csv" else json_text(table))


def check_outputs(paths: Sequence[str], inputs: Sequence[Path]) -> None:
    """Refuse, before the fit, a file that cannot or must not be written."""
    for path in paths:
        from pathcat.report.formats.saving import check_destination  # It loads Matplotlib.

        destination = check_destination(path)
        if destination.exists() and any(map(destination.samefile, inputs)):
            raise PathcatError(f"--out {path} would overwrite the data. Choose another name.")


def save_all(result: PathFit, paths: Sequence[str], **style: Any) -> None:
    """Write each file, and say so on standard error."""
    for path in paths:
        print(f"Wrote {result.save(path, **style)}", file=sys.stderr)
