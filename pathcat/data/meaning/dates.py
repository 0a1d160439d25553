"""Dates and times, whether they are stored as such or written in ISO form."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

# The year comes first, so the day cannot be taken for the month.
_ISO = re.compile(
    r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)"
    r"(?:[ T](?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?)"
    r" ?(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE,
)
_YEAR_OR_MONTH = re.compile(r"(?P<year>[12]\d{3})(?:-(?P<month>0[1-9]|1[0-2]))?")
_MONTH = re.compile(r"[12]\d{3}-\d\d")  # Or a school year, such as "2012-13".
_LOCAL_DATE = re.compile(r"\d\d?[-/. ]+(?:\d\d?|[^\W\d]{3,})[-/., ]+\d\d(?:\d\d)?\b")
_TICK = datetime.timedelta(microseconds=1)  # Times are compared to this precision.
_UNIT = "datetime64[us]"


class Times(NamedTuple):
    """Some values as times. Both arrays have the shape (values,), with NaT for what is no time.

    `local` is what the clock showed where each was recorded. `universal` is the same moment in UTC,
    and NaT for a time that has no zone.
    """

    local: Any
    universal: Any


class Period(NamedTuple):
    """The first and the last moment that a year, a month, a day or a time stands for."""

    first: datetime.datetime
    last: datetime.datetime


def times_of(values: pd.Index) -> Times:
    """Read dates, times with or without a zone, and ISO text. A month is its first day."""
    if isinstance(values, pd.DatetimeIndex):
        local = values.tz_localize(None).to_numpy(_UNIT)
        if values.tz is None:
            return Times(local, np.full(len(values), "NaT", _UNIT))
        return Times(local, values.tz_convert(None).to_numpy(_UNIT))

    local = np.full(len(values), "NaT", _UNIT)
    universal = local.copy()
    if values.dtype.kind in "biufm":  # Numbers or durations, of which there may be millions.
        return Times(local, universal)
    for index, value in enumerate(_with_months_as_days(values.tolist())):
        moment = _moment_of(value)
        if moment is None:
            continue
        local[index] = moment.replace(tzinfo=None)
        if moment.tzinfo is not None:
            universal[index] = as_universal(moment)
    return Times(local, universal)


def _with_months_as_days(values: list[Any]) -> list[Any]:
    """Write "2020-03" as its first day, unless a value such as "2012-13" shows it is no month."""
    months = {value for value in values if isinstance(value, str) and _MONTH.fullmatch(value)}
    if not months or not all(map(_YEAR_OR_MONTH.fullmatch, months)):
        return values
    return [f"{value}-01" if value in months else value for value in values]


def on_one_clock(values: pd.Index) -> pd.DatetimeIndex:
    """Return times that can be subtracted: in UTC if all have a zone, and otherwise as shown."""
    local, universal = times_of(values)
    return pd.DatetimeIndex(local if np.isnat(universal).any() else universal)


def as_universal(moment: datetime.datetime) -> np.datetime64:
    """Return a time that has a zone as the same moment in UTC."""
    return np.datetime64(moment.replace(tzinfo=None), "us") - np.timedelta64(moment.utcoffset())


def period_of(value: Any) -> Period | None:
    """Return all the time that a value names, or None if it is no date.

    2020 is that whole year, "2020-03" that month and "2020-03-31" that day. So is a datetime at
    midnight, since that is how pandas holds a day.
    """
    text = str(value).strip()
    if match := _YEAR_OR_MONTH.fullmatch(text):
        first = datetime.datetime(int(match["year"]), int(match["month"] or 1), 1)
        following = first + pd.DateOffset(months=1 if match["month"] else 12)
        return Period(first, following.to_pydatetime() - _TICK)

    moment = _moment_of(value)
    if moment is None:
        return None
    spells_out_a_time = isinstance(value, str) and ":" in text
    if spells_out_a_time or moment.time() != datetime.time():
        return Period(moment, moment)
    return Period(moment, datetime.datetime.combine(moment, datetime.time.max, moment.tzinfo))


def is_local_date(value: Any) -> bool:
    """Whether text is a date such as 01/02/2020, in which the day and the month could swap."""
    return isinstance(value, str) and _LOCAL_DATE.match(value.strip()) is not None


def _moment_of(value: Any) -> datetime.datetime | None:
    """Return a date, a time or ISO text as a datetime; a day is its midnight."""
    if isinstance(value, str):
        return _parse_iso(value.strip())
    if not isinstance(value, datetime.date | np.datetime64) or pd.isna(value):
        return None
    moment: datetime.datetime = pd.Timestamp(value).to_pydatetime(warn=False)
    return moment


def _parse_iso(text: str) -> datetime.datetime | None:
    match = _ISO.fullmatch(text)
    if match is None:
        return None
    standard = f"{match['year']}-{match['month']:0>2}-{match['day']:0>2}"
    if match["hour"]:
        zone = (match["zone"] or "").upper().replace("UTC", "Z")
        standard += f"T{match['hour']:0>2}{match['rest']}{zone}"
    try:
        return datetime.datetime.fromisoformat(standard)
    except ValueError:  # There is no such day.
        return None
