"""Delimited text: CSV, TSV and their kin."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.files.data_file import DataFile
from pathcat.data.files.encodings import decode, find_encoding
from pathcat.data.files.header import SAMPLE_ROWS, Header, find_header, unnamed
from pathcat.data.files.numerals import marks_shown
from pathcat.errors import LimitError, option

MOST_LOADED_BYTES = 2**30
STREAMING = "pathcat.fit streams larger files, given the extra: pip install 'pathcat[duckdb]'."
_DELIMITERS = "\t;|,"


@dataclass(frozen=True)
class Shape:
    """How a text file is laid out: `skipped` lines come before its data, header included.

    `file` is the file with what its first rows have shown.
    """

    delimiter: str
    header: Header
    skipped: int
    file: DataFile


def _rows(text: str, delimiter: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Each record, with the number of the line that it ends on."""
    lines = (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader = csv.reader(
        lines, delimiter=delimiter, strict=strict, skipinitialspace=delimiter != " "
    )
    return ((reader.line_num, row) for row in reader)


def _sample(text: str, delimiter: str, count: int) -> list[tuple[int, list[str]]]:
    found: list[tuple[int, list[str]]] = []
    try:
        found.extend(itertools.islice(_rows(text, delimiter), count))
    except csv.Error:  # The full reading reports it, with its line.
        return found
    return found


def find_shape(file: DataFile, text: str, wanted: Sequence[Name] | None) -> Shape:
    """Find the delimiter and the header from the start of the text."""
    declared = re.match(r'"?sep=(.)"?\n', text)
    given = "\t" if file.delimiter in ("tab", "\\t") else file.delimiter
    given = given or (declared and declared[1])
    if given and len(given) != 1:
        raise file.error(f"{option('delimiter')} must be one character, or 'tab', not {given!r}.")
    samples = {
        mark: _sample(text, mark, SAMPLE_ROWS + (file.header or 0)) for mark in given or _DELIMITERS
    }

    def evenness(mark: str) -> int:
        widths = Counter(len(row) for _, row in samples[mark] if len(row) > 1)
        return max(widths.values(), default=0)

    delimiter = max(samples, key=evenness)
    rows = [row for _, row in samples[delimiter]]
    if declared:
        rows[0] = []
    header = find_header(file, rows, wanted)
    marks = marks_shown(cell for row in rows[header.last + 1 :] for cell in row)
    found = replace(file, delimiter=delimiter, marks_seen=marks)
    return Shape(delimiter, header, samples[delimiter][header.last][0], found)


def with_newlines(text: str) -> str:
    """End every line alike, and drop what old programs put after the last."""
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\n\x1a")


def read_text(file: DataFile, wanted: Sequence[Name] | None) -> tuple[pd.DataFrame, DataFile]:
    """The columns as text, indexed by line; and the file with what they have shown."""
    if (size := file.path.stat().st_size) > MOST_LOADED_BYTES:
        raise LimitError(
            f"{file.name!r} holds {size / 2**30:.1f} GB of text, and at most "
            f"{MOST_LOADED_BYTES / 2**30:g} GB are loaded. {STREAMING}"
        )
    content = file.path.read_bytes()
    text = with_newlines(decode(file, content, find_encoding(file, content, wanted)))
    del content
    shape = find_shape(file, text, wanted)
    chosen = file.choose(shape.header.names, wanted, shape.header.aliases)
    body = "".join(text.split("\n", shape.skipped)[shape.skipped :])
    places = [place for _, place in chosen]
    frame = _regular_rows(body, shape, places)
    if frame is None:
        frame = _any_rows(file, body, shape, places)
    frame.index.name = "line"
    frame = frame[places].set_axis([name for name, _ in chosen], axis=1)
    return frame, shape.file


def _regular_rows(body: str, shape: Shape, places: list[int]) -> pd.DataFrame | None:
    """Parse quickly, if every line is one record of the header's width."""
    import pyarrow
    from pyarrow import csv as arrow_csv

    # Arrow would take these as text: a quote after a space, or one that the last line leaves open.
    is_spaced = ' "' in body and re.search(f'(^|{re.escape(shape.delimiter)}) +"', body, re.M)
    if is_spaced or body[body.rfind("\n") :].count('"') % 2 or not shape.delimiter.isascii():
        return None
    names = list(map(str, range(len(shape.header.names))))
    used = list(map(str, dict.fromkeys(places)))
    # Arrow's threads can abort an exiting process if they still hold a Python object.
    copy = pyarrow.BufferOutputStream()
    copy.write(body.encode())
    try:
        table = arrow_csv.read_csv(
            pyarrow.BufferReader(copy.getvalue()),
            arrow_csv.ReadOptions(column_names=names, block_size=2**24),
            arrow_csv.ParseOptions(delimiter=shape.delimiter, newlines_in_values='"' in body),
            arrow_csv.ConvertOptions(
                include_columns=used, column_types=dict.fromkeys(used, pyarrow.string())
            ),
        )
    except pyarrow.ArrowInvalid:
        return None
    if len(table) != body.count("\n") + 1:
        return None
    frame = table.to_pandas().rename(columns=int)
    frame.index = pd.RangeIndex(len(table)) + shape.skipped + 1
    suspects = np.flatnonzero(np.logical_and.reduce([frame[at].str.strip() == "" for at in frame]))
    lines = body.split("\n") if len(suspects) else []
    empty = [at for at in suspects if not lines[at].strip(f' "\t\xa0{shape.delimiter}')]
    return frame.drop(frame.index[empty])


def _any_rows(file: DataFile, body: str, shape: Shape, places: list[int]) -> pd.DataFrame:
    """Parse line by line: skip empty lines, and name the first that is broken."""
    names, used = shape.header.names, list(dict.fromkeys(places))
    width, named = len(names), max(at for at, name in enumerate(names) if name != unnamed(at)) + 1
    records, numbers, line = [], [], shape.skipped
    # Spaces after a closing quote are harmless, but the strict parser would refuse them.
    body = re.sub(rf'" +(?={re.escape(shape.delimiter)}|\n|$)', '"', body)
    try:
        for end, row in _rows(body, shape.delimiter, strict=True):
            start, line = line + 1, shape.skipped + end
            if not "".join(row).strip():
                continue
            if line > start:
                check_not_swallowed(shape, row, start, line)
            if len(row) < named or "".join(row[width:]).strip():
                raise file.error(
                    f"line {start:,} has {len(row)} fields, but the header on line {shape.skipped} "
                    f"has {width}. Remove any note below the data, and quote values that hold "
                    f"{shape.delimiter!r}."
                )
            records.append([row[place] if place < len(row) else "" for place in used])
            numbers.append(start)
    except csv.Error as error:
        raise file.error(
            f"line {line + 1:,} has a stray or unclosed quote, or a huge field ({error}). Fix it."
        ) from None
    return pd.DataFrame(records, numbers, used, dtype=object)


def check_not_swallowed(shape: Shape, row: list[str], first: int, last: int) -> None:
    """Refuse a record of several lines, if each of them would be a whole row but for the quotes."""
    lines, marks = shape.delimiter.join(row).split("\n"), len(shape.header.names) - 1
    if sum(line.count(shape.delimiter) >= marks for line in lines) > 0.8 * len(lines):
        raise shape.file.error(
            f"a quote opens on line {first:,} and closes only on line {last:,}, so the rows "
            "between would be read as one value. Remove these two quotes."
        )
