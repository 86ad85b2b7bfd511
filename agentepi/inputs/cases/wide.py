"""Tables whose dates run along a row, with a row for each place."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agentepi.errors import unknown
from agentepi.inputs.cases.numbered_periods import is_label
from agentepi.inputs.cases.places import codes_with, refuse_several_series, selected_columns
from agentepi.inputs.files import headings
from agentepi.inputs.files.column import Column
from agentepi.inputs.files.sheet import Sheet
from agentepi.inputs.options import FileOptions
from agentepi.inputs.origin import count, listing, quote
from agentepi.inputs.tables.days import is_day, lacks_year
from agentepi.inputs.tables.header import TITLE_ROWS, Header
from agentepi.inputs.tables.table import DataTable

_FEWEST_DATES = 3


def _dated_headings(names: Sequence[str]) -> list[int]:
    """Return the columns that a date, a week or a month heads, if there are enough to be a series."""
    dated = [index for index, name in enumerate(names) if is_day(name) or is_label(name) or lacks_year(name)]
    # Bands of age such as 5-9 look like a day and a month, but not all of them do.
    is_series = len(dated) >= _FEWEST_DATES and any(_is_surely_date(names[index]) for index in dated)
    return dated if is_series else []


def is_wide(names: Sequence[str], wanted: Sequence[str]) -> bool:
    """Tell whether dates run along a header. They do not if it has a wanted series, such as the season `2019-20`."""
    plain_names = set(map(headings.plain, names))
    return bool(_dated_headings(names)) and plain_names.isdisjoint(map(headings.plain, wanted))


def _is_surely_date(name: str) -> bool:
    return is_day(name) or is_label(name) or "-" not in name


def find_wide_header(sheet: Sheet) -> Header | None:
    """Return the first row of dates as the header, unless the rows below have dates in those columns too."""
    for place, (line, cells) in enumerate(sheet.head[:TITLE_ROWS]):
        dated = _dated_headings(cells)
        if not dated:
            continue
        below = sheet.head[place + 1 :]
        cells_below = [row[index] for _, row in below for index in dated[:_FEWEST_DATES] if index < len(row)]
        if not cells_below or any(is_day(cell) or is_label(cell) for cell in cells_below):
            return None
        sheet.origin.note(f"Line {line} is the header.")
        return Header(cells, below[0][0], [row for _, row in below])
    return None


def turned(table: DataTable, name: str, is_alone: bool, options: FileOptions) -> DataTable:
    """Return the wanted series as a table with the columns `date` and `name`, and those that `only` names.

    The series is in the rows that have `name` as a label. The only wanted series may have any name.
    """
    names = table.names or []
    dated = _dated_headings(names)
    labels = sorted(set(range(len(names))) - set(dated))
    table.origin.note(f"The dates run along a row, from {quote(names[dated[0]])} to {quote(names[dated[-1]])}.")
    table = _rows_labelled(table, labels, name, is_alone)
    selected = selected_columns(table, options)
    _tell_of_undated_numbers(table, [index for index in labels if index not in selected], dated)
    rows = len(table.lines)
    if not options.repeats:
        refuse_several_series(table, codes_with(table, np.zeros(rows), selected), labels)
    repeated = np.tile(np.arange(rows), len(dated))
    dates = Column.of([names[index] for index in dated]).take(np.repeat(np.arange(len(dated)), rows))
    values = Column.of([text for index in dated for text in table.columns[index].texts()])
    return replace(
        table,
        names=["date", name, *(names[index] for index in selected)],
        columns=[dates, values, *(table.columns[index].take(repeated) for index in selected)],
        lines=table.lines[repeated],
    )


def _tell_of_undated_numbers(table: DataTable, others: list[int], dated: list[int]) -> None:
    """Note the columns of numbers that no date heads. One between the dates may have a misspelt date."""
    numeric = [index for index in others if table.holds_numbers(index)]
    if numeric:
        table.origin.note(f"The numbers in {listing(list(map(table.heading, numeric)))} are not used.")
    if between := [table.heading(index) for index in numeric if dated[0] < index < dated[-1]]:
        table.origin.doubt(
            f"Left out {listing(between)}, which stands among the dates in the header but is not a date."
        )


def _rows_labelled(table: DataTable, labels: list[int], name: str, is_alone: bool) -> DataTable:
    is_wanted = np.zeros(len(table.lines), bool)
    known: list[str] = []
    for index in labels:
        codes, texts = table.columns[index].distinct
        is_wanted |= np.array([bool(text) and headings.plain(text) == headings.plain(name) for text in texts])[codes]
        if not table.holds_numbers(index):
            known += filter(None, texts)
    if is_wanted.any():
        table.origin.note(f"Took {count(is_wanted.sum(), 'row')} of {len(is_wanted):,} for {quote(name)}.")
        return table.take(is_wanted)
    if not is_alone:
        raise table.error(f"the dates run along a row, so each series is a row: {unknown('row', name, known)}")
    return table
