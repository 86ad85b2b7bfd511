"""Dates as times: day 0 is the scenario's `time.start`."""

import re
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from agentepi.errors import InputError

_ISO = re.compile(r"(\d{4})-(\d\d?)-(\d\d?)(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:\.0*)?)?)?")
_OTHER_SPELLING = re.compile(r"\d{1,4}([/.-])\w{1,3}\1\d{1,4}.*")
DAY = timedelta(days=1)


def as_date(given: Any) -> datetime | None:
    """Return the date, with any time of day, that a value stands for. Return None if it is not meant as one."""
    if not isinstance(given, date | str):
        return None
    text = given.isoformat() if isinstance(given, date) else given.strip()
    parts = _ISO.fullmatch(text)
    if parts:
        year, month, day, hour, minute, second = (int(part or 0) for part in parts.groups())
        try:
            return datetime(year, month, day, hour, minute, second)
        except ValueError as error:
            raise InputError(f"{text} is not a date: the {error}") from None
    if _OTHER_SPELLING.fullmatch(text):
        raise InputError(f"write a date as year-month-day, such as 2020-03-23, and without a time zone, not as {text}")
    return None


def written(moment: date) -> str:
    """Spell a date as a scenario or a table has it."""
    return moment.isoformat().removesuffix("T00:00:00").replace("T", " ")


def midnight(day: date) -> datetime:
    """Return the first moment of a day."""
    return datetime(day.year, day.month, day.day)


def time_of(given: Any, start: date | None) -> Any:
    """Return a date as the time since `start`. Any other value stays as it is."""
    moment = as_date(given)
    if moment is None:
        return given
    if start is None:
        raise InputError(f"{written(moment)} is a date, so give the date of time 0 as 'start' under 'time'")
    if moment < midnight(start):
        raise InputError(f"{written(moment)} is before time 0, which is {start}")
    return (moment - midnight(start)) / DAY


def date_at(time: float, start: date) -> date:
    """Return the day in which a time falls."""
    return start + DAY * int(time + 1e-9)


def spelt(time: float, start: date | None) -> str:
    """Spell a time for a message, as its date if it has one."""
    if start is None or time >= (date.max - start).days:
        return f"{time:g}"
    return written(midnight(start) + timedelta(seconds=round(time * DAY.total_seconds())))


def with_dates(
    columns: Mapping[str, Any], start: date | None, time: str = "time", name: str = "date"
) -> dict[str, Any]:
    """Return a table with, beside its times, the day in which each falls. A column of its own by that name stays."""
    dated = {}
    for heading, values in columns.items():
        dated[heading] = values
        if start and heading == time and name not in columns:
            times = np.asarray(values)
            if times.dtype.kind in "iuf":
                dated[name] = _days_as_text(times, start)
    return dated


def _days_as_text(times: np.ndarray, start: date) -> np.ndarray:
    """Return the day in which each time falls, and "" for a time that is missing or far out."""
    days, places = np.unique(np.floor(times + 1e-9), return_inverse=True)
    known = np.abs(days) < 1e7
    texts = (np.datetime64(start) + np.where(known, days, 0).astype(np.int64)).astype("U10")
    return np.where(known, texts, "")[places]
