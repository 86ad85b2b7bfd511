"""The key `only`: takes the rows that it selects, and words the advice to give it."""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise, takewhile

import numpy as np

from agentepi.errors import unknown
from agentepi.inputs.files.cells import MISSING, as_id, is_date
from agentepi.inputs.files.column import Column, find_column
from agentepi.inputs.files.headings import plain
from agentepi.inputs.files.sheet import Row, Sheet
from agentepi.inputs.options import CellRange, FileOptions
from agentepi.inputs.origin import Origin, count, listing, printable, quote
from agentepi.inputs.tables.bands import band_of
from agentepi.inputs.tables.header import Header, find_header
from agentepi.inputs.tables.quantities import with_point
from agentepi.inputs.tables.table import DataTable

_WORD = re.compile(r"[^\W\d_]{3}")
_BARE_IN_YAML = re.compile(r"(?!null$)[^\W_](?:[\w ./+-]*[\w.+])?", re.IGNORECASE)


class _Condition:
    """What `only` asks of one column. It judges each distinct cell once, and remembers the cells for messages."""

    def __init__(self, name: str, wanted: tuple[str, ...] | CellRange, decimal: str | None) -> None:
        self._name = name
        self._wanted = wanted
        self.selects_empty_cells = not isinstance(wanted, CellRange) and "" in wanted
        self._marks = decimal or ".,"
        self._verdicts: dict[str, bool] = {}
        self._unreadable: list[str] = []

    def holds(self, cell: str) -> bool:
        """Tell whether a cell is selected."""
        if cell not in self._verdicts:
            self._verdicts[cell] = self._judge(cell)
        return self._verdicts[cell]

    def _judge(self, cell: str) -> bool:
        if not isinstance(self._wanted, CellRange):
            return _comparable(cell) in map(_comparable, self._wanted)
        value = _day_in(cell) if self._wanted.is_of_dates else self._number_in(cell)
        if value is None:
            if cell.lower() not in MISSING:
                self._unreadable.append(cell)
            return False
        return self._wanted.lowest <= value < self._wanted.limit

    def _number_in(self, cell: str) -> float | None:
        """Return a cell's number. A band such as `85+` counts with its lowest value."""
        for mark in self._marks:
            if number := with_point(cell, mark):
                return float(number)
        band = band_of(cell)
        return band.low if band else None

    def review(self, origin: Origin) -> None:
        """After all rows are judged, refuse a value that no row has, and warn of cells that no range can hold."""
        column = f"the column {quote(self._name)}"
        if isinstance(self._wanted, CellRange):
            kind = "dates such as 2024-01-31" if self._wanted.is_of_dates else "numbers"
            if self._unreadable and not any(self._verdicts.values()):
                raise origin.error(f"a range in `only` needs {kind}, but {column} holds {listing(self._unreadable)}.")
            if self._unreadable:
                origin.doubt(f"`only` left out {listing(self._unreadable)} in {column}, which are not {kind}.")
            return
        found = set(map(_comparable, self._verdicts))
        for value in self._wanted:
            if _comparable(value) not in found:
                choices = [printable(cell) for cell in self._verdicts if cell]
                raise origin.error(f"`only`, in {column}: {unknown('value', value, choices)}")
        if alike := self._look_alikes():
            origin.doubt(f"`only` left out the rows with {listing(alike)} in {column}. If they belong, list them too.")

    def _look_alikes(self) -> list[str]:
        """Return the cells that differ from a selected word only in letter case, spaces or punctuation."""
        selected = {plain(cell) for cell, verdict in self._verdicts.items() if verdict and _WORD.search(cell)}
        return [cell for cell, verdict in self._verdicts.items() if not verdict and plain(cell) in selected]


def _comparable(cell: str) -> str:
    """Return a cell as it is compared. Spreadsheets write truth values in capitals."""
    return cell.lower() if cell.lower() in ("true", "false") else as_id(cell)


def _day_in(cell: str) -> int | None:
    try:
        return date.fromisoformat(cell[:10]).toordinal()
    except ValueError:
        return None


def _conditions(options: FileOptions, names: list[str] | None, width: int, origin: Origin) -> dict[int, _Condition]:
    """Return the conditions by the index of their columns."""
    conditions = {}
    for name, wanted in (options.only or {}).items():
        index = find_column(name, names or [], width, origin)
        if index in conditions:
            raise origin.error(f"`only` names the column {quote(name)} twice.")
        conditions[index] = _Condition(name, wanted, options.decimal)
    return conditions


def _review(conditions: Mapping[int, _Condition], taken: int, rows: int, origin: Origin) -> None:
    for condition in conditions.values():
        condition.review(origin)
    if not taken:
        raise origin.error("no row meets all that `only` asks for.")
    origin.note(f"`only` takes {taken:,} of {count(rows, 'row')}.")


def select_in_table(table: DataTable, options: FileOptions) -> None:
    """Keep only the selected rows of a table."""
    conditions = _conditions(options, table.names, len(table.columns), table.origin)
    is_selected = np.ones(len(table.lines), bool)
    for index, condition in conditions.items():
        codes, cells = table.columns[index].distinct
        is_selected &= np.array(list(map(condition.holds, cells)), bool)[codes]
    _review(conditions, int(is_selected.sum()), len(is_selected), table.origin)
    table.keep(is_selected)


def select_in_sheet(sheet: Sheet, options: FileOptions, fill_down: bool) -> Sheet:
    """Return a sheet with the titles, the header and the selected rows, which keep their lines."""
    header = _header_of(sheet, options)
    width = max(map(len, [header.names or [], *header.body]))
    conditions = _conditions(options, header.names, width, sheet.origin)
    last_labels = {}
    has_dated_columns = any(map(is_date, header.names or []))  # then each row is a whole series
    if fill_down and not has_dated_columns:
        for index, condition in conditions.items():
            if not condition.selects_empty_cells and labels_blocks([_cell(cells, index) for cells in header.body]):
                last_labels[index] = ""
    selected: list[Row] = []
    rows = 0
    for line, cells in sheet.rows(header.first_line):
        rows += 1
        for index in last_labels:
            last_labels[index] = _cell(cells, index) or last_labels[index]
        # Each condition sees each row, so that it knows all the choices.
        verdicts = [
            condition.holds(last_labels.get(index) or _cell(cells, index)) for index, condition in conditions.items()
        ]
        if all(verdicts):
            selected.append((line, cells))
    _review(conditions, len(selected), rows, sheet.origin)
    above = takewhile(lambda row: row[0] < header.first_line, sheet.head)
    return sheet.with_rows([*above, *selected])


def _header_of(sheet: Sheet, options: FileOptions) -> Header:
    """Find the header without notes, since the reader of the selected rows will make its own."""
    notes = list(sheet.origin.notes)
    header = find_header(sheet, options.header, [*(options.only or {}), *options.wanted()])
    sheet.origin.notes[:] = notes
    return header


def _cell(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def labels_blocks(cells: Sequence[str]) -> bool:
    """Tell whether each label in a column stands once above empty cells, as merged cells are saved."""
    filled = [row for row, cell in enumerate(cells) if cell]
    if not filled or filled[0] > 0 or len(filled) == len(cells):
        return False
    block_lengths = Counter(below - above for above, below in pairwise(filled))
    return 2 * block_lengths[1] < len(filled)


def filled_down(column: Column) -> Column:
    """Return a column with its labels in all rows, if each stands once above a block."""
    codes, texts = column.distinct
    if "" not in texts or not texts[0]:
        return column
    cells = np.array(texts, dtype=object)[codes]
    if not labels_blocks(cells.tolist()):
        return column
    last_filled = np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))
    return Column(cells[last_filled])


def advise_only(choices: Mapping[str, Sequence[str]]) -> str:
    """Return sentences that give a working `only` and its other choices, from the values of each column."""
    example = ", ".join(f"{_as_yaml(column)}: {_as_yaml(values[0])}" for column, values in choices.items())
    sentences = [f"Choose with `only: {{{example}}}`."]
    for column, values in choices.items():
        sentences.append(f"The column {quote(column)} has {listing(list(values))}.")
    return " ".join(sentences)


def _as_yaml(text: str) -> str:
    if _BARE_IN_YAML.fullmatch(text):
        return text
    return json.dumps(text[:200], ensure_ascii=not text.isprintable())
