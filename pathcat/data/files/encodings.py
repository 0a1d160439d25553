"""Find out how a text file is encoded."""

import codecs
import re
from collections.abc import Sequence
from contextlib import suppress

from pathcat.basics.arrays import Name
from pathcat.data.files.data_file import DataFile
from pathcat.errors import option
from pathcat.notes import note, warn

_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("mac_roman", "cp850", "koi8_r", "cp932", "gb18030", "big5", "cp949"),
]
_OTHER_FORMATS = {
    b"PK\x03\x04": "an .xlsx, .ods or .zip",
    b"\x1f\x8b": "a .gz",
    b"PAR1": "a .parquet",
}
_OTHER_FORMATS |= {b"$FL": "an SPSS", b"<stata_dta>": "a Stata", b"\xd0\xcf\x11\xe0": "an .xls"}


def find_encoding(file: DataFile, content: bytes, wanted: Sequence[Name] | None = None) -> str:
    """The encoding that the user gave or the file marks; otherwise a guess, with a warning."""
    if file.encoding is not None:
        return codecs.lookup(file.encoding).name
    for start, kind in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise file.error(f"it is not text, but looks like {kind} file. Give it that suffix.")
    if marked := next((name for mark, name in _MARKS.items() if content.startswith(mark)), None):
        return marked
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > min(len(content), 2000) / 8 + 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    if 0 in content[:2000]:
        raise file.error("it is not text. Check that its suffix matches its format.")
    with suppress(UnicodeDecodeError):
        if not content.isascii():
            codecs.getincrementaldecoder("utf-8")().decode(content)
        return "utf-8"
    guess = _code_page(content, wanted or ())
    warn(note("guessed_encoding", file=file.name, encoding=guess))
    return guess


def _code_page(content: bytes, wanted: Sequence[Name]) -> str:
    from charset_normalizer import from_bytes

    lines = [line for line in dict.fromkeys(content[: 2**24].splitlines()) if not line.isascii()]
    sample = b"\n".join(lines[:200])
    names = [str(name).casefold() for name in wanted if not str(name).isascii()]
    texts = ((page, sample.decode(page, "replace").casefold()) for page in _CODE_PAGES)
    possible = [p for p, text in texts if "\ufffd" not in text and all(n in text for n in names)]
    # Western accents stand singly, which leaves statistics too little to tell such pages apart.
    if "cp1252" in possible and not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=possible).best() if possible else None
    return best.encoding if best else next(iter(possible), "latin-1")


def decode(file: DataFile, content: bytes, encoding: str, whole: bool = True) -> str:
    """Decode the file, or its start, naming the line of any byte that does not fit."""
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(content, whole)
    except UnicodeError as error:
        line = content[: getattr(error, "start", 0)].decode(encoding, "replace").count("\n") + 1
        raise file.error(
            f"line {line:,} is not valid {encoding}. Give the right one with {option('encoding')}."
        ) from None
    return text.lstrip("\ufeff")
