"""A file, how to read it, and how to get at its bytes."""

import bz2
import gzip
import lzma
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

from pathcat.basics.arrays import Name
from pathcat.data.columns import find_columns
from pathcat.data.meaning.levels import unmerged
from pathcat.data.meaning.spelling import loosely, spelling
from pathcat.data.request import EVERY_COLUMN, as_names
from pathcat.errors import DataError, LimitError, check_choice, listing, option, suggestion

MOST_UNPACKED_BYTES = 50 * 2**30
MOST_LOADED_VALUES = 500_000_000
_PACKED = {".gz", ".bz2", ".xz", ".zip", ".zst"}
_KINDS = {
    **dict.fromkeys([".csv", ".tsv", ".tab", ".txt", ".dat", ""], "text"),
    **dict.fromkeys([".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"], "sheet"),
    **dict.fromkeys([".sav", ".zsav", ".por", ".dta", ".sas7bdat", ".xpt"], "labelled"),
    **dict.fromkeys([".parquet", ".pq"], "parquet"),
    **dict.fromkeys([".rds", ".rdata", ".rda"], "r"),
}
_EXPORTS = {
    ".omv": "In jamovi, choose Export and save as SPSS (.sav), which keeps the labels.",
    ".jasp": "In JASP, choose Export Data from the menu and save as CSV.",
}


@dataclass(frozen=True)
class DataFile:
    """A path with the options of `read`. `name` is what messages call it.

    `counts` is a column known to hold whole numbers. `orders` are the user's: what they list is
    never missing. `marks_seen` has the decimal marks that the first rows show plainly, in any
    column. `packed` is the original of an unpacked copy. Columns whose names match
    one of `also` are loaded with the wanted ones. Those that are `mentioned` must only exist.
    """

    path: Path
    name: str
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    merge_case: bool = True
    keep_missing: bool = False
    split: Mapping[Name, str | None] = field(default_factory=dict)
    names: Mapping[Name, Name] = field(default_factory=dict)
    mentioned: Sequence[Name] = ()
    counts: Name | None = None
    orders: Mapping[Name, Sequence[Any]] = field(default_factory=dict)
    marks_seen: frozenset[str] = frozenset()
    packed: Path | None = None
    also: Sequence[re.Pattern[str]] = ()

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if not isinstance(self.header, int | None):
            raise self.error(f"{option('header')} takes the number of a row, not {self.header!r}.")
        try:
            b"a".decode(self.encoding or "utf-8", "replace")
        except (LookupError, TypeError):
            raise self.error(
                f"there is no encoding {self.encoding!r}. Try {option('encoding', 'cp1252')}."
            ) from None

    @classmethod
    def at(cls, path: Any, **options: Any) -> "DataFile":
        """Check that a file is there."""
        place = Path(path).expanduser()
        if place.is_dir():
            raise DataError(
                f"{str(path)!r} is a folder. Name one file; for partitioned Parquet, pass a DuckDB "
                "or Polars frame in Python."
            )
        if not place.is_file():
            nearby = [item.name for item in place.parent.glob("*") if item.is_file()]
            remedy = suggestion(place.name, nearby) or " Check the path."
            raise DataError(f"{str(path)!r} does not exist.{remedy}")
        split, names = options.pop("split", None), options.pop("names", None) or {}
        if not isinstance(names, Mapping):
            raise DataError(f"Give short names as in {option('names', {'trust': 'Q12'})}.")
        marks = dict(split) if isinstance(split, Mapping) else dict.fromkeys(as_names(split))
        return cls(place, str(path), split=marks, names=dict(names), **options)

    @property
    def suffix(self) -> str:
        """The suffix in lower case."""
        return self.path.suffix.lower()

    @property
    def kind(self) -> str:
        """Which reader the suffix calls for."""
        if self.suffix in _EXPORTS:
            raise self.error(f"it is a program's own project file. {_EXPORTS[self.suffix]}")
        if self.suffix not in _KINDS:
            raise self.error(
                f"its suffix names no format that pathcat reads. Use one of {' '.join(_KINDS)}"
                f", or one of these compressed as {' '.join(sorted(_PACKED))}."
            )
        return _KINDS[self.suffix]

    def listed(self, name: Name) -> Sequence[Any]:
        """The levels that the user lists for a column. An order for any column lends its words."""
        own = (levels for key, levels in self.orders.items() if loosely(key) == loosely(name))
        shared = self.orders.get(EVERY_COLUMN, ())
        return next(
            map(unmerged, own),
            [level for level in unmerged(shared) if isinstance(spelling(level), str)],
        )

    def error(self, problem: str) -> DataError:
        """An error that names the file."""
        return DataError(f"Cannot read {self.name!r}: {problem}")

    def choose(
        self,
        header: Sequence[Name],
        wanted: Sequence[Name] | None,
        aliases: Sequence[Sequence[Name]] = (),
    ) -> list[tuple[Name, int]]:
        """The name and position of each column to load. `aliases` are more rows of names."""
        names = self.renamed(header, aliases)
        if not wanted:
            return list(zip(names, range(len(names)), strict=True))
        every = self._find((*wanted, *self.mentioned), names, [*aliases, header])
        found, spelt = {name: every[name] for name in wanted}, {at: n for n, at in every.items()}
        rest = ((name, at) for at, name in enumerate(names) if spelt.get(at) not in found)
        return [*found.items(), *(p for p in rest if any(a.match(str(p[0])) for a in self.also))]

    def sheets_among(self, names: list[str]) -> list[str]:
        """Those that `sheet` names, or the one at its position; or all, if it is not given."""
        if self.sheet is None:
            return names
        found = [name for name in names if loosely(name) == loosely(self.sheet)]
        if str(self.sheet).isdecimal() and (isinstance(self.sheet, int) or not found):
            return names[int(self.sheet) :][:1] or found
        return found

    def renamed(self, header: Sequence[Name], aliases: Sequence[Sequence[Name]] = ()) -> list[Name]:
        """The header, with the user's short names."""
        places = self._find(list(self.names.values()), header, aliases)
        short = {places[column]: name for name, column in self.names.items()}
        names = [short.get(at, name) for at, name in enumerate(header)]
        for name in (name for name in self.names if names.count(name) != 1):
            raise self.error(
                f"the short name {name!r} is another column's, or its column has two. Change it in "
                f"{option('names')}."
            )
        return names

    def _find(
        self, wanted: Sequence[Name], header: Sequence[Name], aliases: Sequence[Sequence[Name]]
    ) -> dict[Name, int]:
        names, known = list(header), set(map(loosely, header))
        for name in (name for name in wanted if loosely(name) not in known):
            places = {
                at for row in aliases for at, n in enumerate(row) if loosely(n) == loosely(name)
            }
            if len(places) == 1 and header[min(places)] not in wanted:
                names[places.pop()] = name
        return find_columns(wanted, names, repr(self.name), loose=True)

    def check_size(self, rows: int, columns: int, remedy: str = "Read fewer columns.") -> None:
        """Refuse to load more than memory can be expected to hold."""
        if rows * columns > MOST_LOADED_VALUES:
            raise LimitError(
                f"{self.name!r} has {rows:,} rows in {columns:,} columns, and at most "
                f"{MOST_LOADED_VALUES:,} values are loaded. {remedy}"
            )


@contextmanager
def opened(file: DataFile) -> Iterator[DataFile]:
    """Give the file itself, or an unpacked copy; and name it in any error of the system."""
    try:
        if not file.path.stat().st_size:
            raise file.error("it is empty. Export the data again.")
        if file.suffix not in _PACKED:
            yield file
            return
        with tempfile.TemporaryDirectory() as folder:
            yield replace(file, path=_unpack(file, Path(folder)), packed=file.path)
    except OSError as error:
        raise file.error(
            f"{error.strerror or error}. Check the file and its permissions."
        ) from error


def _unpack(file: DataFile, folder: Path) -> Path:
    room = min(MOST_UNPACKED_BYTES, shutil.disk_usage(folder).free // 2)
    try:
        with _packed_stream(file) as (stream, name):
            copy = folder / f"data{Path(name).suffix}"
            with copy.open("wb") as target:
                while chunk := stream.read(2**22):
                    if target.tell() > room:
                        raise LimitError(
                            f"{file.name!r} unpacks to more than {room / 2**30:.1f} GB, the limit "
                            "for a temporary copy. Unpack it yourself, or convert it to Parquet."
                        )
                    target.write(chunk)
    except (
        OSError,
        EOFError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise file.error(f"it cannot be unpacked ({error}). Copy or compress it again.") from error
    return copy


@contextmanager
def _packed_stream(file: DataFile) -> Iterator[tuple[IO[bytes], str]]:
    if file.suffix == ".zip":
        with zipfile.ZipFile(file.path) as archive:
            files = (name for name in archive.namelist() if not name.endswith("/"))
            members = [name for name in files if not Path(name).name.startswith(".")]
            if len(members) != 1:
                raise file.error(
                    f"it holds {len(members)} files ({listing(members)}). Unzip it, and name one."
                )
            with archive.open(members[0]) as stream:
                yield stream, members[0]
        return
    import pyarrow

    openers: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
    with openers.get(file.suffix, lambda path: pyarrow.input_stream(path, "zstd"))(
        file.path
    ) as stream:
        yield stream, file.path.stem
