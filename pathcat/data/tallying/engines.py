"""Tally Polars, Arrow, DuckDB, Dask and Spark data where they live, through Narwhals."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Floats, Name
from pathcat.data.columns import find_columns
from pathcat.data.meaning.levels import as_ordered
from pathcat.data.meaning.variable import Mark
from pathcat.data.request import DataRequest
from pathcat.data.tallying.amounts import NEARLY_WHOLE, bad_amounts
from pathcat.data.tallying.counting import (
    NO_ROWS,
    Counted,
    check_cells,
    count_rows,
    encode,
    most_cells,
    sum_by,
)
from pathcat.errors import DataError, option

# How the names of the sums that come from weights begin. `Counted` lists them.
_WEIGHT_SUM_PREFIXES = ("weight", "square", "unweighted", "replicate", "unreplicated")


def count_in_engine(data: Any, request: DataRequest) -> Counted:
    """Run the group-by in the data's own engine. Only its cells come back."""
    request, columns = _resolve_columns(data, request)
    keys, sums = group_in_engine(data, request, columns)
    counted = counted_from(keys, sums, request)
    if not _is_arrow(data) and _as_narwhals(data).implementation.is_duckdb():
        return replace(counted, marks=dict.fromkeys(columns, Mark.ENUM))
    return counted


def collect_columns(data: Any, request: DataRequest) -> pd.DataFrame:
    """Bring the rows of the requested columns into pandas."""
    _, columns = _resolve_columns(data, request)
    aliases = _aliases(columns)
    frame = _select(data, columns, aliases)
    return _to_pandas(frame, aliases, _declared_orders(frame))


def _is_arrow(data: Any) -> bool:
    return hasattr(data, "num_rows")


def _as_narwhals(data: Any) -> Any:
    import narwhals

    frame = narwhals.from_native(data, pass_through=True)
    if not isinstance(frame, narwhals.DataFrame | narwhals.LazyFrame):
        raise DataError(
            f"The data are of type {type(data).__name__}. Give a path, or a pandas, Polars, Arrow, "
            "DuckDB, Dask or Spark frame. A table of counts goes through from_table."
        )
    return frame


def _resolve_columns(data: Any, request: DataRequest) -> tuple[DataRequest, dict[Name, str]]:
    """Spell out the request's patterns, and find the data's own name for each of its columns."""
    header = getattr(data, "column_names", None) if _is_arrow(data) else None
    if not header:
        header = _as_narwhals(data).collect_schema().names()
    request = request.resolved(header)
    positions = find_columns((*request.columns, *request.mentioned), header)
    return request, {name: header[position] for name, position in positions.items()}


def _aliases(columns: Mapping[Name, str]) -> dict[Name, str]:
    """Give the columns plain names of our own, so that no engine misreads one."""
    return {name: f"c{number}" for number, name in enumerate(columns)}


def _select(data: Any, columns: Mapping[Name, str], aliases: Mapping[Name, str]) -> Any:
    """Return a Narwhals frame of these columns, under their aliases."""
    import narwhals

    old_names = list(columns.values())
    new_names = list(aliases.values())
    pairs = list(zip(old_names, new_names, strict=True))
    if hasattr(data, "unify_dictionaries"):  # An Arrow table.
        return _as_narwhals(data.select(old_names).unify_dictionaries().rename_columns(new_names))
    frame = _as_narwhals(data)
    if frame.implementation.is_spark_like():
        quoted = ["`" + name.replace("`", "``") + "`" for name in old_names]
        return _as_narwhals(data.select(*quoted).toDF(*new_names))
    if hasattr(data, "npartitions"):  # A Dask frame.
        return _as_narwhals(data[old_names].rename(columns=dict(pairs)))
    # By position, as some engines would read a name such as "*" as a pattern.
    header = frame.collect_schema().names()
    if frame.implementation.is_duckdb():
        terms = [f"#{header.index(name) + 1} AS {alias}" for name, alias in pairs]
        return _as_narwhals(data.project(", ".join(terms)))
    if frame.implementation.is_polars():
        polars = narwhals.get_native_namespace(frame)
        terms = [polars.nth(header.index(name)).alias(alias) for name, alias in pairs]
        return _as_narwhals(data.select(terms))
    return frame.select(old_names).rename(dict(pairs))


def _declared_orders(frame: Any) -> dict[str, list[Any]]:
    """Return the levels of the columns whose type declares an order."""
    import narwhals

    schema = frame.collect_schema()
    orders = {
        name: list(dtype.categories) for name, dtype in schema.items() if dtype == narwhals.Enum
    }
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
    """Bring a frame into pandas, with only the columns in `orders` ordered, and undo `aliases`."""
    if hasattr(frame, "collect"):
        frame = frame.collect()
    result = frame.to_pandas()
    for alias in result:
        if result[alias].dtype == "category":
            result[alias] = result[alias].cat.as_unordered()
    for alias in orders.keys() & set(result):
        result[alias] = as_ordered(result[alias], orders[alias])
    return result.rename(columns={alias: name for name, alias in aliases.items()})


def group_in_engine(
    data: Any, request: DataRequest, columns: Mapping[Name, str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the distinct keys, and a frame of sums with a row for each.

    The sums are the number of "rows", and the totals of what `_terms_to_sum` names. Amounts that
    are stored as text are not summed. They come back among the keys, to be read as a loaded
    frame's are. So do those of people who are to be imputed.
    """
    import narwhals

    aliases = _aliases(columns)
    frame = _select(data, columns, aliases)
    schema = frame.collect_schema()
    dtypes = {name: schema[alias] for name, alias in aliases.items()}
    nested = [name for name in request.keys if dtypes[name].is_nested()]
    if nested:
        raise DataError(f"{nested[0]!r} holds lists or other containers. Give each row one value.")

    amount_columns = (*request.amounts.values(), *request.replicate_columns)
    if request.draws or any(dtypes[name] == narwhals.String for name in amount_columns):
        grouped = request.columns
        terms = {}
    else:
        _check_amount_types(request, dtypes)
        grouped = request.keys
        terms = _terms_to_sum(request, aliases)
    if terms:
        as_floats = {key: term.cast(narwhals.Float64) for key, term in terms.items()}
        frame = frame.with_columns(**as_floats)

    keys = [aliases[name] for name in grouped]
    sums = [narwhals.len().alias("rows"), *(narwhals.col(key).sum() for key in terms)]
    n_replicates = len(request.replicate_columns)
    # One cell past the limit is enough to show that there are too many.
    query = frame.group_by(keys).agg(sums).head(most_cells(n_replicates) + 1)
    cells = _to_pandas(query, {}, _declared_orders(frame))
    check_cells(len(cells), n_replicates)
    return cells[keys].set_axis(list(grouped), axis=1), cells[["rows", *terms]]


def _check_amount_types(request: DataRequest, dtypes: Mapping[Name, Any]) -> None:
    import narwhals

    for role, name in request.amounts.items():
        dtype = dtypes[name]
        if not (dtype.is_numeric() or dtype == narwhals.Boolean):
            raise DataError(
                f"The column {name!r}, given as {option(role)}, has the type {dtype}. "
                "Cast it to numbers."
            )


def _terms_to_sum(request: DataRequest, aliases: Mapping[Name, str]) -> dict[str, Any]:
    """Return an expression for what each row adds to each sum, as `row_amounts` does in pandas.

    Beside the sums of `Counted`, "good_counts" and "good_weights" count the rows whose amount is
    valid, and "fractions" those whose count is no whole number.
    """
    import narwhals

    terms = {}
    amounts: dict[str, Any] = {}
    for role, name in request.amounts.items():
        amount = narwhals.col(aliases[name]).cast(narwhals.Float64)
        amounts[role] = amount
        terms[f"good_{role}"] = ((amount >= 0) & (amount < float("inf"))).fill_null(False)

    count = amounts.get("counts", 1.0)
    if "counts" in amounts:
        is_fraction = (count - count.round()).abs() > NEARLY_WHOLE * count
        terms["count"] = count
        terms["fractions"] = is_fraction.fill_null(False)

    if "weights" in amounts:
        weight = amounts["weights"]
        is_blank = weight.is_null() | weight.is_nan().fill_null(True)
        weight = narwhals.when(is_blank).then(0.0).otherwise(weight)
        has_weight = (weight > 0).fill_null(False)
        terms["good_weights"] |= is_blank  # It is judged later, since its row may not be used.
        terms["unweighted"] = is_blank.cast(narwhals.Float64) * count
        if request.replicate_columns:
            replicate_aliases = [aliases[name] for name in request.replicate_columns]
            terms |= _replicate_terms(replicate_aliases, has_weight, count)
        terms["weight"] = weight * count
        terms["square"] = weight * weight * count
        terms["weighted"] = has_weight.cast(narwhals.Float64) * count
    return terms


def _replicate_terms(aliases: list[str], has_weight: Any, count: Any) -> dict[str, Any]:
    """Return the expressions for the sums that come from replicate weights."""
    import narwhals

    terms = {}
    is_unreplicated = has_weight
    for number, alias in enumerate(aliases):
        # A null would be skipped by the sum. Infinity spoils the sum, and so is reported.
        weight = narwhals.col(alias).cast(narwhals.Float64).fill_nan(None).fill_null(np.inf)
        terms[f"replicate_{number}"] = weight * count
        terms[f"replicate_square_{number}"] = weight * weight * count
        is_unreplicated = is_unreplicated & (weight == 0)
    terms["unreplicated"] = is_unreplicated.cast(narwhals.Float64) * count
    return terms


def counted_from(keys: pd.DataFrame, sums: pd.DataFrame, request: DataRequest) -> Counted:
    """Check what `group_in_engine` returned, and merge the keys that the engine kept apart."""
    if not len(keys):
        raise DataError(NO_ROWS)
    has_amounts_among_keys = keys.shape[1] > len(request.keys)
    if has_amounts_among_keys:
        columns = {name: keys.iloc[:, index] for index, name in enumerate(request.columns)}
        counted = count_rows(columns, request, repeats=sums["rows"].to_numpy(float))
        return _with_sorted_values(counted)

    totals = _checked_totals(sums, request)
    whole = "fractions" not in sums or not sums["fractions"].any()
    if whole:
        for key in totals.keys() & {"count", "weighted", "unweighted"}:
            totals[key] = np.round(totals[key])
    coded = {name: encode(keys.iloc[:, index], name) for index, name in enumerate(request.keys)}
    return _with_sorted_values(sum_by(coded, totals, whole, request))


def _with_sorted_values(counted: Counted) -> Counted:
    """Sort each column's values, so that a message lists them alike in every run.

    They were numbered as they first came, and an engine returns its groups in no fixed order.
    """
    columns = dict(counted.columns)
    for name, column in counted.columns.items():
        values = column.values[1:]  # Without the placeholder for missing, which stays first.
        if column.ordered or values.is_monotonic_increasing:
            continue
        if values.dtype == object:  # It may mix types that cannot be compared.
            values = values.map(str)
        order = np.append(0, values.argsort() + 1)
        new_codes = order.argsort().astype(column.codes.dtype)
        columns[name] = replace(column, codes=new_codes[column.codes], values=column.values[order])
    return replace(counted, columns=columns)


def _checked_totals(sums: pd.DataFrame, request: DataRequest) -> dict[str, Floats]:
    """Pick out the sums that `Counted` holds, and refuse them if any amount was bad."""
    for role, name in request.amounts.items():
        n_bad = int(sums["rows"].sum() - sums[f"good_{role}"].sum())
        if n_bad:
            raise bad_amounts(name, role, f"{n_bad:,} missing, negative or unreadable values")
    totals = {
        key: sums[key].to_numpy(float) for key in sums if key.startswith(_WEIGHT_SUM_PREFIXES)
    }
    count_key = "count" if "count" in sums else "rows"
    totals["count"] = sums[count_key].to_numpy(float)
    # Where a file's statistics leave out NaN, an engine may skip the check above.
    for role, key in (("counts", "count"), ("weights", "weight")):
        if role in request.amounts and not np.isfinite(totals[key]).all():
            raise bad_amounts(request.amounts[role], role, "missing or infinite values")
    return totals
