"""Dates and times, whether they are stored as such or written in a way that leaves no doubt."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_TIME = (
    r"(?:(?:,? |T)(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?P<half>[AP]M)?"
    r" ?(?P<utc>Z|UTC|GMT)?(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?)?"
)
# The year comes first or the month has its name, so the day cannot be taken for the month.
_PLAIN_DATES = [
    re.compile(date + _TIME, re.IGNORECASE)
    for date in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)[- ]?(?P<month>[a-z]{3,9})[-, ]{0,2}(?P<year>\d{4})",
        r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]
_YEAR_LAST = re.compile(r"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.](?P<year>\d{4})(?P<time>.*)")
_MONTH_NAMES = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_ONLY_DAYS = range(13, 32)  # No month has these numbers.
_FEWEST_TELLING_DATES = 2  # One could be a slip. A judgement.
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
    """Read dates, times with or without a zone, and text. A month is its first day."""
    if isinstance(values, pd.DatetimeIndex):
        local = values.tz_localize(None).to_numpy(_UNIT)
        if values.tz is None:
            return Times(local, np.full(len(values), "NaT", _UNIT))
        return Times(local, values.tz_convert(None).to_numpy(_UNIT))

    local = np.full(len(values), "NaT", _UNIT)
    universal = local.copy()
    if values.dtype.kind in "biufm":  # Numbers or durations, of which there may be millions.
        return Times(local, universal)
    for index, value in enumerate(_with_years_first(_with_months_as_days(values.tolist()))):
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


def _with_years_first(values: list[Any]) -> list[Any]:
    """Rewrite dates such as 01/02/2020, if others such as 13/02/2020 show which part is the day.

    Not so beside dates of another form: a spreadsheet converts only those that fit its own habit,
    and may have swapped their days and months.
    """
    matches = {}
    for value in values:
        if isinstance(value, str) and (match := _YEAR_LAST.fullmatch(value.strip())):
            matches[value] = match
    n_day_first = sum(int(match["first"]) in _ONLY_DAYS for match in matches.values())
    n_day_second = sum(int(match["second"]) in _ONLY_DAYS for match in matches.values())
    n_against, n_for = sorted((n_day_first, n_day_second))
    if n_against > 0 or n_for < _FEWEST_TELLING_DATES or any(map(_moment_of, values)):
        return values
    month, day = ("second", "first") if n_day_first else ("first", "second")
    rewritten = {
        value: f"{match['year']}-{match[month]}-{match[day]}{match['time']}"
        for value, match in matches.items()
    }
    return [rewritten.get(value, value) for value in values]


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
    """Return a date, a time or its text as a datetime; a day is its midnight."""
    if isinstance(value, str):
        return _parse(value.strip())
    if not isinstance(value, datetime.date | np.datetime64) or pd.isna(value):
        return None
    moment: datetime.datetime = pd.Timestamp(value).to_pydatetime(warn=False)
    return moment


def _parse(text: str) -> datetime.datetime | None:
    matches = [match for form in _PLAIN_DATES if (match := form.fullmatch(text))]
    if not matches:
        return None
    match = matches[0]
    standard = f"{match['year']}-{_month_number(match['month']):02}-{match['day']:0>2}"
    if match["hour"]:
        standard += _iso_time(match)
    try:
        return datetime.datetime.fromisoformat(standard)
    except ValueError:  # There is no such day.
        return None


def _month_number(month: str) -> int:
    """Return the number of a month, given that or the start of its English name; or else 0."""
    if month.isdigit():
        return int(month)
    for number, name in enumerate(_MONTH_NAMES, start=1):
        if name.startswith(month.lower()):
            return number
    return 0


def _iso_time(match: re.Match[str]) -> str:
    """Write a time such as "3:04 PM GMT+1" as "T15:04+01:00"."""
    hour = int(match["hour"])
    if match["half"]:
        hour %= 12
        if match["half"].upper() == "PM":
            hour += 12
    zone = "Z" if match["utc"] else ""
    if match["sign"]:
        zone = f"{match['sign']}{match['hours']:0>2}:{match['minutes'] or '00'}"
    return f"T{hour:02}{match['rest']}{zone}"
