"""Parquet files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.files.data_file import DataFile
from pathcat.data.files.delimited import STREAMING
from pathcat.data.meaning.levels import as_ordered


@contextmanager
def parquet_file(file: DataFile) -> Iterator[Any]:
    """Open the file with Arrow, naming it in any error."""
    import pyarrow
    from pyarrow import parquet

    try:
        with parquet.ParquetFile(file.path) as opened:
            yield opened
    except pyarrow.ArrowException as error:
        raise file.error(f"it is damaged, or not Parquet ({error}). Write it again.") from error


def read_parquet(file: DataFile, wanted: Sequence[Name] | None) -> pd.DataFrame:
    """The columns, with any ordered categories."""
    with parquet_file(file) as opened:
        header = opened.schema_arrow.names
        chosen = [(name, header[at]) for name, at in file.choose(header, wanted)]
        file.check_size(opened.metadata.num_rows, len(chosen), STREAMING)
        stored = opened.read([column for _, column in chosen]).to_pandas(ignore_metadata=True)
        orders = declared_orders(opened, list(stored))
    for column in (name for name in stored if stored[name].dtype == "category"):
        unordered = stored[column].cat.as_unordered()
        stored[column] = as_ordered(unordered, orders[column]) if column in orders else unordered
    return stored[[column for _, column in chosen]].set_axis([name for name, _ in chosen], axis=1)


def declared_orders(opened: Any, columns: Sequence[str]) -> dict[str, list[Any]]:
    """The levels of each ordered categorical, as its row groups list them."""
    schema, orders = opened.schema_arrow, {}
    chunks = opened.metadata.row_group(0).to_dict()["columns"] if opened.num_row_groups else []
    # With no dictionary on disk, Arrow makes one up in the order in which the values appear.
    kept = {chunk["path_in_schema"] for chunk in chunks if chunk["has_dictionary_page"]}
    for column in (
        n for n in columns if n in kept and getattr(schema.field(n).type, "ordered", False)
    ):
        batch = next(opened.iter_batches(1, columns=[column]), None)
        orders[column] = batch.column(0).dictionary.to_pylist() if batch else []
    return orders
