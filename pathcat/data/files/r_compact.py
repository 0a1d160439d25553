"""Write out the vectors that R stores in short (its ALTREP): sequences, deferred text, wrappers.

The parser's own functions for this cut a falling sequence short, and spell numbers otherwise than
R does. Each function here takes a vector's stored state, and returns its type and its values.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pathcat.data.files.data_file import MOST_LOADED_VALUES, DataFile
from pathcat.errors import LimitError

# Sequences are written out before any column is chosen, and may be turned into text. A judgement.
_MOST_SEQUENCE_VALUES = MOST_LOADED_VALUES // 10
_SIGNIFICANT_DIGITS = 15  # Those of R's as.character().
_NA_LOW_BITS = 1954  # R's NA is the NaN whose lower 32 bits are this number.
_WRAPPED_TYPES = (b"logical", b"integer", b"real", b"complex", b"string", b"raw", b"list")


def expanders(file: DataFile) -> dict[bytes, Callable[[Any], tuple[Any, Any]]]:
    """Return the function for each of R's short forms, by its name.

    R stores 1:n in a few bytes, so the lengths are added up before any is written out.
    """
    total_length = 0

    def sequence(state: Any) -> np.ndarray:
        nonlocal total_length
        length, start, step = state.value
        if length < 0:
            raise ValueError("a sequence has a negative length")
        total_length += int(length)
        if total_length > _MOST_SEQUENCE_VALUES:
            raise LimitError(
                f"{file.name!r} holds sequences of {total_length:,} numbers, which is too "
                "many. Save the data frame alone."
            )
        return start + step * np.arange(int(length), dtype=float)

    return {
        b"compact_intseq": lambda state: (_type("INT"), sequence(state).astype(np.int32)),
        b"compact_realseq": lambda state: (_type("REAL"), sequence(state)),
        b"deferred_string": _deferred_text,
        **{b"wrap_" + name: _unwrapped for name in _WRAPPED_TYPES},
    }


def _type(name: str) -> Any:
    """Return the parser's record of one of R's types, with no flag set."""
    from rdata.parser import RObjectInfo, RObjectType

    return RObjectInfo(
        type=RObjectType[name], object=False, attributes=False, tag=False, gp=0, reference=0
    )


def _unwrapped(state: Any) -> tuple[Any, Any]:
    """Return the vector inside a wrapper, which only notes such things as that it is sorted."""
    vector, _ = state.value
    return _type(vector.info.type.name), vector.value


def _deferred_text(state: Any) -> tuple[Any, Any]:
    """Do what as.character() has put off: write numbers as text."""
    from rdata.parser import RObject

    vector, option = state.value
    scipen = int(option.value[0])
    if vector.info.type.name == "INT":
        integers = np.ma.asarray(vector.value).tolist()
        texts = [None if number is None else str(number) for number in integers]
    else:
        texts = [_as_character(number, scipen) for number in vector.value]
    character = _type("CHAR")
    strings = [RObject(character, None if text is None else text.encode(), None) for text in texts]
    return _type("STR"), strings


def _as_character(number: np.float64, scipen: int) -> str | None:
    """Write a double as R does: in fixed notation, unless that is over `scipen` signs longer."""
    if np.isnan(number):
        is_na = int(number.view(np.uint64)) % 2**32 == _NA_LOW_BITS
        return None if is_na else "NaN"
    if np.isinf(number):
        return "Inf" if number > 0 else "-Inf"
    if number == 0:
        return "0"
    mantissa, exponent = f"{number:.{_SIGNIFICANT_DIGITS - 1}e}".split("e")
    whole, decimals = mantissa.split(".")
    decimals = decimals.rstrip("0")
    scientific = f"{whole}.{decimals}".removesuffix(".") + f"e{exponent}"
    n_places = max(0, len(decimals) - int(exponent))
    fixed = f"{number:.{n_places}f}"
    return fixed if len(fixed) <= len(scientific) + scipen else scientific
