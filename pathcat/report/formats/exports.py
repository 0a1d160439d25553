"""The tables at full precision, as JSON, CSV and Excel."""

import io
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from pathcat.analysis import with_text
from pathcat.basics.formatting import arrows, names
from pathcat.report.contents import Contents
from pathcat.report.prose import facts
from pathcat.report.prose.methods import methods_paragraph
from pathcat.tables.registry import TABLES
from pathcat.version import __version__

FORMAT_VERSION = 1


def plain(value: Any) -> Any:
    """Reduce a value to what strict JSON can hold."""
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, Iterable) else str(value)


def json_text(value: Any) -> str:
    """Write strict JSON, with null for a missing number."""
    return json.dumps(plain(value), indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def _tables(contents: Contents) -> dict[str, pd.DataFrame]:
    """Every table that an export holds, with the variables under their own names."""
    return {
        kind.exported_as or kind.name: with_text(table, kind.note_column)
        for kind in TABLES.values()
        if (table := kind.reported(contents.analysis)) is not None
    }


def _settings(contents: Contents) -> dict[str, Any]:
    """What was asked for, and of which data."""
    spec, tally, settings = contents.spec, contents.analysis.tally, contents.analysis.settings
    request, options = tally.request, contents.options
    return {
        "pathcat_version": __version__,
        "model": [list(edge) for edge in contents.dag.edges],
        "measures": [measure.name for measure in spec.measures],
        "controls": spec.controls,
        "covariates": list(spec.covariates),
        "by": spec.by,
        **{k: getattr(request, k) for k in ("missing", "counts", "weights", "strata", "clusters")},
        "layer_weights": settings.layer_weights,
        "matching": settings.matching and str(settings.matching),
        "pruned_at": [alpha for alpha, _ in spec.prunings],
        "inference": options.way.name,
        "confidence": options.confidence,
        "n_resamples": options.n_resamples,
        "rng": options.seed,
        "n": tally.cells.n,
        "n_dropped": tally.n_dropped,
        "adjust": settings.adjust,
        "nominal": list(request.nominal),
        "imputations": contents.imputations,
        "replicates": request.replicates and asdict(request.replicates),
        "lonely": request.lonely,
        "correlated": [list(pair) for pair in contents.dag.correlated],
        "labels": dict(contents.labels),
        "auxiliary": list(request.auxiliary),
        "where": request.where,
        "n_outside": tally.n_outside,
        **{
            option: {one.name: list(one.entries) for one in request.scales if one.option == option}
            for option in ("scales", "latent")
        },
    }


def to_json(contents: Contents) -> str:
    """Every table, with the settings, the levels and the methods paragraph."""
    head = {"format_version": FORMAT_VERSION, "settings": _settings(contents)}
    about = {"levels": contents.cells.levels, "methods": methods_paragraph(contents)}
    return json_text(head | about | _tables(contents))


def flattened(table: pd.DataFrame) -> pd.DataFrame:
    """Write paths and lists of names as text, for a format with no lists."""
    flat = table.copy()
    for column in flat.columns[flat.dtypes == "object"]:
        join = arrows if column == "path" else names
        flat[column] = [join(item) if isinstance(item, tuple) else item for item in flat[column]]
    return flat


def to_excel(contents: Contents) -> bytes:
    """A workbook with a sheet for each table. Text is never read as a formula or a link."""
    import xlsxwriter  # Only this format needs it.

    settings = _settings(contents) | {"methods": methods_paragraph(contents)}
    settings["model"] = "; ".join(map(arrows, contents.dag.edges))
    tables, orders = _tables(contents), facts.orders(Contents(contents.analysis, {}))
    tables["levels"] = pd.DataFrame(orders, columns=["variable", "levels"])
    tables["settings"] = pd.DataFrame(settings.items(), columns=["setting", "value"])
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        rounded = book.add_format({"num_format": "0.0000"})
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            for column, (title, values) in enumerate(flattened(table).items()):
                sheet.write_string(0, column, str(title), bold)
                for row, value in enumerate(map(plain, values), start=1):
                    if isinstance(value, int | float) and not isinstance(value, bool):
                        sheet.write_number(row, column, value, rounded if value % 1 else None)
                    elif value not in (None, "", [], {}):
                        sheet.write_string(row, column, _text(value))
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    return stream.getvalue()


def _text(value: Any) -> str:
    return names(value) if isinstance(value, list) else str(value)


def to_csv(table: pd.DataFrame) -> str:
    """A table as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def as_text(value: Any) -> Any:
        is_formula = isinstance(value, str) and value.startswith(tuple("=+-@\t\r"))
        return f"'{value}" if is_formula else value

    safe = flattened(table).map(as_text).rename(columns=as_text)
    return safe.to_csv(index=False, lineterminator="\n")
