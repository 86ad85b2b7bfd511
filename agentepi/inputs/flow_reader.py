"""Read who works where: the flows of workers between the districts of a town."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agentepi.inputs.files.cells import as_id, cell_text
from agentepi.inputs.files.column import Column
from agentepi.inputs.files.headings import plain
from agentepi.inputs.files.sheet import Row
from agentepi.inputs.options import FileOptions
from agentepi.inputs.origin import Origin, listing, quote
from agentepi.inputs.small_tables import rows_of
from agentepi.inputs.sources import origin_of
from agentepi.inputs.tables.breakdowns import name_of, note_unused
from agentepi.inputs.tables.cross_table import SUM, drop_totals, matrix_numbers, pair_values, refuse_repeated_districts
from agentepi.inputs.tables.published import (
    YEAR,
    as_table,
    counts_rows,
    has_amounts,
    is_amount,
    published_numbers,
    refuse_long_rows,
    select,
    usual_width,
)
from agentepi.inputs.tables.table import DataTable

_HOME = re.compile(r"home|resid|live|origin|wohn|(?<![a-z])(?:from|h)(?![a-z])", re.IGNORECASE)
_WORK = re.compile(r"work(?!ers)|job(?!s)|dest|arbeit|(?<![a-z])(?:to|w)(?![a-z])", re.IGNORECASE)
_NAME_OF_FLOWS = re.compile(r"count|n|number|total|all\b.*|workers.*|commuters|people|flows?|value|observation", re.I)


@dataclass(frozen=True, eq=False)
class Flows:
    """The workers, or their shares, from each home district (a row) in each district of work (a column).

    `outside` holds those of each home who work in no district, and `lines` the first line of each listed home.
    """

    inside: NDArray[np.float64]
    outside: NDArray[np.float64]
    is_listed: NDArray[np.bool_]  # for each pair
    lines: dict[int, int]
    origin: Origin


class _Districts:
    """Finds a district by its name, or by the only name that differs from it in letter case and punctuation."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self._exact = {name: number for number, name in enumerate(names)}
        self._loose: dict[str, int] = {}
        for number, name in enumerate(names):
            self._loose[plain(name)] = -1 if plain(name) in self._loose else number

    def number(self, label: str) -> int:
        """Return the number of the district, or -1 for any other place."""
        name = as_id(label)
        if name in self._exact or is_amount(name) or not plain(name):
            return self._exact.get(name, -1)
        return self._loose.get(plain(name), -1)

    def count_among(self, labels: Sequence[str]) -> int:
        """Return how many different districts some labels name."""
        return len(set(map(self.number, set(labels))) - {-1})

    def meant_by(self, label: str) -> str | None:
        """Return the district of which a label seems a misspelling. Names with other digits are other places."""
        digits = re.findall(r"\d+", label)
        candidates = {name.lower(): name for name in self.names if re.findall(r"\d+", name) == digits}
        close = get_close_matches(label.lower(), candidates, n=1, cutoff=0.8)
        return candidates[close[0]] if close else None


def read_flows(source: Any, names: Sequence[str], column: str | int | None, options: FileOptions) -> Flows:
    """Read who works where: a matrix with a row for each home, or rows of home, work and a number.

    `source` is a file or a list of rows, and `names` are the town's districts.
    """
    origin = origin_of(source, options)
    separator = None
    if origin.file:
        rows, separator = rows_of(source, options, origin)
    else:
        rows = [(row, list(map(cell_text, cells))) for row, cells in enumerate(source)]
    districts = _Districts(names)
    rows = [(line, cells) for line, cells in rows if len(cells) > 1]
    if not any(has_amounts(cells) for _, cells in rows):
        raise origin.error("found no numbers. Give rows of home, work and a number, such as `north,south,120`.")
    flow_table = _FlowTable(rows, separator, origin, options, column)
    pairs = _pairs_of_matrix(flow_table, districts)
    if pairs is None:
        pairs = _listed_pairs(flow_table, districts)
    return _as_flows(pairs, districts, origin)


@dataclass(frozen=True, eq=False)
class _FlowTable:
    """The rows of a table whose layout is not yet known, and what the user has said about reading them."""

    rows: list[Row]
    separator: str | None
    origin: Origin
    options: FileOptions
    column: str | int | None  # of the numbers


@dataclass(frozen=True, eq=False)
class _Pairs:
    """The number of each pair of places, as the table names them."""

    homes: Column
    works: Column
    values: NDArray[np.float64]
    lines: NDArray[np.int64]


def _matrix_header(rows: list[Row], districts: _Districts) -> int | None:
    """Return the place of the row that names the districts across, if the table is a matrix."""
    for place, ((_, cells), (_, below)) in enumerate(pairwise(rows[:30])):
        if any(is_amount(cell) and districts.number(cell) < 0 for cell in cells):
            return None
        has_corner = districts.number(cells[0]) < 0
        only_names = len(cells) > 2 and not has_amounts(cells)
        lacks_corner = only_names or len(below) > len(cells) or all(map(is_amount, below))
        is_row_of_pairs = len(cells) == len(below) == 3 and all(map(is_amount, cells))
        if districts.count_among(cells) and (has_corner or lacks_corner) and not is_row_of_pairs:
            names_below = districts.count_among(below[1:]) and not is_amount(below[1])
            return None if has_corner and names_below else place
    return None


def _pairs_of_matrix(given: _FlowTable, districts: _Districts) -> _Pairs | None:
    """Read a matrix. Return None if the table has another layout."""
    rows = given.rows
    origin = given.origin
    place = _matrix_header(rows, districts)
    size = len(districts.names)
    if place is not None:
        header = rows[place][1]
        body = [(line, cells) for line, cells in rows[place + 1 :] if has_amounts(cells)]
    elif len(rows) == size and all(len(cells) == size and all(map(is_amount, cells)) for _, cells in rows):
        origin.note("The matrix has no names, so its rows and columns are taken in the order of the districts.")
        header = districts.names
        body = rows
    else:
        return None
    if given.column is not None or not body:
        raise origin.error("a matrix needs rows of numbers under its names, and has no use for `column`.")
    table = _with_names(header, body, districts, origin, given.separator)
    select(table, given.options, 0)
    return _pairs_in(table, districts, given.options.decimal)


def _with_names(
    header: list[str], body: list[Row], districts: _Districts, origin: Origin, separator: str | None
) -> DataTable:
    """Return a matrix with a name before each row and a corner above these, whichever of them it lacked."""
    width = max(len(cells) for _, cells in body)
    if districts.number(header[0]) >= 0 and width == len(header):  # the rows are in the order of the columns
        if len(body) != width:
            raise origin.error(f"these {len(body)} rows have no names, and there are {width} columns. Name each row.")
        body = [(line, [name, *cells]) for name, (line, cells) in zip(header, body, strict=True)]
        header = ["", *header]
    elif width > len(header):
        header = ["", *header]
    rows = []
    for line, cells in body:
        if len(cells) > len(header):
            raise origin.error(f"this row has {len(cells)} cells, but the header has {len(header)}.", line)
        rows.append((line, cells + [""] * (len(header) - len(cells))))
    return as_table(rows, header, origin, separator)


def _pairs_in(table: DataTable, districts: _Districts, decimal: str | None) -> _Pairs:
    """Return the cells of a matrix as pairs, without its totals. An empty cell is 0."""
    header = table.names or []

    def holds_words(index: int) -> bool:
        is_filled = bool(table.columns[index].sample())
        return is_filled and not table.holds_numbers(index) and districts.number(header[index]) < 0

    words = list(filter(holds_words, range(1, len(header))))
    labels = max([0, *words], key=lambda index: districts.count_among(table.columns[index].texts()))
    drop_totals(table, [labels])
    refuse_repeated_districts(table, labels)
    numeric = [index for index in range(labels + 1, len(header)) if index not in words]
    note_unused(table, [index for index in numeric if SUM.fullmatch(header[index])])
    across = [index for index in numeric if not SUM.fullmatch(header[index])]
    if not across:
        raise table.origin.error("the matrix has no column for a place of work.")
    for index in across:
        table.columns[index] = Column.of([text or "0" for text in table.columns[index].texts()])
    values = matrix_numbers(table, across, decimal, are_counts=True)
    homes = Column(table.columns[labels].cells.repeat(len(across)))
    works = Column.of([header[index] for index in across] * len(values))
    of_rows, _, of_columns = header[labels].replace("/", "\\").partition("\\")
    if _is_work_first(of_rows, of_columns):
        table.origin.note("The corner says that a row is a place of work, and a column a home.")
        homes, works = works, homes
    else:
        table.origin.note("A row of the matrix is a home, and a column a place of work.")
    return _Pairs(homes, works, values.ravel(), table.lines.repeat(len(across)))


def _is_work_first(first: str, second: str) -> bool:
    """Tell from two headings whether the first is that of the places of work."""

    def side(name: str) -> int:
        return bool(_WORK.search(name)) - bool(_HOME.search(name))

    return side(first) > side(second)


def _listed_pairs(given: _FlowTable, districts: _Districts) -> _Pairs:
    """Read rows of home, work and a number. The two columns that name the most districts are the places."""
    rows = given.rows
    origin = given.origin
    first = next((place for place, (_, cells) in enumerate(rows) if districts.count_among(cells)), None)
    if first is None or usual_width(rows) < 3:
        named = listing(districts.names)
        raise origin.error(f"found no flows between the districts {named}. Give rows of home, work and a number.")
    while first and has_amounts(rows[first - 1][1]) and not YEAR.fullmatch(rows[first - 1][1][-1]):
        first -= 1  # that row has a flow between other places, and is no header
    header = rows[first - 1][1] if first else None
    body = [(line, cells) for line, cells in rows[first:] if cells != header]
    if header and all(len(cells) == len(header) + 1 for _, cells in body):
        header = ["", *header]  # R leaves the column of row names out of the header
    refuse_long_rows(body, max(3, len(header or body[0][1])), origin, given.separator)
    table = as_table(body, header, origin, given.separator)
    select(table, given.options, len(table.columns) - 1)

    def merit(index: int) -> tuple[bool, bool, int, int]:
        found = districts.count_among(table.columns[index].distinct[1])
        is_counter = index == 0 and counts_rows(table.columns[0]) and len(table.columns) > 3
        is_last_number = index == len(table.columns) - 1 and table.holds_numbers(index)
        return not is_counter and not is_last_number, found > 0 or not table.holds_numbers(index), found, -index

    best_two = sorted(range(len(table.columns)), key=merit)[-2:]
    home, work = sorted(best_two)
    if _is_work_first(name_of(table, home), name_of(table, work)):
        home, work = work, home
    origin.note(f"The homes are in column {table.label(home)}, and the places of work in column {table.label(work)}.")
    drop_totals(table, [home, work])
    numbers = pair_values(table, (home, work), given.column, _NAME_OF_FLOWS, "column")
    values = published_numbers(table, table.columns[numbers], given.options.decimal, are_counts=True)
    return _Pairs(table.columns[home], table.columns[work], values, table.lines)


def _numbered(places: Column, lines: NDArray[np.int64], districts: _Districts, origin: Origin) -> NDArray[np.intp]:
    """Return the district of each cell, or -1 for another place. A slip of the hand is refused."""
    codes, labels = places.distinct
    numbers = np.array(list(map(districts.number, labels)))
    for code in np.flatnonzero(numbers < 0)[:50].tolist():
        meant = districts.meant_by(labels[code])
        is_slip = meant is not None and np.count_nonzero(numbers < 0) <= 3
        if is_slip or not labels[code] or not origin.file:
            advice = f"Did you mean {quote(meant)}?" if meant else f"The districts are {listing(districts.names)}."
            raise origin.error(f"{quote(labels[code])} is not a district. {advice}", lines[places.first(code)])
    return numbers[codes]


def _as_flows(pairs: _Pairs, districts: _Districts, origin: Origin) -> Flows:
    homes = _numbered(pairs.homes, pairs.lines, districts, origin)
    works = _numbered(pairs.works, pairs.lines, districts, origin)
    size = len(districts.names)
    is_inside = (homes >= 0) & (works >= 0)
    inside = np.zeros((size, size))
    np.add.at(inside, (homes[is_inside], works[is_inside]), pairs.values[is_inside])
    is_listed = np.zeros((size, size), bool)
    is_listed[homes[is_inside], works[is_inside]] = True
    leaves = (homes >= 0) & (works < 0)
    outside = np.bincount(homes[leaves], pairs.values[leaves], size).astype(float)
    if (homes < 0).any():
        others = list(dict.fromkeys(pairs.homes.cells[homes < 0]))
        origin.note(f"Skipped those who live in no district of the town: {listing(others)}.")
    if outside.any():
        others = list(dict.fromkeys(pairs.works.cells[leaves]))
        origin.doubt(
            f"{outside.sum() / (outside.sum() + inside.sum()):.1%} of the flows lead to places that are not districts: "
            f"{listing(others)}. These workers are shared out as the others of their district are."
        )
    listed_homes, first_rows = np.unique(homes, return_index=True)
    lines = dict(zip(listed_homes.tolist(), pairs.lines[first_rows].tolist(), strict=True))
    lines.pop(-1, None)
    return Flows(inside, outside, is_listed, lines, origin)
