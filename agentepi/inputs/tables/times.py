"""Cells to times: numbers stay as they are, and dates become seconds since 1970."""

import re
import warnings

import numpy as np
from numpy.typing import NDArray

from agentepi.inputs.files import headings
from agentepi.inputs.files.cells import CLOCK, DATE
from agentepi.inputs.files.column import Column
from agentepi.inputs.options import FileOptions
from agentepi.inputs.origin import count, quote
from agentepi.inputs.tables.quantities import read_numbers
from agentepi.inputs.tables.roles import Roles
from agentepi.inputs.tables.table import DataTable

_YEAR_LAST = re.compile(
    r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)(?!\d),?(?P<rest>.*)"
)
_MONTH_PAST_12 = re.compile(r"\d{4}\D(1[3-9]|[2-9]\d)")
_ROUNDED = re.compile(r"\d[.,]\d{1,5}E\+\d\d")
SPREADSHEET_1970 = 25569  # a spreadsheet's number for 1 January 1970
SECONDS_IN_DAY = 86400
_SECONDS = {"min(ute)?s?": 60, "hours|hrs|(?<=duration)h": 3600, "days": SECONDS_IN_DAY, "s|sec(ond)?": 1}


def read_times(table: DataTable, roles: Roles, options: FileOptions) -> NDArray[np.float64]:
    """Return the time of each row, from one column, or from a day and a time of day."""
    index = roles["time"] or 0
    column = table.columns[index]
    if table.holds_dates(index):
        times = read_dates(table, column, options)
        table.origin.note("Read dates and times of day as seconds. Those without a time zone are taken as UTC.")
    else:
        times = _from_numbers(table, index, options)
    if (clock := roles.get("time of day")) is not None:
        return times + read_dates(table, table.columns[clock], options)
    if not len(times):
        return times
    are_times_of_day = CLOCK.fullmatch(column.text(0)) is not None
    day = roles.get("day")
    if day is None:
        if are_times_of_day:
            _refuse_midnight(table, times)
        return times
    if are_times_of_day and table.holds_numbers(day) and times.max() < SECONDS_IN_DAY:
        return times + SECONDS_IN_DAY * read_numbers(table, table.columns[day], "day", options.decimal)
    if np.ptp(times) <= SECONDS_IN_DAY:
        _refuse_restarts(table, day, times)
    return times


def read_durations(table: DataTable, roles: Roles, options: FileOptions, times: NDArray) -> NDArray[np.float64] | None:
    """Return how long each row lasts, in the unit of the times, if a column says so."""
    if (end := roles.get("end")) is not None:
        durations = _until_end(table, end, options, times)
    elif (index := roles.get("duration")) is None:
        return None
    elif table.holds_dates(index):
        durations = read_dates(table, table.columns[index], options)
    else:
        durations = read_numbers(table, table.columns[index], "duration", options.decimal)
        durations = durations * _duration_unit(table, roles["time"] or 0, index, options)
    if (durations < 0).any():
        raise table.error("this contact ends before it starts.", np.argmax(durations < 0))
    if instant := (durations == 0).sum():
        table.origin.doubt(f"Nothing spreads in {count(instant, 'contact')} that ended at the time of starting.")
    return durations


def _until_end(table: DataTable, end: int, options: FileOptions, times: NDArray) -> NDArray[np.float64]:
    if not table.holds_dates(end):
        return _from_numbers(table, end, options) - times
    durations = read_dates(table, table.columns[end], options) - times
    if CLOCK.fullmatch(table.columns[end].text(0)):
        durations %= SECONDS_IN_DAY  # a time of day is the next such time after the start
    return durations


def _duration_unit(table: DataTable, time: int, duration: int, options: FileOptions) -> int:
    """Return the factor that brings durations to the unit of the times. Dates are read as seconds."""
    unit = _seconds_in(table.heading(duration))
    label = table.label(duration)
    if table.holds_dates(time) or options.dates == "spreadsheet":
        if not unit:
            table.origin.doubt(f"Read {label} as seconds. Name its unit in the header: `duration (min)`.")
        return unit or 1
    if unit > 1 and unit != _seconds_in(table.heading(time)):
        table.origin.doubt(f"Read {label} in the unit of the times. If theirs is another, convert it.")
    return 1


def _seconds_in(heading: str) -> int:
    """Return the seconds in the unit that ends a heading, or 0 if none does."""
    for unit, seconds in _SECONDS.items():
        if re.search(f"({unit})$", headings.plain(heading)):
            return seconds
    return 0


def _refuse_restarts(table: DataTable, day: int, times: NDArray[np.float64]) -> None:
    """Refuse times that start anew each day, which would fold all days into one."""
    codes, texts = table.columns[day].distinct
    first = np.full(len(texts), np.inf)
    last = np.full(len(texts), -np.inf)
    np.minimum.at(first, codes, times)
    np.maximum.at(last, codes, times)
    order = np.argsort(first)
    if (first[order][1:] <= last[order][:-1]).any():
        raise table.error(
            f"the days in column {table.label(day)} share their times. Write times that go on across the days, such "
            "as 2024-01-31 14:05:00, or rename that column."
        )


def _refuse_midnight(table: DataTable, times: NDArray[np.float64]) -> None:
    """Refuse times of day that only ever jump back by many hours, as they do from one day to the next."""
    steps = np.diff(times)
    if (steps < 0).any() and (steps[steps < 0] < -SECONDS_IN_DAY / 4).all():
        cause = "the time of day starts again here. Add a column of dates, or sort the rows if all are of one day."
        raise table.error(cause, np.argmax(steps < 0) + 1)


def _from_numbers(table: DataTable, index: int, options: FileOptions) -> NDArray[np.float64]:
    """Read a column of numbers as times, and refuse those that may stand for dates."""
    times = read_numbers(table, table.columns[index], "time", options.decimal)
    if options.dates == "spreadsheet":
        table.origin.note("Read a spreadsheet's day numbers as seconds.")
        return np.round((times - SPREADSHEET_1970) * SECONDS_IN_DAY)
    if options.dates == "none" or table.ends is not None or not table.origin.file or not len(times):
        return times
    low = times.min()
    high = times.max()
    called_date = index in table.named("date", "datetime")
    if low > 32_000 and high < 55_000 and high - low < 4000 and (called_date or (times % 1).any()):
        doubt = f"the time {low:g} may be a spreadsheet's number for a day. If so, give `dates: spreadsheet`"
    elif called_date and low > 19_000_000 and high < 21_000_000:
        doubt = f"the time {low:.0f} may be a date. If so, write dates as 2024-01-31"
    elif low > 1e8 and all(map(_ROUNDED.fullmatch, table.columns[index].sample())):
        doubt = f"a spreadsheet may have rounded the time {table.columns[index].text(0)}. If so, restore its digits"
    else:
        return times
    raise table.error(f"{doubt}; if not, give `dates: none`.", times.argmin())


def read_dates(table: DataTable, column: Column, options: FileOptions) -> NDArray[np.float64]:
    """Return a column of dates, or of times of day, as seconds."""
    codes, texts = column.distinct
    if CLOCK.fullmatch(texts[0]):
        seconds = np.array([_clock_seconds(text) for text in texts])
    else:
        seconds = _date_seconds(_year_first(table, column, options))
    if np.isnan(seconds).any():
        code = int(np.isnan(seconds).argmax())
        fault = f"{quote(texts[code])} is not a date like the others" if texts[code] else "is empty"
        raise table.error(f"the time {fault}. Write it as 2024-01-31 14:05:00.", column.first(code))
    return seconds[codes]


def _clock_seconds(text: str) -> float:
    match = CLOCK.fullmatch(text)
    if not match:
        return np.nan
    hour, minute, second, half_of_day = match.groups()
    hours = float(hour)
    if half_of_day:
        hours = hours % 12 + (12 if half_of_day in "Pp" else 0)
    return hours * 3600 + int(minute) * 60 + float((second or "0").replace(",", "."))


def _year_first(table: DataTable, column: Column, options: FileOptions) -> list[str]:
    """Return a column's distinct texts, with 31/01/2024 and 01/31/2024 rewritten as 2024-01-31, all in one order."""
    texts = list(column.distinct[1])
    matches = {}
    for code, text in enumerate(texts):
        if match := _YEAR_LAST.fullmatch(text):
            matches[code] = match
    if not matches:
        return texts
    is_day_first = _is_day_first(table, column, matches, options)
    table.origin.note(f"Dates have the {'day' if is_day_first else 'month'} first.")
    for code, match in matches.items():
        day = match["first" if is_day_first else "second"]
        month = match["second" if is_day_first else "first"]
        texts[code] = f"{_full_year(match['year'])}-{month:0>2}-{day:0>2}{match['rest']}"
    return texts


def _full_year(year: str) -> str:
    """Add the century to two digits as POSIX does, so that 69 is 1969 and 68 is 2068."""
    if len(year) == 4:
        return year
    return f"19{year}" if year > "68" else f"20{year}"


def _is_day_first(table: DataTable, column: Column, matches: dict[int, re.Match[str]], options: FileOptions) -> bool:
    """Tell the order of day and month from the dates themselves, or ask for the key."""
    if options.dates in ("day_first", "month_first"):
        return options.dates == "day_first"
    keys = "`dates: day_first` or `dates: month_first`"
    dates = matches.values()
    years = {match["year"] for match in dates}
    # Where the first part never changes and the short last one does, the first may be the year.
    if not options.dates and len({match["first"] for match in dates}) == 1 < len(years) and max(map(len, years)) == 2:
        code = min(matches)
        cause = f"{quote(matches[code][0])} may start with its year. Write years in full, or give {keys}."
        raise table.error(cause, column.first(code))
    if any(int(match["first"]) > 12 or match["mark"] == "." for match in dates):
        return True
    doubtful = [code for code, match in matches.items() if int(match["first"]) != int(match["second"])]
    if not doubtful or any(int(match["second"]) > 12 for match in dates):
        return False
    cause = f"{quote(matches[doubtful[0]][0])} can be read two ways. Give {keys}."
    raise table.error(cause, column.first(doubtful[0]))


def _date_seconds(texts: list[str]) -> NDArray[np.float64]:
    """Return dates as seconds since 1970, with NaN for a text that is no date."""
    # pandas would take "2024" and "now" for dates.
    cells = np.array([text if DATE.fullmatch(text) else "" for text in texts], dtype=object)
    seconds = _parse_dates(cells, "ISO8601")
    # The lenient parser would swap the day and month of 2024-13-01.
    others = [code for code in np.flatnonzero(np.isnan(seconds)) if not _MONTH_PAST_12.match(cells[code])]
    if others:
        seconds[others] = _parse_dates(cells[others], "mixed")
    return seconds


def _parse_dates(cells: NDArray[np.object_], form: str) -> NDArray[np.float64]:
    import pandas as pd

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dates = pd.to_datetime(cells, format=form, utc=True, errors="coerce").tz_localize(None)
    return (dates.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")
