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
    """Read the wanted columns, and keep the order of any ordered categories."""
    with parquet_file(file) as opened:
        header = opened.schema_arrow.names
        chosen = file.choose(header, wanted)
        names = [name for name, _ in chosen]
        stored_names = [header[position] for _, position in chosen]
        file.check_size(opened.metadata.num_rows, len(chosen), STREAMING)
        frame = opened.read(stored_names).to_pandas(ignore_metadata=True)
        orders = declared_orders(opened, list(frame))
    for column in frame:
        if frame[column].dtype == "category":
            values = frame[column].cat.as_unordered()
            if column in orders:
                values = as_ordered(values, orders[column])
            frame[column] = values
    return frame[stored_names].set_axis(names, axis=1)


def declared_orders(opened: Any, columns: Sequence[str]) -> dict[str, list[Any]]:
    """Return the levels of each ordered categorical, as its row groups list them."""
    schema = opened.schema_arrow
    if opened.num_row_groups == 0:
        return {}
    chunks = opened.metadata.row_group(0).to_dict()["columns"]
    # With no dictionary on disk, Arrow makes one up in the order in which the values appear.
    with_dictionary = {chunk["path_in_schema"] for chunk in chunks if chunk["has_dictionary_page"]}
    orders = {}
    for column in columns:
        if column in with_dictionary and getattr(schema.field(column).type, "ordered", False):
            batch = next(opened.iter_batches(1, columns=[column]), None)
            orders[column] = batch.column(0).dictionary.to_pylist() if batch else []
    return orders
