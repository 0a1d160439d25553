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

from pathcat.data.files.data_file import DataFile
from pathcat.data.files.r_compact import expanders
from pathcat.errors import LimitError, PathcatError, option

# The whole file is parsed in memory. A judgement, listed in docs/performance.md.
MOST_R_BYTES = 2**30

# By the first bytes of a compressed file.
_OPENERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# The flags with which R marks the encoding of a string.
_UTF8_FLAG = 8
_LATIN1_FLAG = 4
_PARSING_ERRORS = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    OverflowError,
    AssertionError,
    RuntimeError,
    EOFError,
    OSError,
    MemoryError,
    zlib.error,
    lzma.LZMAError,
)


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
    def is_atomic(self) -> bool:
        """Whether it is a vector of booleans, real numbers or text."""
        return self.kind in ("LGL", "INT", "REAL", "STR")

    @property
    def size(self) -> int:
        """The number of values in a vector."""
        return len(self.raw.value)

    @property
    def classes(self) -> list[str]:
        """Its classes, such as "ordered" and "factor"."""
        return self.attribute_values("class")

    @property
    def attributes(self) -> dict[str, "RObject"]:
        """Its attributes, such as "names" and "class", by name."""
        return dict(self._walk_pairlist(self.raw.attributes))

    def attribute_values(self, name: str) -> list[Any]:
        """Return the values of an attribute; or none, if it is absent or no vector."""
        attribute = self.attributes.get(name)
        if attribute is None or not attribute.is_atomic:
            return []
        return attribute.values().tolist()

    def members(self) -> list[tuple[str, "RObject"]]:
        """Return the members of a list or a workspace, each with its name or else its number."""
        if self.kind != "VEC":
            return list(self._walk_pairlist(self.raw))
        names = self.attribute_values("names")
        if not names:
            names = [str(index + 1) for index in range(self.size)]
        if len(names) != self.size:
            raise self.file.error(
                f"it is damaged: a list of {self.size:,} has {len(names):,} names. Save it again."
            )
        return list(zip(names, map(self._wrap, self.raw.value), strict=True))

    def values(self) -> np.ndarray:
        """Return a vector as numbers with NaN for what is missing, or as text with None."""
        if self.kind == "STR":
            texts = [self._decode(string.value, string.info.gp) for string in self.raw.value]
            return np.array(texts, object)
        numbers = np.ma.asarray(self.raw.value).astype(float)
        return np.ma.filled(numbers, np.nan)

    def _wrap(self, raw: Any) -> "RObject":
        """Wrap another object of the same file, or the one that it refers to."""
        return RObject(raw.referenced_object or raw, self.file, self.encoding)

    def _walk_pairlist(self, node: Any) -> Iterator[tuple[str, "RObject"]]:
        """Yield the names and members of a linked list, as R keeps attributes and workspaces."""
        while node is not None and node.info.type.name == "LIST":
            tag = self._wrap(node.tag).raw.value
            name = self._decode(tag.value, tag.info.gp)
            yield str(name), self._wrap(node.value[0])
            node = node.value[1]

    def _decode(self, content: bytes | None, flags: int) -> str | None:
        if flags & _UTF8_FLAG:
            encoding = "utf-8"
        elif flags & _LATIN1_FLAG:
            encoding = "cp1252"
        else:
            encoding = self.encoding
        try:
            return None if content is None else content.decode(encoding)
        except (UnicodeError, LookupError):
            raise self.file.error(
                f"its text is not {encoding}. Name its encoding, as in "
                f"{option('encoding', 'cp1252')}."
            ) from None


def parse_r_file(file: DataFile) -> RObject:
    """Return the one object of an .rds file, or the workspace of an .RData file."""
    from rdata import parser

    try:
        with warnings.catch_warnings(action="ignore"):  # It minds which suffix a file has.
            content = _unpacked_bytes(file)
            parsed = parser.parse_data(content, altrep_constructor_dict=expanders(file))
    except PathcatError:
        raise
    except _PARSING_ERRORS as error:
        raise file.error(
            f"it is damaged, or holds objects that only R can read ({error}). In R, save the data "
            "frame alone with saveRDS()."
        ) from error
    return RObject(parsed.object, file, file.encoding or parsed.extra.encoding or "utf-8")


def _unpacked_bytes(file: DataFile) -> bytes:
    """Read a file, and undo the compression that R itself applies."""
    with file.path.open("rb") as stream:
        content = stream.read(MOST_R_BYTES + 1)
    for _ in range(2):  # Once as it is stored, and once unpacked.
        if len(content) > MOST_R_BYTES:
            raise LimitError(
                f"{file.name!r} unpacks to over {MOST_R_BYTES / 2**30:g} GB, the limit for R's "
                "files. Save fewer columns, or write it as Parquet."
            )
        opener = _opener_for(content)
        if opener is None:
            return content
        content = opener(io.BytesIO(content)).read(MOST_R_BYTES + 1)
    raise ValueError("it is compressed twice")


def _opener_for(content: bytes) -> Callable[..., Any] | None:
    for signature, opener in _OPENERS.items():
        if content.startswith(signature):
            return opener
    return None
