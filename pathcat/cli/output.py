"""What a command prints and writes."""

import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from pathcat.associations import Association
from pathcat.basics.formatting import arrows
from pathcat.errors import PathcatError
from pathcat.pathfit import PathFit
from pathcat.report.formats.exports import flattened, json_text, to_csv

FORMATS = ("text", "csv", "json")
_OPTIONAL_PAIR = ("paths", "effects", "decompose")
_REQUIRED_PAIR = ("shares", "level_effects", "layers", "sensitivity")
TABLES = (
    *("edges", *_OPTIONAL_PAIR, "raw", "covariance", "explained", "omitted", "goodness_of_fit"),
    *("homogeneity", "compare_groups", "dropped", "defined", "correlated", *_REQUIRED_PAIR),
)


def table_name(text: str) -> str:
    """Accept a table's name as a flag or an export spells it."""
    return {"decomposition": "decompose"}.get(text, text.replace("-", "_"))


def check_pair(
    name: str | None, source: str | None, target: str | None, reference: str | None
) -> None:
    """Refuse a --source or --target that is needed and absent, or that would be ignored."""
    if reference is not None and name != "level_effects":
        raise PathcatError(
            "--reference belongs to --table level_effects. Add that, or leave it out."
        )
    if name in _REQUIRED_PAIR and None in (source, target):
        raise PathcatError(f"--table {name} needs --source and --target.")
    if name not in (*_OPTIONAL_PAIR, *_REQUIRED_PAIR) and (source or target):
        choices = ", ".join((*_OPTIONAL_PAIR, *_REQUIRED_PAIR))
        raise PathcatError(
            f"--source and --target narrow a --table, which must be one of {choices}."
        )


def table_of(
    result: PathFit, name: str, source: str | None, target: str | None, reference: str | None
) -> pd.DataFrame:
    """One of a fit's tables."""
    pair = (source, target) if name in (*_OPTIONAL_PAIR, *_REQUIRED_PAIR) else ()
    table = getattr(result, name)(*pair, *([] if reference is None else [reference]))
    if name == "covariance":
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
        print(
            flattened(table).to_string(index=False, float_format="{:.4g}".format)
            if len(table)
            else "No rows."
        )
    else:
        sys.stdout.write(to_csv(table) if form == "csv" else json_text(table))


def check_outputs(paths: Sequence[str], data: Path) -> None:
    """Refuse, before the fit, a file that cannot or must not be written."""
    for path in paths:
        from pathcat.report.formats.saving import check_destination  # It loads Matplotlib.

        destination = check_destination(path)
        if destination.exists() and destination.samefile(data):
            raise PathcatError(f"--out {path} would overwrite the data. Choose another name.")


def save_all(result: PathFit, paths: Sequence[str], **style: Any) -> None:
    """Write each file, and say so on standard error."""
    for path in paths:
        print(f"Wrote {result.save(path, **style)}", file=sys.stderr)
