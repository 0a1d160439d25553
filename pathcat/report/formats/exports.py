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
from pathcat.analysis.withholding import shown_conditions, shown_missing_codes
from pathcat.basics.formatting import arrows, names
from pathcat.graph.writing import model_text
from pathcat.report.contents import Contents
from pathcat.report.prose import facts
from pathcat.report.prose.methods import methods_paragraph
from pathcat.tables.registry import TABLES
from pathcat.version import __version__

FORMAT_VERSION = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")  # A spreadsheet runs text that starts so.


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
    if isinstance(value, Iterable):
        return [plain(item) for item in value]
    return str(value)


def json_text(value: Any) -> str:
    """Write strict JSON, with null for a missing number."""
    return json.dumps(plain(value), indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def _tables(contents: Contents) -> dict[str, pd.DataFrame]:
    """Return every table that an export holds, with the variables under their own names."""
    tables = {}
    for kind in TABLES.values():
        table = kind.reported(contents.analysis)
        if table is not None:
            tables[kind.exported_as or kind.name] = with_text(table, kind.note_column)
    return tables


def _settings(contents: Contents) -> dict[str, Any]:
    """Return what was asked for, and of which data."""
    spec = contents.spec
    tally = contents.analysis.tally
    request = tally.request
    settings = contents.analysis.settings
    options = settings.options
    means = {scale.name: list(scale.entries) for scale in request.scales if not scale.is_latent}
    latent = {scale.name: list(scale.entries) for scale in request.scales if scale.is_latent}
    return {
        "pathcat_version": __version__,
        "model": [list(edge) for edge in contents.dag.edges],
        "measures": [measure.name for measure in spec.measures],
        "controls": spec.controls,
        "covariates": list(spec.covariates),
        "by": spec.by,
        "missing": shown_missing_codes(contents.analysis),
        "counts": request.counts,
        "weights": request.weights,
        "strata": request.strata,
        "clusters": request.clusters,
        "layer_weights": settings.layer_weights,
        "matching": str(settings.matching) if settings.matching else None,
        "pruned_at": [alpha for alpha, _ in spec.prunings],
        "inference": options.way.name,
        "confidence": options.confidence,
        "n_resamples": options.n_resamples,
        "rng": options.seed,
        "n": tally.cells.n,
        "n_dropped": tally.n_dropped,
        "adjust": settings.adjust,
        "nominal": list(request.nominal),
        "imputations": contents.methods.imputation.n_pooled,
        "replicates": asdict(request.replicates) if request.replicates else None,
        "lonely": request.lonely,
        "correlated": [list(pair) for pair in contents.dag.correlated],
        "labels": dict(contents.labels),
        "auxiliary": list(request.auxiliary),
        "where": shown_conditions(contents.analysis),
        "n_outside": tally.n_outside,
        "scales": means,
        "latent": latent,
        "n_unknown": tally.n_unknown,
        **_joint_settings(contents),
    }


def _joint_settings(contents: Contents) -> dict[str, Any]:
    """Return what a joint fit adds. Its list of edges would not say enough to repeat it."""
    joint = contents.joint
    if joint is None:
        return {}
    latent = contents.dag.graph.graph.get("latent", {})
    return {
        "latent": {name: list(entries) for name, entries in latent.items()},
        "estimator": joint.estimator.name,
        "ordered": joint.ordered,
        "equal": list(joint.equal),
        "script": model_text(contents.dag.without_products.graph),
        "converged": joint.has_converged,
        "improper": contents.worded(joint.flaws) if joint.has_converged else "",
    }


def to_json(contents: Contents) -> str:
    """Write every table, with the settings, the levels and the methods paragraph."""
    about = {
        "format_version": FORMAT_VERSION,
        "settings": _settings(contents),
        "levels": {name: contents.shown_levels(name) for name in contents.variables},
        "methods": methods_paragraph(contents),
    }
    return json_text(about | _tables(contents))


def flattened(table: pd.DataFrame) -> pd.DataFrame:
    """Write paths and lists of names as text, for a format with no lists."""
    flat = table.copy()
    for column in flat.columns[flat.dtypes == "object"]:
        join = arrows if column == "path" else names
        flat[column] = [join(item) if isinstance(item, tuple) else item for item in flat[column]]
    return flat


def to_excel(contents: Contents) -> bytes:
    """Return a workbook with a sheet for each table. Text is never read as a formula or a link."""
    import xlsxwriter  # Only this format needs it.

    settings = _settings(contents)
    settings["model"] = "; ".join(map(arrows, contents.dag.edges))
    settings["methods"] = methods_paragraph(contents)
    orders = [(str(order.variable), order.levels) for order in facts.level_orders(contents)]
    tables = _tables(contents)
    tables["levels"] = pd.DataFrame(orders, columns=["variable", "levels"])
    tables["settings"] = pd.DataFrame(settings.items(), columns=["setting", "value"])

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        heading_format = book.add_format({"bold": True, "bottom": 1})
        decimal_format = book.add_format({"num_format": "0.0000"})
        for name, table in tables.items():
            _fill_sheet(book.add_worksheet(name), table, heading_format, decimal_format)
    return stream.getvalue()


def _fill_sheet(sheet: Any, table: pd.DataFrame, heading_format: Any, decimal_format: Any) -> None:
    for column, (title, values) in enumerate(flattened(table).items()):
        sheet.write_string(0, column, str(title), heading_format)
        for row, value in enumerate(map(plain, values), start=1):
            if isinstance(value, int | float) and not isinstance(value, bool):
                is_whole = value % 1 == 0
                sheet.write_number(row, column, value, None if is_whole else decimal_format)
            elif value not in (None, "", [], {}):
                text = names(value) if isinstance(value, list) else str(value)
                sheet.write_string(row, column, text)
    sheet.freeze_panes(1, 0)
    sheet.autofit()


def to_csv(table: pd.DataFrame) -> str:
    """Write a table as CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    safe = flattened(table).map(_not_a_formula).rename(columns=_not_a_formula)
    return safe.to_csv(index=False, lineterminator="\n")


def _not_a_formula(value: Any) -> Any:
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
