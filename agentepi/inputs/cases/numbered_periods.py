"""Weeks and months that a table gives by their numbers, in one cell with the year or in columns of their own."""

import re

import numpy as np
from numpy.typing import NDArray

from agentepi.inputs.cases.periods import (
    MONTH_HEADING,
    WEEK_HEADING,
    Calendar,
    Days,
    Periods,
    month_starts,
    week_starts,
)
from agentepi.inputs.files import headings
from agentepi.inputs.files.cells import as_id, narrow
from agentepi.inputs.files.column import Column
from agentepi.inputs.origin import quote
from agentepi.inputs.tables.days import holds_mostly
from agentepi.inputs.tables.only import filled_down
from agentepi.inputs.tables.table import DataTable

Numbers = NDArray[np.int64]

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR = r"(?P<year>(?:1[6-9]|2[01])\d\d)"
_WEEK_MARK = r"(?:week|wk|[kce]?w)\.? ?"
_NUMBER = r"(?P<number>\d\d?)"
_MONTH_NAME = rf"(?P<number>{'|'.join(_MONTHS)})[a-z]*\.?"
_WEEK_LABELS = (rf"{_YEAR}[-_/, ]*{_WEEK_MARK}{_NUMBER}", rf"{_WEEK_MARK}{_NUMBER}[-_/, ]+{_YEAR}")
_MONTH_LABELS = (rf"{_YEAR}[-_ ]?m{_NUMBER}", rf"{_MONTH_NAME}[-/, ]*{_YEAR}", rf"{_YEAR}[-/ ]{_MONTH_NAME}")
_BARE_LABELS = (rf"{_YEAR}[-_/]{_NUMBER}", rf"{_NUMBER}[-/]{_YEAR}")
# These are plain numbers too, so they count only under a heading that says week or month.
_NUMERIC_LABELS = (rf"{_YEAR}[. ]?(?P<number>\d\d)",)

_MMWR_HEADING = re.compile(r"mmwr|cdc")
_ISO_HEADING = re.compile(r"iso(?:week|year)|(?:week|year)iso|woche|^kw$|semaine|settimana")  # Europe uses ISO weeks
_ASK_FOR_CALENDAR = "`weeks: iso` for weeks from Monday, or `weeks: mmwr` for the CDC's weeks from Sunday"


def _label(text: str, patterns: tuple[str, ...]) -> tuple[int, int] | None:
    """Return the year and the number of the week or month in a cell that fits one of the patterns."""
    for pattern in patterns:
        if match := re.fullmatch(pattern, narrow(text), re.IGNORECASE):
            return int(match["year"]), part_number(match["number"]) or 0
    return None


def part_number(text: str) -> int | None:
    """Return the number in a cell that holds a part of a date, such as `2020`, `W07` or `March`."""
    if match := re.fullmatch(rf"(?:{_WEEK_MARK})?([0-9]{{1,4}})", as_id(text), re.IGNORECASE):
        return int(match[1])
    if match := re.fullmatch(_MONTH_NAME, text, re.IGNORECASE):
        return _MONTHS.index(match["number"].lower()) + 1
    return None


def _patterns_under(heading: str) -> tuple[str, ...]:
    patterns = _WEEK_LABELS + _MONTH_LABELS + _BARE_LABELS
    if WEEK_HEADING.search(headings.plain(heading)) or MONTH_HEADING.search(headings.plain(heading)):
        return patterns + _NUMERIC_LABELS
    return patterns


def is_label(text: str, heading: str = "") -> bool:
    """Tell whether a cell names a week or a month with its year."""
    return _label(text, _patterns_under(heading)) is not None


def holds_labels(column: Column, heading: str) -> bool:
    """Tell whether a column names weeks or months with their years."""
    return holds_mostly(column, lambda text: is_label(text, heading))


def read_labels(table: DataTable, index: int, weeks: Calendar | None) -> Periods:
    """Return the periods of a column of cells such as `2020-W11`, `2020-11` or `March 2020`."""
    column = table.columns[index]
    heading = table.heading(index)
    codes, texts = column.distinct
    labels = [_label(text, _patterns_under(heading)) for text in texts]
    if None in labels:
        code = labels.index(None)
        fault = f"{quote(texts[code])} is not a week or month like the others" if texts[code] else "is empty"
        raise table.error(f"the time {fault}. Write it as 2024-W05 or 2024-01.", column.first(code))
    years, numbers = np.array(labels)[codes].T
    is_marked_week = _label(texts[0], _WEEK_LABELS) is not None
    if _label(texts[0], _MONTH_LABELS) or (MONTH_HEADING.search(headings.plain(heading)) and not is_marked_week):
        return _months(table, years, numbers)
    if not (is_marked_week or weeks or WEEK_HEADING.search(headings.plain(heading)) or numbers.max() > 12):
        return _months(table, years, numbers)
    if calendar := weeks or _calendar_named(table, index):
        return _weeks(table, years, numbers, calendar)
    if _label(texts[0], _NUMERIC_LABELS):
        return _weeks(table, years, numbers, _calendar_shown(table, index, years, numbers))
    # The year before a dash is the notation of ISO 8601, which others borrow at times.
    if is_marked_week and "epi" not in headings.plain(heading):
        return _weeks(table, years, numbers, "iso")
    table.origin.doubt(f"Read {quote(texts[0])} as an ISO week. To settle it, give {_ASK_FOR_CALENDAR}.")
    return _weeks(table, years, numbers, "iso")


def read_year_and_week(table: DataTable, year: int, week: int, weeks: Calendar | None) -> Periods:
    """Return the periods of a column of years and a column of weeks."""
    years = _read_part(table, year)
    numbers = _read_part(table, week)
    calendar = weeks or _calendar_named(table, week) or _calendar_shown(table, week, years, numbers)
    return _weeks(table, years, numbers, calendar)


def read_year_and_month(table: DataTable, year: int, month: int) -> Periods:
    """Return the periods of a column of years and a column of months."""
    return _months(table, _read_part(table, year), _read_part(table, month))


def read_year_month_and_day(table: DataTable, year: int, month: int, day: int) -> Days:
    """Return the dates that three columns give, as days since 1970."""
    years = _read_part(table, year)
    months = _read_part(table, month)
    days_of_month = _read_part(table, day)
    _check_months(table, months)
    days = month_starts(years, months) + days_of_month - 1
    is_wrong = (days_of_month < 1) | (days >= month_starts(years, months + 1))
    if is_wrong.any():
        row = is_wrong.argmax()
        raise table.error(f"month {months[row]} of {years[row]} has no day {days_of_month[row]}.", row)
    return days


def _read_part(table: DataTable, index: int) -> Numbers:
    column = filled_down(table.columns[index])
    codes, texts = column.distinct
    numbers = list(map(part_number, texts))
    if None in numbers:
        code = numbers.index(None)
        fault = f"{quote(texts[code])} is not part of a date" if texts[code] else "the cell is empty"
        raise table.error(f"in column {table.label(index)}, {fault}. Write a number.", column.first(code))
    return np.array(numbers)[codes]


def calendar_in(heading: str) -> Calendar | None:
    """Return the calendar of weeks that a heading names."""
    if _MMWR_HEADING.search(headings.plain(heading)):
        return "mmwr"
    if _ISO_HEADING.search(headings.plain(heading)):
        return "iso"
    return None


def _calendar_named(table: DataTable, index: int) -> Calendar | None:
    """Return the calendar in a column's heading, or else the only one in the other headings."""
    if calendar := calendar_in(table.heading(index)):
        return calendar
    named = set(filter(None, map(calendar_in, table.names or [])))
    return named.pop() if len(named) == 1 else None


def _calendar_shown(table: DataTable, index: int, years: Numbers, numbers: Numbers) -> Calendar:
    """Return the only calendar that has all these weeks, as a week 53 can show. Otherwise ask for the key."""
    calendars: tuple[Calendar, ...] = ("iso", "mmwr")
    possible = [calendar for calendar in calendars if _exist(years, numbers, calendar).all()]
    if len(possible) != 1:
        raise table.error(f"the weeks in column {table.label(index)} name no calendar. Give {_ASK_FOR_CALENDAR}.")
    return possible[0]


def _exist(years: Numbers, numbers: Numbers, calendar: Calendar) -> NDArray[np.bool_]:
    return (numbers >= 1) & (week_starts(years, numbers, calendar) < week_starts(years + 1, 1, calendar))


def _weeks(table: DataTable, years: Numbers, numbers: Numbers, calendar: Calendar) -> Periods:
    exist = _exist(years, numbers, calendar)
    if not exist.all():
        row = exist.argmin()
        cause = (
            f"{years[row]} has no {calendar.upper()} week {numbers[row]}. Check the year, or give {_ASK_FOR_CALENDAR}."
        )
        raise table.error(cause, row)
    starts = week_starts(years, numbers, calendar)
    weekdays = "Monday to Sunday" if calendar == "iso" else "Sunday to Saturday"
    return Periods.between(starts, starts + 7, f"Each row covers an {calendar.upper()} week, from {weekdays}.")


def _check_months(table: DataTable, months: Numbers) -> None:
    is_wrong = (months < 1) | (months > 12)
    if is_wrong.any():
        raise table.error(f"there is no month {months[is_wrong.argmax()]}.", is_wrong.argmax())


def _months(table: DataTable, years: Numbers, months: Numbers) -> Periods:
    _check_months(table, months)
    return Periods.between(month_starts(years, months), month_starts(years, months + 1), "Each row covers a month.")
