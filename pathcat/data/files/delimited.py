"""Delimited text: CSV, TSV and their kin."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Name
from pathcat.data.files.data_file import DataFile
from pathcat.data.files.encodings import decode, find_encoding
from pathcat.data.files.header import SAMPLE_ROWS, Header, find_header, placeholder_name
from pathcat.data.files.numerals import marks_shown
from pathcat.errors import LimitError, option

# Text takes several times its size once it is loaded. A judgement, listed in docs/performance.md.
MOST_LOADED_BYTES = 2**30
STREAMING = 'pathcat.fit streams larger files, given the extra: pip install "pathcat[duckdb]".'
# A tie goes to the first. The comma is last, since it also occurs in numbers.
_DELIMITERS = ("\t", ";", "|", ",")
# Arrow parses so much at a time. It is large, so that a long record fits. A judgement.
_ARROW_BLOCK_BYTES = 2**24
# If over this share of a record's lines are as wide as the header, they were rows. A judgement.
_WHOLE_ROW_SHARE = 0.8


@dataclass(frozen=True)
class TextLayout:
    """How a text file is laid out: `skipped` lines come before its data, header included.

    `file` is the file with what its first rows have shown.
    """

    delimiter: str
    header: Header
    skipped: int
    file: DataFile


class _Record(NamedTuple):
    """One row of the table, which may take several lines if a quoted value does."""

    last_line: int
    fields: list[str]


def read_text(file: DataFile, wanted: Sequence[Name] | None) -> tuple[pd.DataFrame, DataFile]:
    """Return the columns as text, indexed by line; and the file with what they have shown."""
    n_bytes = file.path.stat().st_size
    if n_bytes > MOST_LOADED_BYTES:
        raise LimitError(
            f"{file.name!r} holds {n_bytes / 2**30:.1f} GB of text, and at most "
            f"{MOST_LOADED_BYTES / 2**30:g} GB are loaded. {STREAMING}"
        )
    content = file.path.read_bytes()
    encoding = find_encoding(file, content, wanted)
    text = with_newlines(decode(file, content, encoding))
    del content

    shape = find_layout(file, text, wanted)
    chosen = file.choose(shape.header.names, wanted, shape.header.aliases)
    names = [name for name, _ in chosen]
    positions = [position for _, position in chosen]
    body = _after_lines(text, shape.skipped)
    frame = _parse_with_arrow(body, shape, positions)
    if frame is None:
        frame = _parse_line_by_line(file, body, shape, positions)
    frame.index.name = "line"
    return frame[positions].set_axis(names, axis=1), shape.file


def with_newlines(text: str) -> str:
    """End every line alike, and drop what old programs put after the last."""
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\n\x1a")


def find_layout(file: DataFile, text: str, wanted: Sequence[Name] | None) -> TextLayout:
    """Find the delimiter and the header from the start of the text."""
    declaration = re.match(r'"?sep=(.)"?\n', text)  # A first line such as "sep=;".
    n_records = SAMPLE_ROWS + (file.header or 0)
    samples = {
        candidate: _first_records(text, candidate, n_records)
        for candidate in _candidate_delimiters(file, declaration)
    }
    delimiter = max(samples, key=lambda candidate: _count_of_commonest_width(samples[candidate]))
    records = samples[delimiter]

    rows = [record.fields for record in records]
    if declaration:
        rows[0] = []
    header = find_header(file, rows, wanted)
    marks_seen = marks_shown(itertools.chain.from_iterable(rows[header.last + 1 :]))
    return TextLayout(
        delimiter,
        header,
        skipped=records[header.last].last_line,
        file=replace(file, delimiter=delimiter, marks_seen=marks_seen),
    )


def _candidate_delimiters(file: DataFile, declaration: re.Match[str] | None) -> Sequence[str]:
    """Return the delimiter that the user gives or the file declares, or else the usual ones."""
    given = "\t" if file.delimiter in ("tab", "\\t") else file.delimiter
    if not given and declaration:
        given = declaration[1]
    if not given:
        return _DELIMITERS
    if len(given) != 1:
        raise file.error(f"{option('delimiter')} must be one character, or 'tab', not {given!r}.")
    return list(given)


def _count_of_commonest_width(records: Sequence[_Record]) -> int:
    """Count the records that have the commonest number of fields, among those with several."""
    widths = Counter(len(record.fields) for record in records if len(record.fields) > 1)
    return max(widths.values(), default=0)


def _records(text: str, delimiter: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Give the number of the line on which each record ends, and its fields."""
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader = csv.reader(
        lines, delimiter=delimiter, strict=strict, skipinitialspace=delimiter != " "
    )
    return ((reader.line_num, fields) for fields in reader)


def _first_records(text: str, delimiter: str, n_records: int) -> list[_Record]:
    records = []
    with suppress(csv.Error):  # The full reading reports it, with its line.
        for last_line, fields in itertools.islice(_records(text, delimiter), n_records):
            records.append(_Record(last_line, fields))
    return records


def _after_lines(text: str, n_lines: int) -> str:
    pieces = text.split("\n", n_lines)
    return pieces[n_lines] if len(pieces) > n_lines else ""


def _parse_with_arrow(body: str, shape: TextLayout, positions: list[int]) -> pd.DataFrame | None:
    """Parse quickly, if every line is one record of the header's width; or else return None."""
    import pyarrow
    from pyarrow import csv as arrow_csv

    if _has_quotes_that_arrow_misreads(body, shape.delimiter) or not shape.delimiter.isascii():
        return None
    every_column = [str(position) for position in range(len(shape.header.names))]
    used = [str(position) for position in dict.fromkeys(positions)]
    # Arrow's threads can abort an exiting process if they still hold a Python object.
    copy = pyarrow.BufferOutputStream()
    copy.write(body.encode())
    try:
        table = arrow_csv.read_csv(
            pyarrow.BufferReader(copy.getvalue()),
            arrow_csv.ReadOptions(column_names=every_column, block_size=_ARROW_BLOCK_BYTES),
            arrow_csv.ParseOptions(delimiter=shape.delimiter, newlines_in_values='"' in body),
            arrow_csv.ConvertOptions(
                include_columns=used, column_types=dict.fromkeys(used, pyarrow.string())
            ),
        )
    except pyarrow.ArrowInvalid:
        return None
    n_lines = body.count("\n") + 1
    if len(table) != n_lines:
        return None
    frame = table.to_pandas().rename(columns=int)
    frame.index = pd.RangeIndex(len(table)) + shape.skipped + 1
    return frame.drop(frame.index[_empty_lines(frame, body, shape.delimiter)])


def _has_quotes_that_arrow_misreads(body: str, delimiter: str) -> bool:
    """Whether a quote follows a space, or the last line leaves one open. Arrow reads it as text."""
    # The plain search is far quicker than the pattern, and seldom finds anything.
    if ' "' in body and re.search(f'(^|{re.escape(delimiter)}) +"', body, re.M):
        return True
    last_line = body[body.rfind("\n") + 1 :]
    return last_line.count('"') % 2 == 1


def _empty_lines(frame: pd.DataFrame, body: str, delimiter: str) -> list[int]:
    """Return the indices of the lines that are blank, also in the columns that were not loaded."""
    is_blank = [frame[column].str.strip() == "" for column in frame]
    suspects = np.flatnonzero(np.logical_and.reduce(is_blank)).tolist()
    if not suspects:
        return []
    lines = body.split("\n")
    return [index for index in suspects if not lines[index].strip(f' "\t\xa0{delimiter}')]


def _parse_line_by_line(
    file: DataFile, body: str, shape: TextLayout, positions: list[int]
) -> pd.DataFrame:
    """Parse slowly: skip empty lines, and name the first that is broken."""
    names = shape.header.names
    width = len(names)
    # A row may stop short, if the columns that it lacks have no names.
    named = [position for position, name in enumerate(names) if name != placeholder_name(position)]
    # A header is never blank. So if all its names look like placeholders, the file spells them so.
    least_width = max(named) + 1 if named else width
    used = list(dict.fromkeys(positions))
    # Spaces after a closing quote are harmless, but the strict parser would refuse them.
    body = re.sub(rf'" +(?={re.escape(shape.delimiter)}|\n|$)', '"', body)

    rows = []
    line_numbers = []
    last_line = shape.skipped
    try:
        for last_line_in_body, fields in _records(body, shape.delimiter, strict=True):
            first_line = last_line + 1
            last_line = shape.skipped + last_line_in_body
            if not "".join(fields).strip():
                continue
            if last_line > first_line:
                check_multiline_record(shape, fields, first_line, last_line)
            surplus = "".join(fields[width:]).strip()
            if len(fields) < least_width or surplus:
                raise file.error(
                    f"line {first_line:,} has {len(fields)} fields, but the header on line "
                    f"{shape.skipped} has {width}. Remove any note below the data, and quote "
                    f"values that hold {shape.delimiter!r}."
                )
            rows.append([fields[position] if position < len(fields) else "" for position in used])
            line_numbers.append(first_line)
    except csv.Error as error:
        raise file.error(
            f"line {last_line + 1:,} has a stray or unclosed quote, or a huge field ({error}). "
            "Fix it."
        ) from None
    return pd.DataFrame(rows, index=line_numbers, columns=used, dtype=object)


def check_multiline_record(shape: TextLayout, row: list[str], first: int, last: int) -> None:
    """Refuse a record of several lines, if each of them would be a whole row but for the quotes."""
    lines = shape.delimiter.join(row).split("\n")
    delimiters_per_row = len(shape.header.names) - 1
    n_whole_rows = sum(line.count(shape.delimiter) >= delimiters_per_row for line in lines)
    if n_whole_rows > _WHOLE_ROW_SHARE * len(lines):
        raise shape.file.error(
            f"a quote opens on line {first:,} and closes only on line {last:,}, so the rows "
            "between would be read as one value. Remove these two quotes."
        )
