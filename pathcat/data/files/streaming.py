"""Tally Parquet and text files that may not fit in memory, with DuckDB."""

import glob
import importlib.util
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from pathcat.arrays import Name
from pathcat.data.counting import Counted
from pathcat.data.engines import counted_from, group_in_engine
from pathcat.data.files import numerals
from pathcat.data.files.cleaning import clean
from pathcat.data.files.encodings import decode, find_encoding
from pathcat.data.files.header import column_names
from pathcat.data.files.parquet import as_ordered, declared_orders, parquet_file
from pathcat.data.files.source import DataFile
from pathcat.data.files.text import find_shape, with_newlines
from pathcat.data.request import Request, tidy_text
from pathcat.errors import option

STREAMED_BYTES = 2**27
STREAMED_ROWS = 2_000_000
_HEAD_BYTES = 2**23


def should_stream(file: DataFile) -> bool:
    """Whether the file is large, and DuckDB is there to stream it."""
    if file.kind not in ("text", "parquet") or importlib.util.find_spec("duckdb") is None:
        return False
    if file.kind == "text":
        return file.path.stat().st_size > STREAMED_BYTES
    with parquet_file(file) as opened:
        return bool(opened.metadata.num_rows > STREAMED_ROWS)


def stream(file: DataFile, request: Request) -> Counted:
    """Group the file's rows in DuckDB, and tidy the distinct values that come back."""
    import duckdb

    with (
        tempfile.TemporaryDirectory() as folder,
        duckdb.connect(config={"temp_directory": folder}) as db,
    ):
        db.execute("SET enable_progress_bar = false")
        try:
            if file.kind == "parquet":
                keys, sums = _group_parquet(db, file, request)
            else:
                keys, sums, file = _group_text(db, file, request, Path(folder))
        except duckdb.Error as error:
            cause = " ".join(str(error).split("Possible")[0].split())[:300]
            raise file.error(f"{cause} Correct the file, or convert it to Parquet.") from error
    return counted_from(clean(file, keys, sums["rows"].to_numpy(float)), sums, request)


def _group_parquet(db: Any, file: DataFile, request: Request) -> tuple[pd.DataFrame, pd.DataFrame]:
    with parquet_file(file) as opened:
        header = opened.schema_arrow.names
        file.choose(header, request.mentioned)
        places = dict(file.choose(header, request.columns))
        orders = declared_orders(opened, [header[places[name]] for name in request.keys])
    relation = db.read_parquet(glob.escape(str(file.path)))
    keys, sums = group_in_engine(
        relation, request, {n: relation.columns[at] for n, at in places.items()}
    )
    for name in (name for name in request.keys if header[places[name]] in orders):
        keys[name] = as_ordered(keys[name], orders[header[places[name]]])
    return keys, sums


def _group_text(
    db: Any, file: DataFile, request: Request, folder: Path
) -> tuple[pd.DataFrame, pd.DataFrame, DataFile]:
    with file.path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    encoding = find_encoding(file, head, request.columns)
    shape = find_shape(
        file, with_newlines(decode(file, head, encoding, whole=False)), request.columns
    )
    file, header = replace(file, delimiter=shape.delimiter), column_names(shape.header)
    file.choose(header, request.mentioned)
    columns = {name: f"c{place}" for name, place in file.choose(header, request.columns)}
    every = [f"c{place}" for place in range(len(header))]
    relation = db.read_csv(
        glob.escape(
            str(file.path if encoding.startswith("utf-8") else _as_utf8(file, encoding, folder))
        ),
        auto_detect=False,
        header=False,
        skiprows=shape.skipped,
        sep=shape.delimiter,
        quotechar='"',
        escapechar='"',
        columns=dict.fromkeys(every, "VARCHAR"),
    )
    used = list(dict.fromkeys(columns.values()))
    is_filled = " OR ".join(f"trim({column}) <> ''" for column in [*used, *every[:50]])
    amounts = {
        columns[name]: _as_number(file, relation, columns[name], name)
        for name in request.amounts.values()
    }
    selected = ", ".join(f"{amounts.get(column, column)} AS {column}" for column in used)
    return *group_in_engine(relation.filter(is_filled).project(selected), request, columns), file


def _as_number(file: DataFile, relation: Any, column: str, name: Name) -> str:
    """SQL for a column of counts or weights. A value unlike the first rows' becomes NULL."""
    first = {
        tidy_text(text or "") for (text,) in relation.limit(100_000).project(column).fetchall()
    }
    mark = numerals.decimal_marks(file, {0: (name, sorted(filter(numerals.is_number, first)))})[0]
    form = numerals.FORMS[mark].pattern.replace("'", "''")
    digits = f"replace(regexp_replace({column}, '[^-+0-9eE{mark}]', '', 'g'), '{mark}', '.')"
    is_valid = f"regexp_full_match(trim({column}), '{form}') AND NOT contains({column}, '−')"
    return f"CASE WHEN {is_valid} THEN {digits}::DOUBLE END"


def _as_utf8(file: DataFile, encoding: str, folder: Path) -> Path:
    copy = folder / "utf8.csv"
    try:
        with (
            file.path.open(encoding=encoding) as source,
            copy.open("w", encoding="utf-8") as target,
        ):
            shutil.copyfileobj(source, target)
    except UnicodeError:
        raise file.error(
            f"it is not valid {encoding}. Give the right {option('encoding')}."
        ) from None
    return copy
