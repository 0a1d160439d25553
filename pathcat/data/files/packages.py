"""What SPSS and SAS keep where pyreadstat does not look: a saved weight, catalogs, more data."""

import codecs
import mmap
import re
import struct
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pathcat.data.files.data_file import DataFile
from pathcat.notes import note, warn

_XPORT_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD")
_XPORT_LINE = 80


def iconv_name(encoding: str | None) -> str | None:
    """An encoding under the name that pyreadstat knows."""
    name = encoding and codecs.lookup(encoding).name.replace("_", "-").replace("iso8", "iso-8")
    return {"mac-roman": "macintosh", "utf-8-sig": "utf-8"}.get(name or "", name)


def spss_weight(file: DataFile, about: Any) -> str | None:
    """The variable of a .sav file's WEIGHT BY, if it has one."""
    with file.path.open("rb") as stream:
        header = stream.read(176)
        order = "<" if header[64] else ">"

        def read(count: int) -> tuple[int, ...]:
            return struct.unpack(f"{order}{count}i", stream.read(4 * count))

        # The index counts records, of which a text variable has one for every eight bytes.
        numeric = 0
        for _ in range(struct.unpack_from(f"{order}i", header, 76)[0]):
            kind, width, has_label, missing, *_ = read(8)
            if kind != 2:
                return None
            label = (read(1)[0] + 3) // 4 * 4 if has_label else 0
            stream.seek(label + 8 * abs(missing), 1)
            numeric += width == 0
    types = about.readstat_variable_types
    numbers = [name for name in about.column_names if types[name] != "string"]
    return numbers[numeric - 1] if 0 < numeric <= len(numbers) else None


def sas_labels(file: DataFile, about: Any) -> dict[str, Mapping[Any, str]]:
    """The value labels of each column, from a catalog beside the data."""
    import pyreadstat

    place = file.packed or file.path
    stem = re.sub(r"(?i)\.sas7bdat$", "", place.stem)
    names = (f"{stem}.sas7bcat", "formats.sas7bcat")
    path = next((place.with_name(name) for name in names if place.with_name(name).is_file()), None)
    if file.suffix != ".sas7bdat" or path is None:
        return {}
    try:
        _, catalog = pyreadstat.read_sas7bcat(str(path), encoding=iconv_name(file.encoding))
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        warn(note("unread_catalog", catalog=path.name, why=str(error), file=file.name))
        return {}
    formats = {_format(name): labels for name, labels in catalog.value_labels.items()}
    return {
        column: formats.get(_format(name), {}) for column, name in about.variable_to_label.items()
    }


def _format(name: str) -> str:
    """A format's name, without its width."""
    return name.upper().rstrip(".0123456789")


@contextmanager
def first_data_set(file: DataFile) -> Iterator[str]:
    """The file's path; or for a SAS transport file of several data sets, a copy with the first."""
    if file.suffix != ".xpt" or not file.path.stat().st_size:
        yield str(file.path)
        return
    with (
        file.path.open("rb") as stream,
        mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content,
        tempfile.TemporaryDirectory() as folder,
    ):
        starts = [
            m.start() for m in _XPORT_MEMBER.finditer(content) if m.start() % _XPORT_LINE == 0
        ]
        path = file.path
        if len(starts) > 1:
            warn(note("first_data_set", file=file.name, sets=len(starts)))
            path = Path(folder, "first.xpt")
            path.write_bytes(content[: starts[1]])
        yield str(path)
