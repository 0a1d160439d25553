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
from pathcat.data.meaning.levels import listed_levels
from pathcat.data.meaning.spelling import loose_text, match_key
from pathcat.data.request import EVERY_COLUMN, as_names
from pathcat.errors import DataError, LimitError, check_choice, listing, option, suggestion
from pathcat.request import ReadRequest

# Both limits are judgements, and are listed under "Limits" in docs/performance.md.
MOST_UNPACKED_BYTES = 50 * 2**30  # Keeps a small archive from filling the disk.
MOST_LOADED_VALUES = 500_000_000  # As doubles, these take 4 GB of memory.
_CHUNK_BYTES = 2**22  # Unpacked at a time, so that memory stays small.

_PACKED = {".gz", ".bz2", ".xz", ".zip", ".zst"}
_UNPACKING_ERRORS = (
    OSError,
    EOFError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
_KINDS = {
    **dict.fromkeys([".csv", ".tsv", ".tab", ".txt", ".dat", ""], "text"),
    **dict.fromkeys([".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"], "sheet"),
    **dict.fromkeys([".sav", ".zsav", ".por", ".dta", ".sas7bdat", ".xpt"], "labelled"),
    **dict.fromkeys([".parquet", ".pq"], "parquet"),
    **dict.fromkeys([".rds", ".rdata", ".rda"], "r"),
}
_HOW_TO_EXPORT = {
    ".omv": "In jamovi, choose Export and save as SPSS (.sav), which keeps the labels.",
    ".jasp": "In JASP, choose Export Data from the menu and save as CSV.",
}


@dataclass(frozen=True, kw_only=True)
class DataFile(ReadRequest):
    """A path with the options of `read`, and what else a reader needs to know.

    Attributes
    ----------
    name
        What messages call the file.
    mentioned
        Columns that must exist, but are not loaded.
    counts
        A column that is known to hold whole numbers.
    orders
        The user's orders of levels. What they list is never missing.
    marks_seen
        The decimal marks that the first rows show plainly, in any column.
    packed
        The compressed original, if `path` is an unpacked copy.
    also
        Patterns for the names of columns that are loaded with the wanted ones.
    """

    path: Path
    name: str
    # A request takes these two in several forms, which `at` turns into mappings.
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
        """Check that a file is there, and return it with the options for reading it."""
        location = Path(path).expanduser()
        try:
            is_folder = location.is_dir()
        except OSError as error:
            raise DataError(
                f"Cannot read {str(path)!r}: {error.strerror}. Check the path, and the permissions "
                "of its folders."
            ) from error
        if is_folder:
            raise DataError(
                f"{str(path)!r} is a folder. Name one file; for partitioned Parquet, pass a DuckDB "
                "or Polars frame in Python."
            )
        if not location.is_file():
            nearby = [item.name for item in location.parent.glob("*") if item.is_file()]
            remedy = suggestion(location.name, nearby) or " Check the path."
            raise DataError(f"{str(path)!r} does not exist.{remedy}")
        names = options.pop("names", None) or {}
        if not isinstance(names, Mapping):
            raise DataError(f"Give short names as in {option('names', {'trust': 'Q12'})}.")
        split = options.pop("split", None)
        separators = dict(split) if isinstance(split, Mapping) else dict.fromkeys(as_names(split))
        return cls(path=location, name=str(path), split=separators, names=dict(names), **options)

    @property
    def suffix(self) -> str:
        """The suffix in lower case."""
        return self.path.suffix.lower()

    @property
    def kind(self) -> str:
        """Which reader the suffix calls for."""
        if self.suffix in _HOW_TO_EXPORT:
            raise self.error(f"it is a program's own project file. {_HOW_TO_EXPORT[self.suffix]}")
        if self.suffix not in _KINDS:
            raise self.error(
                f"its suffix names no format that pathcat reads. Use one of {' '.join(_KINDS)}"
                f", or one of these compressed as {' '.join(sorted(_PACKED))}."
            )
        return _KINDS[self.suffix]

    def listed(self, name: Name) -> Sequence[Any]:
        """Return the levels that the user lists for a column.

        If it has no order of its own, these are the words of the order for every column.
        """
        for column, order in self.orders.items():
            if loose_text(column) == loose_text(name):
                return listed_levels(order)
        shared = listed_levels(self.orders.get(EVERY_COLUMN, ()))
        return [level for level in shared if isinstance(match_key(level), str)]

    def error(self, problem: str) -> DataError:
        """Return an error that names the file."""
        return DataError(f"Cannot read {self.name!r}: {problem}")

    def choose(
        self,
        header: Sequence[Name],
        wanted: Sequence[Name] | None,
        aliases: Sequence[Sequence[Name]] = (),
    ) -> list[tuple[Name, int]]:
        """Return the name and position of each column to load. `aliases` are more rows of names."""
        names = self.renamed(header, aliases)
        if not wanted:
            return [(name, position) for position, name in enumerate(names)]
        positions = self._find_columns((*wanted, *self.mentioned), names, [*aliases, header])
        chosen = {name: positions[name] for name in wanted}
        taken = set(chosen.values())
        extra = []
        for position, name in enumerate(names):
            if position not in taken and any(pattern.match(str(name)) for pattern in self.also):
                extra.append((name, position))
        return [*chosen.items(), *extra]

    def sheets_among(self, names: list[str]) -> list[str]:
        """Return the sheets that `sheet` names, or the one at its position; or all, if it is None.

        An integer is tried as a position first, and text such as "2" as a name first.
        """
        if self.sheet is None:
            return names
        named = [name for name in names if loose_text(name) == loose_text(self.sheet)]
        if named and not isinstance(self.sheet, int):
            return named
        if str(self.sheet).isdecimal() and int(self.sheet) < len(names):
            return [names[int(self.sheet)]]
        return named

    def renamed(self, header: Sequence[Name], aliases: Sequence[Sequence[Name]] = ()) -> list[Name]:
        """Return the header, with the user's short names in place of the long ones."""
        positions = self._find_columns(list(self.names.values()), header, aliases)
        short_names = {positions[column]: name for name, column in self.names.items()}
        names = [short_names.get(position, name) for position, name in enumerate(header)]
        clashing = [name for name in self.names if names.count(name) != 1]
        if clashing:
            raise self.error(
                f"the short name {clashing[0]!r} is another column's, or its column has two. "
                f"Change it in {option('names')}."
            )
        return names

    def _find_columns(
        self, wanted: Sequence[Name], header: Sequence[Name], aliases: Sequence[Sequence[Name]]
    ) -> dict[Name, int]:
        """Find the position of each wanted column, by the header or else by a unique alias."""
        names = list(header)
        in_header = set(map(loose_text, header))
        for name in wanted:
            if loose_text(name) in in_header:
                continue
            positions = _positions_of_alias(name, aliases)
            if len(positions) == 1:
                position = positions.pop()
                if header[position] not in wanted:
                    names[position] = name
        return find_columns(wanted, names, repr(self.name), loose=True)

    def check_size(self, rows: int, columns: int, remedy: str = "Read fewer columns.") -> None:
        """Refuse to load more than memory can be expected to hold."""
        if rows * columns > MOST_LOADED_VALUES:
            raise LimitError(
                f"{self.name!r} has {rows:,} rows in {columns:,} columns, and at most "
                f"{MOST_LOADED_VALUES:,} values are loaded. {remedy}"
            )


def _positions_of_alias(name: Name, aliases: Sequence[Sequence[Name]]) -> set[int]:
    positions = set()
    for row in aliases:
        for position, alias in enumerate(row):
            if loose_text(alias) == loose_text(name):
                positions.add(position)
    return positions


@contextmanager
def opened(file: DataFile, if_empty: str = "Export the data again.") -> Iterator[DataFile]:
    """Give the file itself, or an unpacked copy; and name it in any error of the system.

    `if_empty` is the remedy to offer for a file with nothing in it.
    """
    try:
        if file.path.stat().st_size == 0:
            raise file.error(f"it is empty. {if_empty}")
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
    """Write an unpacked copy into a folder, in at most half of its free space."""
    room = min(MOST_UNPACKED_BYTES, shutil.disk_usage(folder).free // 2)
    try:
        with _packed_stream(file) as (stream, name):
            copy = folder / f"data{Path(name).suffix}"
            with copy.open("wb") as target:
                while chunk := stream.read(_CHUNK_BYTES):
                    if target.tell() > room:
                        raise LimitError(
                            f"{file.name!r} unpacks to more than {room / 2**30:.1f} GB, the limit "
                            "for a temporary copy. Unpack it yourself, or convert it to Parquet."
                        )
                    target.write(chunk)
    except _UNPACKING_ERRORS as error:
        raise file.error(f"it cannot be unpacked ({error}). Copy or compress it again.") from error
    return copy


@contextmanager
def _packed_stream(file: DataFile) -> Iterator[tuple[IO[bytes], str]]:
    """Give a stream of the unpacked bytes, and the name of the file that they make."""
    if file.suffix == ".zip":
        with zipfile.ZipFile(file.path) as archive:
            member = _only_member(file, archive)
            with archive.open(member) as stream:
                yield stream, member
        return
    openers: dict[str, Any] = {
        ".gz": gzip.open,
        ".bz2": bz2.open,
        ".xz": lzma.open,
        ".zst": _open_zstd,
    }
    with openers[file.suffix](file.path) as stream:
        yield stream, file.path.stem


def _only_member(file: DataFile, archive: zipfile.ZipFile) -> str:
    """Return the name of an archive's one file. Folders and hidden files do not count."""
    files = [name for name in archive.namelist() if not name.endswith("/")]
    members = [name for name in files if not Path(name).name.startswith(".")]
    if len(members) != 1:
        raise file.error(
            f"it holds {len(members)} files ({listing(members)}). Unzip it, and name one."
        )
    return members[0]


def _open_zstd(path: Path) -> Any:
    import pyarrow

    return pyarrow.input_stream(path, "zstd")
