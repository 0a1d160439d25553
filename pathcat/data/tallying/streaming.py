"""Tally Parquet and text files that may not fit in memory, with DuckDB."""

import csv
import glob
import importlib.util
import itertools
import re
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.files import numerals
from pathcat.data.files.cleaning import MISSING_MARKERS, clean
from pathcat.data.files.data_file import DataFile
from pathcat.data.files.delimited import (
    TextLayout,
    check_multiline_record,
    find_layout,
    with_newlines,
)
from pathcat.data.files.encodings import decode, find_encoding
from pathcat.data.files.parquet import declared_orders, parquet_file
from pathcat.data.meaning.levels import as_ordered
from pathcat.data.meaning.spelling import tidy_text
from pathcat.data.request import DataRequest
from pathcat.data.tallying.counting import Counted
from pathcat.data.tallying.engines import counted_from, group_in_engine
from pathcat.errors import option

# Larger files are streamed (docs/performance.md). Smaller ones load easily, which is a judgement.
STREAMED_BYTES = 2**27  # Of a text file.
STREAMED_ROWS = 2_000_000  # Of a Parquet file.

# How much of a text file is looked at to learn its form. Each is a judgement of cost against risk.
_HEAD_BYTES = 2**23  # For its encoding, delimiter and header.
_BYTES_FOR_LINE_ENDS = 2**20  # For whether its lines all end alike.
_ROWS_FOR_NUMBER_FORMAT = 100_000  # For the decimal mark of its counts and weights.
_COLUMNS_FOR_BLANK_ROWS = 50  # For whether a row is blank, beside the columns that are used.

_LONGEST_CAUSE = 300  # Characters of DuckDB's error that are quoted: a few lines.


def should_stream(file: DataFile) -> bool:
    """Whether the file is large, and DuckDB is there to stream it."""
    if file.split or file.kind not in ("text", "parquet"):
        return False
    if importlib.util.find_spec("duckdb") is None:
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
                grouped = _group_parquet(db, file, request)
            else:
                grouped = _group_text(db, file, request, Path(folder))
        except duckdb.Error as error:
            # From "Possible" on, the message suggests DuckDB's own options.
            words = str(error).split("Possible")[0].split()
            cause = " ".join(words)[:_LONGEST_CAUSE]
            raise file.error(f"{cause} Correct the file, or convert it to Parquet.") from error
    keys = clean(grouped.file, grouped.keys, grouped.sums["rows"].to_numpy(float))
    return counted_from(keys, grouped.sums, grouped.request)


class _Grouped(NamedTuple):
    """What `group_in_engine` returned for a file, and what was learned on the way."""

    keys: pd.DataFrame
    sums: pd.DataFrame
    request: DataRequest  # With its patterns spelt out.
    file: DataFile  # With what its first rows have shown.


def _group_parquet(db: Any, file: DataFile, request: DataRequest) -> _Grouped:
    with parquet_file(file) as opened:
        header = opened.schema_arrow.names
        request = request.resolved(file.renamed(header))
        positions = _column_positions(file, header, request)
        names_in_file = {name: header[positions[name]] for name in request.keys}
        orders = declared_orders(opened, list(names_in_file.values()))
        zones = {field.name: getattr(field.type, "tz", None) for field in opened.schema_arrow}
    relation = db.read_parquet(glob.escape(str(file.path)))
    columns = {name: relation.columns[position] for name, position in positions.items()}
    keys, sums = group_in_engine(relation, request, columns)
    for name, name_in_file in names_in_file.items():
        if name_in_file in orders:
            keys[name] = as_ordered(keys[name], orders[name_in_file])
        if zones[name_in_file]:  # DuckDB shows times in this machine's zone, and not the file's.
            keys[name] = keys[name].dt.tz_convert(zones[name_in_file])
    return _Grouped(keys, sums, request, file)


def _column_positions(
    file: DataFile, header: list[str], request: DataRequest, aliases: Sequence[Sequence[str]] = ()
) -> dict[Name, int]:
    """Find the columns that are read, and check that the merely mentioned ones exist."""
    positions = dict(file.choose(header, (*request.columns, *request.mentioned), aliases))
    return {name: positions[name] for name in request.columns}


def _group_text(db: Any, file: DataFile, request: DataRequest, folder: Path) -> _Grouped:
    """Learn a text file's layout from its head, then read it all as text and group it."""
    with file.path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES)
    encoding = find_encoding(file, head, request.columns)
    text = with_newlines(decode(file, head, encoding, whole=False))
    shape = find_layout(file, text, request.columns)
    header = shape.header.names
    request = request.resolved(file.renamed(header, shape.header.aliases))
    positions = _column_positions(file, header, request, shape.header.aliases)
    columns = {name: f"c{position}" for name, position in positions.items()}
    all_columns = [f"c{position}" for position in range(len(header))]

    preamble = text.split("\n", shape.skipped)[: shape.skipped]
    if _is_plain(head, encoding, preamble):
        path = file.path
        n_skipped = shape.skipped
    else:
        path = _plain_copy(file, encoding, shape.skipped, folder)
        n_skipped = 0
    relation = db.read_csv(
        glob.escape(str(path)),
        auto_detect=False,
        header=False,
        skiprows=n_skipped,
        sep=shape.delimiter,
        quotechar='"',
        escapechar='"',
        columns=dict.fromkeys(all_columns, "VARCHAR"),
    )

    looked_at = [*columns.values(), *all_columns[:_COLUMNS_FOR_BLANK_ROWS]]
    is_filled = " OR ".join(f"trim({column}) <> ''" for column in looked_at)
    selection = _selection_sql(shape.file, relation, request, columns, head)
    keys, sums = group_in_engine(relation.filter(is_filled).project(selection), request, columns)
    # With more lines than records, a stray quote may have swallowed some rows.
    if _count_lines_if_quoted(path) > sums["rows"].sum() + n_skipped:
        _check_long_records(path, shape, n_skipped)
    return _Grouped(keys, sums, request, shape.file)


def _is_plain(head: bytes, encoding: str, preamble: Sequence[str]) -> bool:
    """Whether DuckDB can read the file as it is. `preamble` holds the lines before the data.

    DuckDB reads UTF-8 with one kind of line end. It skips records rather than lines, so no line
    of the preamble may leave a quote open.
    """
    if not encoding.startswith("utf-8"):
        return False
    if any(line.count('"') % 2 for line in preamble):
        return False
    sample = head[:_BYTES_FOR_LINE_ENDS].rstrip(b"\r")  # The cut may fall inside a "\r\n".
    line_ends = set(re.findall(rb"\r\n?|\n", sample))
    return len(line_ends) == 1


def _selection_sql(
    file: DataFile, relation: Any, request: DataRequest, columns: Mapping[Name, str], head: bytes
) -> str:
    """Return SQL that selects the keys as text, and the counts and weights as numbers."""
    terms = {}
    # DuckDB leaves the quotes on a value that several spaces precede.
    has_spaced_quotes = b'  "' in head
    for column in columns.values():
        if has_spaced_quotes:
            terms[column] = rf"""regexp_replace({column}, '^ +"(.*)" *$', '\1')"""
        else:
            terms[column] = column
    # What cannot be read becomes a value that the later checks refuse.
    for name in request.amounts.values():
        column = columns[name]
        terms[column] = _number_sql(file, relation, column, name, unreadable="-1")
    for name in request.replicate_columns:
        column = columns[name]
        terms[column] = _number_sql(file, relation, column, name, unreadable="NULL")
    return ", ".join(f"{term} AS {column}" for column, term in terms.items())


def _count_lines_if_quoted(path: Path) -> int:
    """Count a file's lines. Return 0 if it has no quotes, as no record can then span several."""
    n_lines = 0
    has_quotes = False
    last_chunk = b""
    with path.open("rb") as stream:
        while chunk := stream.read(_HEAD_BYTES):
            n_lines += chunk.count(b"\n")
            has_quotes = has_quotes or b'"' in chunk
            last_chunk = chunk
    if not has_quotes:
        return 0
    return n_lines if last_chunk.endswith(b"\n") else n_lines + 1


def _check_long_records(path: Path, shape: TextLayout, n_skipped: int) -> None:
    """Check each record that spans several lines. Lines are numbered as in the user's own file."""
    with path.open(encoding="utf-8", errors="replace") as lines, suppress(csv.Error):
        reader = csv.reader(itertools.islice(lines, n_skipped, None), delimiter=shape.delimiter)
        last_line = shape.skipped
        for row in reader:
            first_line = last_line + 1
            last_line = shape.skipped + reader.line_num
            if last_line > first_line:
                check_multiline_record(shape, row, first_line, last_line)


def _number_sql(file: DataFile, relation: Any, column: str, name: Name, unreadable: str) -> str:
    """Return SQL that reads a column of counts or weights as numbers.

    The first rows show how its numbers are written. A value that is written otherwise becomes
    `unreadable`, and a missing one NULL.
    """
    first_rows = relation.limit(_ROWS_FOR_NUMBER_FORMAT).project(column).fetchall()
    first_texts = {tidy_text(text or "") for (text,) in first_rows}
    numbers = sorted(text for text in first_texts if numerals.is_number(text))
    mark = numerals.decimal_mark(file, name, numbers)
    if file.decimal or not all(text.isdigit() for text in numbers):
        pattern = numerals.NUMBER_PATTERNS[mark].pattern.replace("'", "''")
    else:
        pattern = r"-?\d+"
    # Characters 160 and 8239 are no-break spaces, and 9 is the tab.
    value = f"trim(replace(replace({column}, chr(160), ' '), chr(8239), ' '), ' ' || chr(9))"
    digits = f"replace(regexp_replace({value}, '[^-+0-9eE{mark}]', '', 'g'), '{mark}', '.')"
    is_valid = f"regexp_full_match({value}, '{pattern}') AND NOT contains({value}, '−')"
    is_given = f"NOT regexp_full_match(lower({value}), '{MISSING_MARKERS}')"
    return f"CASE WHEN {is_valid} THEN {digits}::DOUBLE WHEN {is_given} THEN {unreadable} END"


def _plain_copy(file: DataFile, encoding: str, n_skipped: int, folder: Path) -> Path:
    """Copy the lines of data alone into the folder, in UTF-8, and return the copy's path."""
    copy = folder / "plain.csv"
    try:
        with (
            file.path.open(encoding=encoding) as source,
            copy.open("w", encoding="utf-8") as target,
        ):
            target.writelines(itertools.islice(source, n_skipped, None))
    except UnicodeError:
        problem = f"it is not valid {encoding}. Give the right {option('encoding')}."
        raise file.error(problem) from None
    return copy
