"""Tally Polars, Arrow, DuckDB, Dask and Spark data where they live, through Narwhals."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.columns import find_columns
from pathcat.data.meaning.levels import as_ordered
from pathcat.data.meaning.variable import Mark
from pathcat.data.request import DataRequest
from pathcat.data.tallying.counting import (
    NEARLY_WHOLE,
    NO_ROWS,
    Counted,
    bad_amounts,
    check_cells,
    count_rows,
    encode,
    most_cells,
    sum_by,
)
from pathcat.errors import DataError, option

_WEIGHT_SUMS = ("weight", "square", "unweighted", "replicate", "unreplicated")


def _frame(data: Any) -> Any:
    import narwhals

    frame = narwhals.from_native(data, pass_through=True)
    if not isinstance(frame, narwhals.DataFrame | narwhals.LazyFrame):
        raise DataError(
            f"The data are of type {type(data).__name__}. Give a path, or a pandas, Polars, Arrow, "
            "DuckDB, Dask or Spark frame. A table of counts goes through from_table."
        )
    return frame


def _locate(data: Any, request: DataRequest) -> tuple[DataRequest, dict[Name, str]]:
    native = getattr(data, "column_names", None) if hasattr(data, "num_rows") else None
    header = native or _frame(data).collect_schema().names()
    request = request.resolved(header)
    places = find_columns((*request.columns, *request.mentioned), header)
    return request, {name: header[place] for name, place in places.items()}


def count_in_engine(data: Any, request: DataRequest) -> Counted:
    """Run the group-by in the data's own engine. Only its cells come back."""
    request, columns = _locate(data, request)
    counted = counted_from(*group_in_engine(data, request, columns), request)
    is_duckdb = not hasattr(data, "num_rows") and _frame(data).implementation.is_duckdb()
    return replace(counted, marks=dict.fromkeys(columns, Mark.ENUM)) if is_duckdb else counted


def collect_columns(data: Any, request: DataRequest) -> pd.DataFrame:
    """Bring the rows of the requested columns into pandas."""
    frame, aliases = _select(data, _locate(data, request)[1])
    return _to_pandas(frame, aliases, _orders(frame))


def _select(data: Any, columns: Mapping[Name, str]) -> tuple[Any, dict[Name, str]]:
    """Give the columns plain names of our own, so that no engine misreads one."""
    import narwhals

    aliases = {name: f"c{number}" for number, name in enumerate(columns)}
    used, plain = list(columns.values()), list(aliases.values())
    if hasattr(data, "unify_dictionaries"):
        return _frame(data.select(used).unify_dictionaries().rename_columns(plain)), aliases
    frame = _frame(data)
    if frame.implementation.is_spark_like():
        quoted = ["`" + column.replace("`", "``") + "`" for column in used]
        return _frame(data.select(*quoted).toDF(*plain)), aliases
    if hasattr(data, "npartitions"):
        return _frame(data[used].rename(columns=dict(zip(used, plain, strict=True)))), aliases
    # By position, as some engines would read a name such as "*" as a pattern.
    header = frame.collect_schema().names()
    if frame.implementation.is_duckdb():
        terms = (
            f"#{header.index(name) + 1} AS {alias}" for name, alias in zip(used, plain, strict=True)
        )
        return _frame(data.project(", ".join(terms))), aliases
    if frame.implementation.is_polars():
        polars = narwhals.get_native_namespace(frame)
        terms = (
            polars.nth(header.index(name)).alias(alias)
            for name, alias in zip(used, plain, strict=True)
        )
        return _frame(data.select(terms)), aliases
    return frame.select(used).rename(dict(zip(used, plain, strict=True))), aliases


def _orders(frame: Any) -> dict[str, list[Any]]:
    """The levels of the columns whose type declares an order."""
    import narwhals

    schema = frame.collect_schema()
    orders = {name: list(kind.categories) for name, kind in schema.items() if kind == narwhals.Enum}
    if frame.implementation.is_duckdb():
        # DuckDB makes an enum of any pandas category, and those with no order come sorted.
        orders = {name: levels for name, levels in orders.items() if levels != sorted(levels)}
    if frame.implementation.is_pyarrow():
        for name, column in zip(schema, frame.to_native().columns, strict=True):
            if getattr(column.type, "ordered", False) and column.num_chunks:
                orders[name] = column.chunk(0).dictionary.to_pylist()
    return orders


def _to_pandas(
    frame: Any, aliases: Mapping[Name, str], orders: Mapping[str, list[Any]]
) -> pd.DataFrame:
    found = (frame.collect() if hasattr(frame, "collect") else frame).to_pandas()
    for alias in (name for name in found if found[name].dtype == "category"):
        found[alias] = found[alias].cat.as_unordered()
    for alias in orders.keys() & set(found):
        found[alias] = as_ordered(found[alias], orders[alias])
    return found.rename(columns={alias: name for name, alias in aliases.items()})


def group_in_engine(
    data: Any, request: DataRequest, columns: Mapping[Name, str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The distinct keys, and beside them their sums and their numbers of bad amounts.

    Amounts that are stored as text come back among the keys, to be read as a loaded frame's are.
    So do those of people who are to be imputed.
    """
    import narwhals

    frame, aliases = _select(data, columns)
    schema, terms = frame.collect_schema(), {}
    if nested := [name for name in request.keys if schema[aliases[name]].is_nested()]:
        raise DataError(f"{nested[0]!r} holds lists or other containers. Give each row one value.")
    amounts: dict[str, Any] = {}
    grouped = request.keys
    summed = (schema[aliases[name]] for name in request.columns[len(request.keys) :])
    if request.draws or narwhals.String in summed:
        grouped = request.columns
    for role, name in request.amounts.items() if grouped == request.keys else ():
        if not (schema[aliases[name]].is_numeric() or schema[aliases[name]] == narwhals.Boolean):
            raise DataError(
                f"The column {name!r}, given as {option(role)}, has the type "
                f"{schema[aliases[name]]}. Cast it to numbers."
            )
        value = amounts[role] = narwhals.col(aliases[name]).cast(narwhals.Float64)
        terms[f"good_{role}"] = ((value >= 0) & (value < float("inf"))).fill_null(False)
    if "counts" in amounts:
        count = amounts["counts"]
        is_fraction = (count - count.round()).abs() > NEARLY_WHOLE * count
        terms |= {"count": count, "fractions": is_fraction.fill_null(False)}
    if "weights" in amounts:
        count, weight = amounts.get("counts", 1.0), amounts["weights"]
        is_blank = weight.is_null() | weight.is_nan().fill_null(True)
        weight = narwhals.when(is_blank).then(0.0).otherwise(weight)
        terms["good_weights"] |= is_blank
        terms["unweighted"] = is_blank.cast(narwhals.Float64) * count
        is_unreplicated = (weight > 0).fill_null(False)
        for at, name in enumerate(request.replicate_columns):
            # A null would be skipped by the sum. This spoils it, and so is reported.
            other = (
                narwhals.col(aliases[name]).cast(narwhals.Float64).fill_nan(None).fill_null(np.inf)
            )
            terms |= {
                f"replicate_{at}": other * count,
                f"replicate_square_{at}": other * other * count,
            }
            is_unreplicated &= other == 0
        if request.replicate_columns:
            terms["unreplicated"] = is_unreplicated.cast(narwhals.Float64) * count
        terms |= {"weight": weight * count, "square": weight * weight * count}
        terms["weighted"] = (weight > 0).fill_null(False).cast(narwhals.Float64) * count
    if terms:
        frame = frame.with_columns(**{key: t.cast(narwhals.Float64) for key, t in terms.items()})
    keys = [aliases[name] for name in grouped]
    sums = [narwhals.len().alias("rows"), *(narwhals.col(term).sum() for term in terms)]
    replicates = len(request.replicate_columns)
    cells = frame.group_by(keys).agg(sums).head(most_cells(replicates) + 1)
    found = _to_pandas(cells, {}, _orders(frame))
    check_cells(len(found), replicates)
    return found[keys].set_axis(list(grouped), axis=1), found[["rows", *terms]]


def counted_from(keys: pd.DataFrame, sums: pd.DataFrame, request: DataRequest) -> Counted:
    """Check an engine's sums, and merge the keys that it kept apart."""
    if not len(keys):
        raise DataError(NO_ROWS)
    if keys.shape[1] > len(request.keys):
        columns = {name: keys.iloc[:, at] for at, name in enumerate(request.columns)}
        return count_rows(columns, request, sums["rows"].to_numpy(float))
    for role, name in request.amounts.items():
        if bad := int(sums["rows"].sum() - sums[f"good_{role}"].sum()):
            raise bad_amounts(name, role, f"{bad:,} missing, negative or unreadable values")
    totals = {key: sums[key].to_numpy(float) for key in sums if key.startswith(_WEIGHT_SUMS)}
    totals["count"] = sums["count" if "count" in sums else "rows"].to_numpy(float)
    # Where a file's statistics leave out NaN, an engine may skip the check above.
    for role, key in (("counts", "count"), ("weights", "weight")):
        if role in request.amounts and not np.isfinite(totals[key]).all():
            raise bad_amounts(request.amounts[role], role, "missing or infinite values")
    whole = "fractions" not in sums or not sums["fractions"].any()
    for key in {"count", "weighted", "unweighted"} & totals.keys() if whole else ():
        totals[key] = np.round(totals[key])
    coded = {name: encode(keys.iloc[:, at], name) for at, name in enumerate(request.keys)}
    return sum_by(coded, totals, whole, request)
