"""What a command prints and writes."""

import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from pathcat.associations import Association
from pathcat.basics.formatting import arrows
from pathcat.errors import PathcatError, option
from pathcat.pathfit import PathFit
from pathcat.report.formats.exports import flattened, json_text, to_csv
from pathcat.tables.registry import TABLES, Pair, TableKind, find_table

FORMATS = ("text", "csv", "json")


def requested_table(text: str | None, arguments: Mapping[str, Any]) -> TableKind:
    """Return the table that --table names, and refuse `arguments` that are not its own."""
    kind = find_table((text or "edges").replace("-", "_"))
    for name in arguments:
        if name not in kind.arguments:
            takers = [other.name for other in TABLES.values() if name in other.arguments]
            raise PathcatError(
                f"{option(name)} serves to narrow a --table, which must be {' or '.join(takers)}."
            )
    if kind.pair is Pair.REQUIRED and not {"source", "target"} <= arguments.keys():
        raise PathcatError(f"--table {kind.name} needs --source and --target.")
    return kind


def table_of(result: PathFit, kind: TableKind, arguments: Mapping[str, Any]) -> pd.DataFrame:
    """Return one of a fit's tables, with plain names for its columns."""
    table = kind.withhold(result._analysis, result.table(kind.name, **arguments))
    if not isinstance(table.columns, pd.MultiIndex):
        return table
    labels = []
    for *group, source, target in table.columns:
        labels.append(": ".join([*map(str, group), arrows((source, target))]))
    return table.set_axis(labels, axis=1).reset_index()


def association_row(result: Association) -> dict[str, Any]:
    """An association as one row of a table."""
    row = {key: value for key, value in vars(result).items() if key not in ("levels", "pairs")}
    left_out = {key: row.pop(key) for key in ("n_outside", "n_unknown")}
    pairs = asdict(result.pairs) if result.pairs else {}
    return row | {f"pairs_{kind}": number for kind, number in pairs.items()} | left_out


def print_table(table: pd.DataFrame, form: str) -> None:
    """Print a table and nothing else."""
    if form == "text":
        table = table[sorted(table, key=lambda column: column == "note")]  # It is the widest.
        text = flattened(table).to_string(index=False, float_format="{:.4g}".format)
        print(text if len(table) else "No rows.")
    elif form == "csv":
        sys.stdout.write(to_csv(table))
    else:
        sys.stdout.write(json_text(table))


def check_outputs(paths: Sequence[str], inputs: Sequence[Path]) -> None:
    """Refuse, before the fit, a file that cannot or must not be written."""
    if not paths:
        return
    from pathcat.report.formats.saving import check_destination  # It loads Matplotlib.

    for path in paths:
        destination = check_destination(path)
        if os.path.exists(destination) and any(map(destination.samefile, inputs)):
            raise PathcatError(f"--out {path} would overwrite the data. Choose another name.")


def save_all(result: PathFit, paths: Sequence[str], **style: Any) -> None:
    """Write each file, and say so on standard error."""
    for path in paths:
        print(f"Wrote {result.save(path, **style)}", file=sys.stderr)
