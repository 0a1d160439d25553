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

# The whole file is parsed in memory. A judgement, listed in docs/performance.md.
MOST_R_BYTES = 2**30
# A sequence is made as a Python list first, which takes far more room than an array. A judgement.
_MOST_SEQUENCE_VALUES = MOST_LOADED_VALUES // 10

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
    def attributes(self) -> dict[str, "RObject"]:
        """Its attributes, such as "names" and "class", by name."""
        return dict(self._walk_pairlist(self.raw.attributes))

    def attribute_values(self, name: str) -> list[Any]:
        """Return the values of an attribute; or none, if it is absent or is itself a list."""
        attribute = self.attributes.get(name)
        if attribute is None or attribute.kind == "VEC":
            return []
        return attribute.values().tolist()

    def members(self) -> list[tuple[str, "RObject"]]:
        """Return the members of a list or a workspace, each with its name or else its number."""
        if self.kind != "VEC":
            return list(self._walk_pairlist(self.raw))
        names = self.attribute_values("names")
        if not names:
            names = [str(index + 1) for index in range(len(self.raw.value))]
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
            parsed = parser.parse_data(
                _unpacked_bytes(file), altrep_constructor_dict=_limited_expanders(file)
            )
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


def _limited_expanders(file: DataFile) -> dict[bytes, Any]:
    """Return rdata's functions that write out compact vectors, with a limit on their total length.

    R stores 1:n in a few bytes, so the lengths are added up before any is written out.
    """
    from rdata.parser import DEFAULT_ALTREP_MAP

    total_length = 0

    def with_limit(expand: Any) -> Any:
        def expand_within_limit(state: Any) -> Any:
            nonlocal total_length
            total_length += abs(int(state.value[0]))
            if total_length > _MOST_SEQUENCE_VALUES:
                raise LimitError(
                    f"{file.name!r} holds sequences of {total_length:,} numbers, which is too "
                    "many. Save the data frame alone."
                )
            return expand(state)

        return expand_within_limit

    return {
        name: with_limit(expand) if name.startswith(b"compact") else expand
        for name, expand in DEFAULT_ALTREP_MAP.items()
    }
