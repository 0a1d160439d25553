"""Find out how a text file is encoded."""

import codecs
import re
from collections.abc import Sequence

from pathcat.basics.arrays import Name
from pathcat.data.files.data_file import DataFile
from pathcat.errors import option
from pathcat.notes import note, warn

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "mac_roman",
    "cp850",
    "koi8_r",
    "cp932",
    "gb18030",
    "big5",
    "cp949",
]
# The first bytes of files that are not text.
_OTHER_FORMATS = {
    b"PK\x03\x04": "an .xlsx, .ods or .zip",
    b"\x1f\x8b": "a .gz",
    b"PAR1": "a .parquet",
    b"$FL": "an SPSS",
    b"<stata_dta>": "a Stata",
    b"\xd0\xcf\x11\xe0": "an .xls",
}
# How much is looked at. These are judgements: enough to decide, and quick on a large file.
_HEAD_BYTES = 2000  # For the zero bytes of UTF-16, or of a file that is not text.
_SEARCHED_BYTES = 2**24  # For lines that are not ASCII.
_SAMPLE_LINES = 200  # Of those lines, to guess a code page.


def find_encoding(file: DataFile, content: bytes, wanted: Sequence[Name] | None = None) -> str:
    """Return the encoding that the user gave or the file shows; or else a guess, with a warning."""
    if file.encoding is not None:
        return codecs.lookup(file.encoding).name
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise file.error(f"it is not text, but looks like {kind} file. Give it that suffix.")
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:_HEAD_BYTES]
    if utf_16 := _unmarked_utf_16(head):
        return utf_16
    if b"\0" in head:
        raise file.error("it is not text. Check that its suffix matches its format.")
    if _is_utf_8(content):
        return "utf-8"
    guess = _guess_code_page(content, wanted or ())
    warn(note("guessed_encoding", file=file.name, encoding=guess))
    return guess


def _unmarked_utf_16(head: bytes) -> str | None:
    """Recognise UTF-16 by its digits and delimiters, in each of which the same byte is zero.

    The zeros on one side must be an eighth of all bytes, and four more for each on the other side.
    Both numbers are judgements.
    """
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    if max(even_zeros, odd_zeros) <= len(head) / 8 + 4 * min(even_zeros, odd_zeros):
        return None
    return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"


def _is_utf_8(content: bytes) -> bool:
    """Whether bytes are valid UTF-8. They may end within a character, as a file's start can."""
    if content.isascii():
        return True
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content)
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(content: bytes, wanted: Sequence[Name]) -> str:
    """Choose among the code pages that decode the text, and in which the wanted names occur."""
    from charset_normalizer import from_bytes

    distinct_lines = dict.fromkeys(content[:_SEARCHED_BYTES].splitlines())
    telling_lines = [line for line in distinct_lines if not line.isascii()]
    sample = b"\n".join(telling_lines[:_SAMPLE_LINES])
    names = [str(name).casefold() for name in wanted if not str(name).isascii()]
    possible = []
    for page in _CODE_PAGES:
        text = sample.decode(page, "replace").casefold()
        if "\N{REPLACEMENT CHARACTER}" not in text and all(name in text for name in names):
            possible.append(page)
    if not possible:
        return "latin-1"  # It decodes any byte.
    # Western accents stand singly, which leaves statistics too little to tell such pages apart.
    if "cp1252" in possible and not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=possible).best()
    return best.encoding if best else possible[0]


def decode(file: DataFile, content: bytes, encoding: str, whole: bool = True) -> str:
    """Decode the file, or its start, naming the line of any byte that does not fit."""
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(content, whole)
    except UnicodeError as error:
        before_the_fault = content[: getattr(error, "start", 0)]
        line = before_the_fault.decode(encoding, "replace").count("\n") + 1
        raise file.error(
            f"line {line:,} is not valid {encoding}. Give the right one with {option('encoding')}."
        ) from None
    return text.lstrip("\ufeff")
