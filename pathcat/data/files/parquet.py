"""Parquet files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd

from pathcat.arrays import Name
from pathcat.data.files.data_file import DataFile
from pathcat.data.files.text import STREAMING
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
        for column, levels in declared_orders(opened, list(stored)).items():
            stored[column] = as_ordered(stored[column], levels)
    return stored[[column for _, column in chosen]].set_axis([name for name, _ in chosen], axis=1)


def declared_orders(opened: Any, columns: Sequence[str]) -> dict[str, list[Any]]:
    """The levels of each ordered categorical, as its row groups list them."""
    schema, orders = opened.schema_arrow, {}
    for column in (name for name in columns if getattr(schema.field(name).type, "ordered", False)):
        batch = next(opened.iter_batches(1, columns=[column]), None)
        orders[column] = batch.column(0).dictionary.to_pylist() if batch else []
    return orders
