"""The keys of a study file, and what each may hold."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

VERSION = 1
Study: TypeAlias = dict[str, Any]  # A file's keys and values, as TOML has them.


@dataclass(frozen=True)
class Form:
    """A value that `fits`, or a table whose `entries` have a form; an `example` shows which."""

    example: str
    fits: Callable[[Any], bool] = lambda _: False
    entries: "Form | dict[str, Form] | None" = None
    needs: tuple[str, ...] = ()


def _is(*kinds: type) -> Callable[[Any], bool]:
    return lambda value: type(value) in kinds


def _list_of(fits: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, list) and all(map(fits, value))


def _some(fits: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: fits(value) or _list_of(fits)(value)


_is_text, _is_number = _is(str), _is(int, float)
_is_level = _is(str, int, float, bool, datetime.date, datetime.datetime)
_TEXT, _NUMBER = Form('"some text"', _is_text), Form("0.5", _is_number)
_WHOLE, _SWITCH = Form("20", _is(int)), Form("true", _is(bool))
_NAMES = Form('["age", "sex"]', _some(_is_text))
_CODES = Form("[8, 9]", _some(_is_level))
_END = Form("18", _is_level)
_ITEMS = Form('{ trust = ["t1", "t2", "-t3"] }', entries=Form('["t1", "-t2"]', _some(_is_text)))
_ORDER = Form('["low", ["middle", "upper middle"], "high"]', _list_of(_some(_is_level)))

READ_KEYS = {
    "sheet": Form('"Wave 2"', _is(str, int)),
    **dict.fromkeys(["encoding", "delimiter", "decimal"], _TEXT),
    "header": _WHOLE,
    **dict.fromkeys(["merge_case", "keep_missing"], _SWITCH),
    "split": Form('["media"]', _NAMES.fits, Form('";"', _is(str, bool))),
    "names": Form('{ trust = "Q12. Generally speaking" }', entries=_TEXT),
}
FIT_KEYS = {
    "model": Form('"a -> b -> c"', lambda v: _is_text(v) or _list_of(_list_of(_is_text))(v)),
    "measure": Form('"auto"', _NAMES.fits),
    **dict.fromkeys(["covariates", "auxiliary"], _NAMES),
    **dict.fromkeys(["controls", "adjust", "layer_weights", "inference", "lonely"], _TEXT),
    **dict.fromkeys(["by", "counts", "weights", "strata", "clusters", "imputations"], _TEXT),
    **dict.fromkeys(["n_resamples", "rng", "impute"], _WHOLE),
    **dict.fromkeys(["scales", "latent"], _ITEMS),
    "confidence": Form("0.95", _is_number),
    "order": Form('{ ses = ["low", "high"] }', entries=_ORDER),
    "missing": Form("[8, 9]", _CODES.fits, _CODES),
    "nominal": Form('["region"]', _NAMES.fits, _SWITCH),
    "labels": Form('{ ses = "Social status" }', entries=_TEXT),
    "tolerance": Form("{ age = 5 }", entries=_NUMBER),
    "correlated": Form('[["m1", "m2"]]', _list_of(_some(_is_text))),
    "where": Form(
        "{ age = { from = 18 } }",
        entries=Form('["DE", "FR"]', _CODES.fits, {"from": _END, "to": _END}),
    ),
    "match": Form(
        '{ columns = ["age", "income"], radius = 0.5 }',
        entries={"columns": _NAMES, "radius": _NUMBER},
        needs=("columns", "radius"),
    ),
    "replicates": Form(
        '{ columns = "repwt*", method = "brr" }',
        entries={
            "columns": _NAMES,
            "method": _TEXT,
            "fay": _NUMBER,
            "scale": Form("0.05", _some(_is_number)),
        },
        needs=("columns", "method"),
    ),
}
FILE = Form(
    "",
    entries={
        "version": Form(str(VERSION), _is(int)),
        "data": Form('"survey.sav"', _some(_is_text)),
        "columns": _NAMES,
        **READ_KEYS,
        **FIT_KEYS,
    },
)
