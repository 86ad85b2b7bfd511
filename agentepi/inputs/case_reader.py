"""An observed outbreak: counts by time or date, or a list with a row for each case. Other dated values, too."""

import re
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agentepi.errors import InputError
from agentepi.inputs import memory
from agentepi.inputs.cases import places, wide
from agentepi.inputs.cases.numbered_periods import is_label
from agentepi.inputs.cases.periods import Dating, Periods
from agentepi.inputs.cases.time_columns import (
    TIME_HEADINGS,
    Layout,
    TimeColumns,
    column_of_times,
    find_time_columns,
    read_periods,
)
from agentepi.inputs.datasets import CaseColumn, CaseTable
from agentepi.inputs.files import headings
from agentepi.inputs.files.cells import MISSING, as_id
from agentepi.inputs.files.column import Column
from agentepi.inputs.files.sheet import Sheet
from agentepi.inputs.options import FileOptions
from agentepi.inputs.origin import count, listing, quote
from agentepi.inputs.sources import load, origin_of
from agentepi.inputs.tables.body import read_table
from agentepi.inputs.tables.days import is_day
from agentepi.inputs.tables.header import TITLE_ROWS, find_header
from agentepi.inputs.tables.only import advise_only
from agentepi.inputs.tables.quantities import read_numbers
from agentepi.inputs.tables.table import DataTable

_NOT_OBSERVED = MISSING | {"–", "—", "?", "..", "...", "unknown", "missing", "nat"}
_COUNT_HEADING = re.compile(r"cases|count(?!r|y)|deaths|total|new|value|anzahl|fälle|faelle|^n$")
_IN_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}([.,]\d{3})+")
_LONGEST_LIST = 100_000  # days


def read_cases(source: Any, wanted: Sequence[str], dating: Dating, options: FileOptions) -> CaseTable:
    """Read the wanted columns as numbers of people, in order of time."""
    return _read(source, wanted, dating, options, are_people=True)


def read_dated_values(source: Any, column: str, dating: Dating, options: FileOptions) -> CaseTable:
    """Read one column of any numbers, in order of time."""
    return _read(source, [column], dating, options, are_people=False)


def _read(source: Any, wanted: Sequence[str], dating: Dating, options: FileOptions, are_people: bool) -> CaseTable:
    as_loaded = _load_table(source, wanted, options)
    table = _blanked(as_loaded, options)
    is_alone = len(wanted) == 1
    columns = {}
    if wide.is_wide(table.names or [], wanted):
        for name in wanted:
            turned = wide.turned(table, name, is_alone, options)
            # The turned table has its own columns, so any numbers of columns in the keys no longer hold.
            only = dict.fromkeys((turned.names or [])[2:])
            for_turned = options.model_copy(update={"only": only})
            reader = _Reader(turned, for_turned, dating, are_people)
            columns[name] = reader.series(column_of_times(turned, 0, options), 1)
    else:
        reader = _Reader(table, options, dating, are_people)
        columns = {name: reader.column(name, is_alone) for name in wanted}
        reader.note_unused_numbers()
    return CaseTable(as_loaded, columns)


def _load_table(source: Any, wanted: Sequence[str], options: FileOptions) -> DataTable:
    origin = origin_of(source, options)
    table = load(source, options, origin, fill_down=True) or memory.from_rows(source, options, origin, "roster")
    if isinstance(table, Sheet):
        if options.separator is None and (separator := _overlooked_separator(table, wanted)):
            return _load_table(source, wanted, options.model_copy(update={"separator": separator}))
        named = [*_without_row_labels(table, wanted), *options.wanted(), *(options.only or {})]
        header = wide.find_wide_header(table) or find_header(table, options.header, named)
        table = read_table(table, header)
    if not isinstance(table, DataTable) or not table.names or not len(table.lines):
        raise origin.error("expected a table of cases, with the names of its columns above the rows.")
    return table


def _without_row_labels(sheet: Sheet, wanted: Sequence[str]) -> list[str]:
    """Return the names that can mark the header. One that stands beside a date would mark a row of data."""
    names = set(map(headings.plain, wanted))
    for _, cells in sheet.head[:TITLE_ROWS]:
        named = names & set(map(headings.plain, cells))
        if named and any(is_day(cell) or is_label(cell) for cell in cells):
            names -= named
    return [name for name in wanted if headings.plain(name) in names]


def _overlooked_separator(sheet: Sheet, wanted: Sequence[str]) -> str | None:
    """Return the header's separator, where the spaces in dates such as `2 March 2020` outnumbered it."""
    if sheet.separator != " ":
        return None
    rows = [" ".join(cells) for _, cells in sheet.head]
    names = {*map(headings.plain, wanted), *TIME_HEADINGS}
    for mark in ";,":
        parts = [row.split(mark) for row in rows if mark in row]
        if 2 * len(parts) > len(rows) and any(names & set(map(headings.plain, cells)) for cells in parts):
            return mark
    return None


def _blanked(table: DataTable, options: FileOptions) -> DataTable:
    """Return the table with an empty cell for each code that stands for no value. Labels such as `NA` stay."""
    columns = []
    for column in table.columns:
        codes, texts = column.distinct
        blanked = ["" if text.lower() in _NOT_OBSERVED else text for text in texts]
        if options.missing:
            blanked = ["" if as_id(text) in options.missing else text for text in blanked]
        is_of_words = any(blanked) and not re.search(r"\d", "".join(blanked))
        columns.append(Column.of(texts if is_of_words else blanked).take(codes))
    return replace(table, columns=columns)


def _filled(table: DataTable, *indices: int) -> DataTable:
    """Return the rows with something in any of these columns."""
    return table.take(np.logical_or.reduce([table.columns[index].cells != "" for index in indices]))


class _Reader:
    """Reads the columns of a table whose times run downwards, and remembers which ones it used."""

    def __init__(self, table: DataTable, options: FileOptions, dating: Dating, are_people: bool) -> None:
        self._table = table
        self._origin = table.origin
        self._options = options
        self._dating = dating
        self._are_people = are_people
        self._selected = places.selected_columns(table, options)
        self._used = set(self._selected)

    def column(self, name: str, is_alone: bool) -> CaseColumn:
        """Read the column of this name. A list of cases needs none, or has the cases' dates in it."""
        table = self._table
        try:
            index = table.find(name)
        except InputError:
            self._refuse_label(name)
            if not (self._are_people and is_alone and self._lists_cases(name)):
                raise
            self._origin.doubt(f"There is no column {quote(name)}, so each row was read as one case.")
            return self._counted(find_time_columns(table, self._options))
        if not any(table.columns[index].cells):
            raise table.error(f"the column {table.label(index)} is empty.")
        times = column_of_times(table, index, self._options)
        may_be_counts = times.layout is not Layout.DATE and table.holds_numbers(index)
        if may_be_counts or times.layout is Layout.PLAIN_TIME:
            times = find_time_columns(table, self._options, observed=[index])
        if index not in times.indices:
            return self.series(times, index)
        if not self._are_people:
            raise table.error(f"the column {table.label(index)} holds the times. Name a column of values.")
        self._origin.note(f"Each time in {table.label(index)} is one case.")
        return self._counted(times)

    def note_unused_numbers(self) -> None:
        """Say which columns of numbers were not read."""
        unused = [
            self._table.heading(index) or str(index + 1) for index in self._others() if self._table.holds_numbers(index)
        ]
        if unused:
            self._origin.note(f"The numbers in {listing(unused)} are not used.")

    def _others(self) -> list[int]:
        return [index for index in range(len(self._table.columns)) if index not in self._used]

    def _refuse_label(self, name: str) -> None:
        """Explain a wanted name that is no heading but a label of rows, as `cases` is in a column `indicator`."""
        table = self._table
        for index, column in enumerate(table.columns):
            labels = column.distinct[1]
            if name in labels and len(labels) > 1 and not table.holds_numbers(index):
                advice = advise_only({table.heading(index): list(dict.fromkeys([name, *labels]))})
                numeric = [table.heading(other) for other in self._others() if table.holds_numbers(other)]
                if numeric:
                    cause = f"{quote(name)} is not a column, but a label of rows. {advice}"
                    raise table.error(f"{cause} Then name the column of the numbers, among {listing(numeric)}.")

    def _lists_cases(self, name: str) -> bool:
        """Tell whether a table that lacks the wanted column lists cases, or has counts under another name."""
        table = self._table
        times = find_time_columns(table, self._options)
        names = [heading.lower() for heading in table.names or []]
        if get_close_matches(name.lower(), [heading for heading in names if not re.search("id$|date", heading)]):
            return False
        numeric = [index for index in range(len(names)) if index not in times.indices and table.holds_numbers(index)]
        if any(_COUNT_HEADING.search(headings.plain(names[index])) for index in numeric):
            return False
        if any(headings.plain(heading).endswith("id") for heading in names) or table.named(*headings.PERSON):
            return True
        rows_per_time = np.bincount(places.codes_of(*(table.columns[index].distinct[0] for index in times.indices)))
        return bool(np.ptp(rows_per_time) > 0 and (not numeric or np.mean(rows_per_time > 1) > 0.2))

    def _counted(self, times: TimeColumns) -> CaseColumn:
        """Count the rows of each day, week or month. A day or period without a row had no case."""
        self._used.update(times.indices)
        label = self._table.label(times.indices[-1])
        cases = _filled(self._table, times.indices[-1])
        if not len(cases.lines):
            raise cases.error(f"the column {label} is empty.")
        if undated := len(self._table.lines) - len(cases.lines):
            self._origin.doubt(f"Left out {count(undated, 'row')} with nothing in {label}.")
        for index in places.place_columns(cases, self._others()):
            self._origin.note(f"Counted the cases of all places in {cases.label(index)}. `only` can choose among them.")
        periods = read_periods(cases, times, self._options, self._dating, is_list=True)
        ends = np.ceil(periods.ends - 1e-9)
        if np.ptp(ends) > _LONGEST_LIST:
            raise cases.error("this case is very far in time from the others.", np.abs(ends - np.median(ends)).argmax())
        if periods.starts is None:
            edges = np.arange(ends.min() - 1, ends.max() + 1)
        else:
            edges = np.union1d(periods.starts, ends)
            _refuse_overlaps(cases, periods.starts, edges[np.searchsorted(edges, ends) - 1])
        slots = np.searchsorted(edges, ends) - 1
        lines = np.zeros(len(edges) - 1, np.int64)
        lines[slots[::-1]] = cases.lines[::-1]
        counted = Periods(edges[1:], edges[1:], edges[:-1], is_dated=False)
        if periods.is_dated:
            counted = Periods.between(edges[:-1], edges[1:], periods.remark)
        return CaseColumn(counted, np.bincount(slots).astype(float), lines, is_list=True)

    def series(self, times: TimeColumns, index: int) -> CaseColumn:
        """Read a column of values, with one row for each time."""
        self._used.update([*times.indices, index])
        table = places.with_labels_filled(self._table, [*self._others(), *self._selected])
        table = _filled(table, times.indices[-1], index)
        periods = read_periods(table, times, self._options, self._dating, is_list=False)
        noun = "column" if len(times.indices) == 1 else "the columns"
        self._origin.note(f"The times are in {noun} {', '.join(map(table.label, times.indices))}.")
        combining = self._way_to_combine(table, periods)
        values = self._numbers(table, index)
        order = np.lexsort((np.isnan(values), periods.moments))
        periods = periods.take(order)
        values = values[order]
        table = table.take(order)
        is_first = np.diff(periods.moments, prepend=-np.inf) > 0
        if combining and not is_first.all():
            values = self._combined(table, values, np.flatnonzero(is_first), combining)
        else:
            self._drop_repeats(table, index, values, is_first)
            values = values[is_first]
        table = table.take(is_first)
        periods = periods.take(is_first)
        if periods.starts is not None:
            _refuse_overlaps(table, periods.starts, np.append(-np.inf, periods.ends[:-1]))
        return CaseColumn(periods, values, table.lines, is_list=False)

    def _way_to_combine(self, table: DataTable, periods: Periods) -> str | None:
        """Return how the rows of one time make one. Several series are refused, unless the user asked for them all."""
        if self._options.repeats:
            return self._options.repeats
        if not self._are_people:
            places.refuse_several_series(table, places.codes_of(periods.moments), [*self._others(), *self._selected])
            return None
        codes = places.codes_with(table, periods.moments, self._selected)
        places.refuse_several_series(table, codes, self._others())
        return "sum" if len(np.unique(codes)) == len(codes) else None

    def _combined(self, table: DataTable, values: NDArray[Any], firsts: NDArray[np.intp], way: str) -> NDArray[Any]:
        """Add up or average the rows of each time. A time with an empty cell is not observed."""
        sums = np.add.reduceat(values, firsts)
        parts = np.diff(firsts, append=len(values))
        number = f"{parts.min():,} to {parts.max():,}" if np.ptp(parts) else f"{parts.max():,}"
        self._origin.note(f"Took the {way} of the {number} rows of each time.")
        if np.isnan(sums).all():
            raise table.error("at each time, some of the rows have no value. Choose among them with `only`.")
        if incomplete := np.sum(np.isnan(sums) & ~np.isnan(values[firsts])):
            self._origin.doubt(f"Left out {count(incomplete, 'time')} at which only some of the rows have a value.")
        if way == "mean":
            return sums / parts
        places.warn_of_totals(table, range(len(table.columns)))
        return sums

    def _drop_repeats(self, table: DataTable, index: int, values: NDArray[Any], is_first: NDArray[np.bool_]) -> None:
        """Warn of the rows that repeat a time and its value, and refuse one with another value."""
        is_repeat = ~is_first & ~np.isnan(values)
        conflicts = np.flatnonzero(is_repeat & (values != np.roll(values, 1)))
        if len(conflicts):
            other = self._origin.row(table.lines[conflicts[0] - 1])
            cause = f"this time is also at {other}, with another value in {table.label(index)}."
            raise table.error(f"{cause} Keep one row for each time, or add them up with `repeats: sum`.", conflicts[0])
        if is_repeat.any():
            self._origin.doubt(f"Dropped {count(is_repeat.sum(), 'row')} with the time and the value of another.")

    def _numbers(self, table: DataTable, index: int) -> NDArray[np.float64]:
        """Return a column's numbers, with NaN for an empty cell."""
        filled = _filled(table, index)
        decimal: str | None = self._options.decimal
        if not decimal and self._are_people:
            decimal = _decimal_mark_of_counts(filled, filled.columns[index])
        what = f"value in column {table.label(index)}"
        advice = "Write a number, or list it under `missing` if it stands for no value."
        values = np.full(len(table.lines), np.nan)
        values[table.columns[index].cells != ""] = read_numbers(
            filled, filled.columns[index], what, decimal, advice=advice
        )
        return values


def _refuse_overlaps(table: DataTable, starts: NDArray[np.float64], earliest: NDArray[np.float64]) -> None:
    if (starts < earliest).any():
        cause = "the days of this row overlap those of another. Name one column of dates with `columns: {time: NAME}`."
        raise table.error(cause, np.argmax(starts < earliest))


def _decimal_mark_of_counts(table: DataTable, column: Column) -> str | None:
    """Settle `1,200`, since people are counted whole. `1.200` beside whole numbers could still be either."""
    texts = column.distinct[1]
    marked = [text for text in texts if re.search("[.,]", text)]
    if not marked or not all(map(_IN_THOUSANDS.fullmatch, marked)):
        return None
    if "." not in "".join(marked):
        return "."
    if len(marked) < len(texts) and all(text.count(".") == 1 for text in marked):
        cause = f'{quote(marked[0])} may have a decimal or a thousands mark. Give `decimal: ","` or `decimal: "."`.'
        raise table.error(cause, column.first(texts.index(marked[0])))
    return None
