"""Tally Parquet and text files that may not fit in memory, with DuckDB."""

import csv
import glob
import importlib.util
import itertools
import re
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.files import numerals
from pathcat.data.files.cleaning import MISSING_MARKERS, clean
from pathcat.data.files.data_file import DataFile
from pathcat.data.files.delimited import Shape, check_not_swallowed, find_shape, with_newlines
from pathcat.data.files.encodings import decode, find_encoding
from pathcat.data.files.parquet import declared_orders, parquet_file
from pathcat.data.meaning.levels import as_ordered
from pathcat.data.meaning.spelling import tidy_text
from pathcat.data.request import DataRequest
from pathcat.data.tallying.counting import Counted
from pathcat.data.tallying.engines import counted_from, group_in_engine
from pathcat.errors import option

STREAMED_BYTES = 2**27
STREAMED_ROWS = 2_000_000
_HEAD_BYTES = 2**23


def should_stream(file: DataFile) -> bool:
    """Whether the file is large, and DuckDB is there to stream it."""
    if (
        file.split
        or file.kind not in ("text", "parquet")
        or importlib.util.find_spec("duckdb") is None
    ):
        return False
    if file.kind == "text":
        return file.path.stat().st_size > STREAMED_BYTES
    with parquet_file(file) as opened:
        return bool(opened.metadata.num_rows > STREAMED_ROWS)


def stream(file: DataFile, request: DataRequest) -> Counted:
    """Group the file's rows in DuckDB, and tidy the distinct values that come back."""
    import duckdb

    with (
        tempfile.TemporaryDirectory() as folder,
        duckdb.connect(config={"temp_directory": folder}) as db,
    ):
        db.execute("SET enable_progress_bar = false")
        try:
            if file.kind == "parquet":
                keys, sums, request = _group_parquet(db, file, request)
            else:
                keys, sums, request, file = _group_text(db, file, request, Path(folder))
        except duckdb.Error as error:
            cause = " ".join(str(error).split("Possible")[0].split())[:300]
            raise file.error(f"{cause} Correct the file, or convert it to Parquet.") from error
    return counted_from(clean(file, keys, sums["rows"].to_numpy(float)), sums, request)


def _group_parquet(
    db: Any, file: DataFile, request: DataRequest
) -> tuple[pd.DataFrame, pd.DataFrame, DataRequest]:
    with parquet_file(file) as opened:
        header = opened.schema_arrow.names
        request = request.resolved(file.renamed(header))
        places = _places(file, header, request)
        orders = declared_orders(opened, [header[places[name]] for name in request.keys])
    relation = db.read_parquet(glob.escape(str(file.path)))
    columns = {name: relation.columns[place] for name, place in places.items()}
    keys, sums = group_in_engine(relation, request, columns)
    for name in (name for name in request.keys if header[places[name]] in orders):
        keys[name] = as_ordered(keys[name], orders[header[places[name]]])
    return keys, sums, request


def _places(
    file: DataFile, header: list[str], request: DataRequest, aliases: Sequence[Sequence[str]] = ()
) -> dict[Name, int]:
    places = dict(file.choose(header, (*request.columns, *request.mentioned), aliases))
    return {name: places[name] for name in request.columns}


def _group_text(
    db: Any, file: DataFile, request: DataRequest, folder: Path
) -> tuple[pd.DataFrame, pd.DataFrame, DataRequest, DataFile]:
    with file.path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    encoding = find_encoding(file, head, request.columns)
    text = with_newlines(decode(file, head, encoding, whole=False))
    shape = find_shape(file, text, request.columns)
    header, preamble = shape.header.names, text.split("\n", shape.skipped)[: shape.skipped]
    request = request.resolved(file.renamed(header, shape.header.aliases))
    places = _places(file, header, request, shape.header.aliases)
    columns = {name: f"c{place}" for name, place in places.items()}
    # DuckDB reads UTF-8 with one kind of line end, and skips records rather than lines.
    is_plain = encoding.startswith("utf-8") and not any(line.count('"') % 2 for line in preamble)
    is_plain &= len(set(re.findall(rb"\r\n?|\n", head[: 2**20].rstrip(b"\r")))) == 1
    path = file.path if is_plain else _plain_copy(file, encoding, shape.skipped, folder)
    every = [f"c{place}" for place in range(len(header))]
    relation = db.read_csv(
        glob.escape(str(path)),
        auto_detect=False,
        header=False,
        skiprows=shape.skipped if is_plain else 0,
        sep=shape.delimiter,
        quotechar='"',
        escapechar='"',
        columns=dict.fromkeys(every, "VARCHAR"),
    )
    is_filled = " OR ".join(f"trim({column}) <> ''" for column in [*columns.values(), *every[:50]])
    # DuckDB leaves the quotes on a value that several spaces precede.
    unquoted = r"""regexp_replace({}, '^ +"(.*)" *$', '\1')""" if b'  "' in head else "{}"
    terms = {column: unquoted.format(column) for column in columns.values()}
    for name in request.amounts.values():
        terms[columns[name]] = _as_number(shape.file, relation, columns[name], name, "-1")
    for name in request.replicate_columns:
        terms[columns[name]] = _as_number(shape.file, relation, columns[name], name, "NULL")
    selected = ", ".join(f"{term} AS {column}" for column, term in terms.items())
    keys, sums = group_in_engine(relation.filter(is_filled).project(selected), request, columns)
    if _quoted_lines(path) > sums["rows"].sum() + (shape.skipped if is_plain else 0):
        _check_long_records(path, shape, shape.skipped if is_plain else 0)
    return keys, sums, request, shape.file


def _quoted_lines(path: Path) -> int:
    """The number of lines in a file that has quotes; with none, no record can span several."""
    lines, has_quotes, last = 0, False, b""
    with path.open("rb") as stream:
        while chunk := stream.read(_HEAD_BYTES):
            lines, has_quotes, last = lines + chunk.count(b"\n"), has_quotes or b'"' in chunk, chunk
    return has_quotes * (lines + (not last.endswith(b"\n")))


def _check_long_records(path: Path, shape: Shape, skipped: int) -> None:
    with path.open(encoding="utf-8", errors="replace") as lines, suppress(csv.Error):
        reader = csv.reader(itertools.islice(lines, skipped, None), delimiter=shape.delimiter)
        last = shape.skipped
        for row in reader:
            first, last = last + 1, shape.skipped + reader.line_num
            if last > first:
                check_not_swallowed(shape, row, first, last)


def _as_number(file: DataFile, relation: Any, column: str, name: Name, bad: str) -> str:
    """SQL for a column of counts or weights. A value unlike the first rows' becomes `bad`."""
    first = {
        tidy_text(text or "") for (text,) in relation.limit(100_000).project(column).fetchall()
    }
    texts = sorted(filter(numerals.is_number, first))
    mark, form = numerals.decimal_mark(file, name, texts), r"-?\d+"
    if file.decimal or not all(map(str.isdigit, texts)):
        form = numerals.FORMS[mark].pattern.replace("'", "''")
    value = f"trim(replace(replace({column}, chr(160), ' '), chr(8239), ' '), ' ' || chr(9))"
    digits = f"replace(regexp_replace({value}, '[^-+0-9eE{mark}]', '', 'g'), '{mark}', '.')"
    is_valid = f"regexp_full_match({value}, '{form}') AND NOT contains({value}, '−')"
    is_given = f"NOT regexp_full_match(lower({value}), '{MISSING_MARKERS}')"
    return f"CASE WHEN {is_valid} THEN {digits}::DOUBLE WHEN {is_given} THEN {bad} END"


def _plain_copy(file: DataFile, encoding: str, skipped: int, folder: Path) -> Path:
    """The lines of data alone, in UTF-8."""
    copy = folder / "plain.csv"
    try:
        with (
            file.path.open(encoding=encoding) as source,
            copy.open("w", encoding="utf-8") as target,
        ):
            target.writelines(itertools.islice(source, skipped, None))
    except UnicodeError:
        problem = f"it is not valid {encoding}. Give the right {option('encoding')}."
        raise file.error(problem) from None
    return copy
