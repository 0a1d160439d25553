"""The objects in one of R's files, as plain values. Code among them is never looked at."""

import bz2
import gzip
import io
import lzma
import warnings
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pathcat.data.files.data_file import MOST_LOADED_VALUES, DataFile
from pathcat.errors import LimitError, PathcatError, option

MOST_R_BYTES = 2**30
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_UTF8, _LATIN1 = 8, 4  # The flags on a string.


@dataclass(frozen=True)
class RObject:
    """A parsed object, with the file that it came from and the encoding of unmarked text."""

    raw: Any
    file: DataFile
    encoding: str

    @property
    def kind(self) -> str:
        """R's own type, such as "INT", "STR" or "VEC"."""
        return str(self.raw.info.type.name)

    @property
    def attributes(self) -> dict[str, "RObject"]:
        """Those that it has."""
        return dict(self._pairs(self.raw.attributes))

    def texts(self, attribute: str) -> list[Any]:
        """The values of an attribute, if it is there."""
        found = self.attributes.get(attribute)
        return [] if found is None or found.kind == "VEC" else found.values().tolist()

    def parts(self) -> list[tuple[str, "RObject"]]:
        """The named members of a list or a workspace."""
        if self.kind != "VEC":
            return list(self._pairs(self.raw))
        names = self.texts("names") or [str(at + 1) for at in range(len(self.raw.value))]
        return list(zip(names, map(self._other, self.raw.value), strict=True))

    def values(self) -> np.ndarray:
        """Numbers with NaN, or text with None."""
        if self.kind == "STR":
            return np.array([self._text(one.value, one.info.gp) for one in self.raw.value], object)
        return np.ma.filled(np.ma.asarray(self.raw.value).astype(float), np.nan)

    def _other(self, raw: Any) -> "RObject":
        return RObject(raw.referenced_object or raw, self.file, self.encoding)

    def _pairs(self, raw: Any) -> Iterator[tuple[str, "RObject"]]:
        while raw is not None and raw.info.type.name == "LIST":
            name = self._other(raw.tag).raw.value
            yield str(self._text(name.value, name.info.gp)), self._other(raw.value[0])
            raw = raw.value[1]

    def _text(self, content: bytes | None, flags: int) -> str | None:
        encoding = "utf-8" if flags & _UTF8 else "cp1252" if flags & _LATIN1 else self.encoding
        try:
            return None if content is None else content.decode(encoding)
        except (UnicodeError, LookupError):
            raise self.file.error(
                f"its text is not {encoding}. Name its encoding, as in "
                f"{option('encoding', 'cp1252')}."
            ) from None


def parsed(file: DataFile) -> RObject:
    """The one object of an .rds file, or the workspace of an .RData file."""
    from rdata import parser

    try:
        with warnings.catch_warnings(action="ignore"):  # It minds which suffix a file has.
            found = parser.parse_data(_unpacked(file), altrep_constructor_dict=_expanders(file))
    except PathcatError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        AssertionError,
        RuntimeError,
        EOFError,
        OSError,
        MemoryError,
        zlib.error,
        lzma.LZMAError,
    ) as error:
        raise file.error(
            f"it is damaged, or holds objects that only R can read ({error}). In R, save the data "
            "frame alone with saveRDS()."
        ) from error
    return RObject(found.object, file, file.encoding or found.extra.encoding or "utf-8")


def _unpacked(file: DataFile) -> bytes:
    """R compresses its files itself."""
    with file.path.open("rb") as stream:
        content = stream.read(MOST_R_BYTES + 1)
    for _ in range(2):
        opener = next((one for magic, one in _OPENERS.items() if content.startswith(magic)), None)
        if len(content) > MOST_R_BYTES:
            raise LimitError(
                f"{file.name!r} unpacks to over {MOST_R_BYTES / 2**30:g} GB, the limit for R's "
                "files. Save fewer columns, or write it as Parquet."
            )
        if opener is None:
            return content
        content = opener(io.BytesIO(content)).read(MOST_R_BYTES + 1)
    raise ValueError("it is compressed twice")


def _expanders(file: DataFile) -> dict[bytes, Any]:
    """R stores 1:n in a few bytes, so the lengths are added up before any is written out."""
    from rdata.parser import DEFAULT_ALTREP_MAP

    lengths = []

    def counting(expand: Any) -> Any:
        def expander(state: Any) -> Any:
            lengths.append(abs(int(state.value[0])))
            if sum(lengths) > MOST_LOADED_VALUES // 10:  # Each is made as a Python list first.
                raise LimitError(
                    f"{file.name!r} holds sequences of {sum(lengths):,} numbers, which is too "
                    "many. Save the data frame alone."
                )
            return expand(state)

        return expander

    return {
        k: counting(v) if k.startswith(b"compact") else v for k, v in DEFAULT_ALTREP_MAP.items()
    }
