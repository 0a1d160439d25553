"""What SPSS and SAS keep where pyreadstat does not look: a saved weight, catalogs, more data."""

import codecs
import mmap
import os
import re
import struct
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pathcat.data.files.data_file import DataFile
from pathcat.notes import note, warn

# A SAS transport file is made of lines of 80 bytes, and this begins each of its data sets.
_XPORT_LINE_BYTES = 80
_XPORT_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD")

# The layout of a .sav file: a header, and then the records of the variables.
_SAV_HEADER_BYTES = 176
_SAV_LAYOUT_OFFSET = 64  # A small integer, whose first byte is zero if the file is big-endian.
_SAV_WEIGHT_OFFSET = 76  # The number of the weight's record, from 1; or 0 if there is no weight.
_SAV_VARIABLE_RECORD = 2  # The type of record that describes a variable.

_ICONV_NAMES = {"mac-roman": "macintosh", "utf-8-sig": "utf-8"}


def iconv_name(encoding: str | None) -> str | None:
    """Return an encoding under the name that pyreadstat knows."""
    if not encoding:
        return encoding
    name = codecs.lookup(encoding).name.replace("_", "-").replace("iso8", "iso-8")
    return _ICONV_NAMES.get(name, name)


def spss_weight(file: DataFile, metadata: Any) -> str | None:
    """Return the variable of a .sav file's WEIGHT BY, if it has one."""
    with file.path.open("rb") as stream:
        header = stream.read(_SAV_HEADER_BYTES)
        byte_order = "<" if header[_SAV_LAYOUT_OFFSET] else ">"
        (weight_record,) = struct.unpack_from(f"{byte_order}i", header, _SAV_WEIGHT_OFFSET)

        def read_integers(count: int) -> tuple[int, ...]:
            return struct.unpack(f"{byte_order}{count}i", stream.read(4 * count))

        # A text variable has a record for every eight bytes, so only numeric ones are counted.
        n_numeric = 0
        for _ in range(weight_record):
            record_type, text_width, has_label, n_missing_codes, *_ = read_integers(8)
            if record_type != _SAV_VARIABLE_RECORD:
                return None
            label_bytes = 0
            if has_label:
                (label_length,) = read_integers(1)
                label_bytes = (label_length + 3) // 4 * 4  # It is padded to a multiple of four.
            stream.seek(label_bytes + 8 * abs(n_missing_codes), os.SEEK_CUR)
            if text_width == 0:
                n_numeric += 1
    types = metadata.readstat_variable_types
    numeric_columns = [name for name in metadata.column_names if types[name] != "string"]
    if not 0 < n_numeric <= len(numeric_columns):
        return None
    return numeric_columns[n_numeric - 1]


def sas_labels(file: DataFile, metadata: Any) -> dict[str, Mapping[Any, str]]:
    """Return the value labels of each column, from a catalog beside the data."""
    import pyreadstat

    path = _catalog_beside(file.packed or file.path)
    if file.suffix != ".sas7bdat" or path is None:
        return {}
    try:
        _, catalog = pyreadstat.read_sas7bcat(str(path), encoding=iconv_name(file.encoding))
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        warn(note("unread_catalog", catalog=path.name, why=str(error), file=file.name))
        return {}
    labels_by_format = {_format_name(name): labels for name, labels in catalog.value_labels.items()}
    return {
        column: labels_by_format.get(_format_name(name), {})
        for column, name in metadata.variable_to_label.items()
    }


def _catalog_beside(data_path: Path) -> Path | None:
    stem = re.sub(r"(?i)\.sas7bdat$", "", data_path.stem)  # A compressed file has two suffixes.
    for name in (f"{stem}.sas7bcat", "formats.sas7bcat"):
        path = data_path.with_name(name)
        if path.is_file():
            return path
    return None


def _format_name(name: str) -> str:
    """Return the name of a SAS format, without its width."""
    return name.upper().rstrip(".0123456789")


@contextmanager
def first_data_set(file: DataFile) -> Iterator[str]:
    """Give the file's path; or for a SAS transport file of several data sets, the first one's."""
    if file.suffix != ".xpt" or file.path.stat().st_size == 0:
        yield str(file.path)
        return
    with (
        file.path.open("rb") as stream,
        mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content,
        tempfile.TemporaryDirectory() as folder,
    ):
        offsets = [match.start() for match in _XPORT_MEMBER.finditer(content)]
        starts = [offset for offset in offsets if offset % _XPORT_LINE_BYTES == 0]
        path = file.path
        if len(starts) > 1:
            warn(note("first_data_set", file=file.name, sets=len(starts)))
            path = Path(folder, "first.xpt")
            path.write_bytes(content[: starts[1]])
        yield str(path)
