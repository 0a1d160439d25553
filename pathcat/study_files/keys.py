"""The keys of a study file, and what each may hold. They follow from the requests' fields."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from pathcat.request import ReadRequest, Request, Shape, arguments_of

VERSION = 1

StudyFile: TypeAlias = dict[str, Any]  # A file's keys and values, as TOML has them.
_Test: TypeAlias = Callable[[Any], bool]


@dataclass(frozen=True)
class Form:
    """What a key may hold: a value that `fits`, or a table whose `entries` have forms of their own.

    `entries` is one form for any key, or a form for each known key. `needs` are the keys that the
    table must have. The `example` is shown when a value is refused.
    """

    example: str
    fits: _Test = lambda _: False
    entries: "Form | dict[str, Form] | None" = None
    needs: tuple[str, ...] = ()


def _of_type(*types: type) -> _Test:
    return lambda value: type(value) in types


def _list_of(fits: _Test) -> _Test:
    return lambda value: isinstance(value, list) and all(map(fits, value))


def _one_or_list(fits: _Test) -> _Test:
    return lambda value: fits(value) or _list_of(fits)(value)


_is_text = _of_type(str)
_is_number = _of_type(int, float)
_is_level = _of_type(str, int, float, bool, datetime.date, datetime.datetime)
_is_list_of_edges = _list_of(_list_of(_is_text))
_are_names = _one_or_list(_is_text)
_are_levels = _one_or_list(_is_level)

_TEXT = Form('"some text"', _is_text)
_NUMBER = Form("0.95", _is_number)
_SWITCH = Form("true", _of_type(bool))
_NAMES = Form('["age", "sex"]', _are_names)
_END_OF_RANGE = Form("18", _is_level)
_ORDER = Form('["low", ["middle", "upper middle"], "high"]', _list_of(_are_levels))
_CONDITION = Form('["DE", "FR"]', _are_levels, {"from": _END_OF_RANGE, "to": _END_OF_RANGE})

_FORMS = {
    Shape.TEXT: _TEXT,
    Shape.WHOLE_NUMBER: Form("20", _of_type(int)),
    Shape.NUMBER: _NUMBER,
    Shape.SWITCH: _SWITCH,
    Shape.NAMES: Form('["a", "b"]', _are_names),
    Shape.MODEL: Form('"a -> b -> c"', lambda value: _is_text(value) or _is_list_of_edges(value)),
    Shape.ORDERS: Form('{ ses = ["low", "high"] }', entries=_ORDER),
    Shape.MISSING_CODES: Form("[8, 9]", _are_levels, Form("[8, 9]", _are_levels)),
    Shape.MARKED_COLUMNS: Form('["region"]', _are_names, _SWITCH),
    Shape.TEXT_BY_COLUMN: Form('{ ses = "Social status" }', entries=_TEXT),
    Shape.NUMBER_BY_COLUMN: Form("{ age = 5 }", entries=Form("0.5", _is_number)),
    Shape.PAIRS: Form('[["m1", "m2"]]', _list_of(_are_names)),
    Shape.CONDITIONS: Form("{ age = { from = 18 } }", entries=_CONDITION),
    Shape.ITEMS: Form('{ trust = ["t1", "t2", "-t3"] }', entries=Form('["t1", "-t2"]', _are_names)),
    Shape.MATCHING_RULE: Form(
        '{ columns = ["age", "income"], radius = 0.5 }',
        entries={"columns": _NAMES, "radius": Form("0.5", _is_number)},
        needs=("columns", "radius"),
    ),
    Shape.REPLICATE_WEIGHTS: Form(
        '{ columns = "repwt*", method = "brr" }',
        entries={
            "columns": _NAMES,
            "method": _TEXT,
            "fay": Form("0.5", _is_number),
            "scale": Form("0.05", _one_or_list(_is_number)),
        },
        needs=("columns", "method"),
    ),
    Shape.SHEET: Form('"Wave 2"', _of_type(str, int)),
    Shape.SPLIT_COLUMNS: Form('["media"]', _are_names, Form('";"', _of_type(str, bool))),
}

READ_KEYS = arguments_of(ReadRequest)
FIT_KEYS = arguments_of(Request, "fit")
FORMS_BY_KEY = {
    "version": Form(str(VERSION), _of_type(int)),
    "data": Form('"survey.sav"', _are_names),
    "columns": _NAMES,
    **{key: _FORMS[declared.shape] for key, declared in (READ_KEYS | FIT_KEYS).items()},
}
