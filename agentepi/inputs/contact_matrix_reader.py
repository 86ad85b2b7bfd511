"""Read a survey's mean numbers of contacts between bands of age, or between other kinds of people."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agentepi.inputs import memory
from agentepi.inputs.files.cells import MISSING, cell_text
from agentepi.inputs.files.sheet import Row
from agentepi.inputs.options import FileOptions
from agentepi.inputs.origin import Origin, listing, quote
from agentepi.inputs.small_tables import rows_of
from agentepi.inputs.sources import origin_of
from agentepi.inputs.tables.bands import Band, band_of, read_labels
from agentepi.inputs.tables.breakdowns import ask_to_choose, name_of, note_unused, telling_columns
from agentepi.inputs.tables.cross_table import SUM, CrossTable, matrix_body, matrix_numbers, pair_values, rises
from agentepi.inputs.tables.published import as_table, cell_at, has_amounts, is_amount, select
from agentepi.inputs.tables.table import DataTable

_MOST_BANDS = 130
_OTHER_SIDE = re.compile(r"con?tact(?![oe]r)|cnt|(?<![a-z])(?:to|alter|j)(?![a-z])", re.IGNORECASE)
_OWN_SIDE = re.compile(r"part|respondent|contact[oe]r|(?<![a-z])(?:from|ego|i)(?![a-z])", re.IGNORECASE)
_NAME_OF_CONTACTS = re.compile(r"(?:mean|average)?[\W_]*(?:(?:number|n)[\W_]*(?:of)?[\W_]*)?(?:contacts)?|value", re.I)
_NO_LABEL = MISSING | {"unknown", "missing"}


@dataclass(frozen=True, eq=False)
class ContactMatrix:
    """Row i has the contacts of a person of band i.

    `lows` are there if the labels are bands, and `end` if the last of them is closed. `labels` are as written.
    """

    contacts: NDArray[np.float64]
    lows: list[int] | None
    notes: list[str]
    end: int | None = None
    labels: list[str] | None = None


def read_contact_matrix(source: Any, options: FileOptions, numbers: str | int | None = None) -> ContactMatrix:
    """Read a square table with or without labels, or rows of two labels and a number.

    `numbers` names the column of the numbers, or the first column of a square among other columns.
    """
    origin = origin_of(source, options)
    separator = None
    if origin.file:
        rows, separator = rows_of(source, options, origin)
    else:
        if memory.is_instance(source, "pandas", "DataFrame"):
            source = labelled_rows(source)
        rows = [(row, list(map(cell_text, cells))) for row, cells in enumerate(memory.listed_rows(source, origin))]
    cross = _from_pairs(rows, numbers, options, origin, separator)
    if cross is None:
        cross = _from_square(matrix_body(rows, options, origin, separator), numbers, options)
    origin.within(len(cross.numbers), _MOST_BANDS, "bands")
    return _by_bands(cross, origin) or _by_labels(cross, origin)


def labelled_rows(frame: Any) -> list[list[str]]:
    """Return a DataFrame as rows of text, with its columns' names above and its index on the left."""
    return [list(map(cell_text, row)) for row in (["", *frame.columns], *frame.itertuples())]


def _bands(labels: list[str]) -> list[Band] | None:
    """Return the labels' bands, or None for words and for labels that only count, as R and pandas write them."""
    found = read_labels(labels)
    bands = [found[label].band for label in labels if label in found]
    if not bands or len({band.low for band in bands}) < len(labels):
        return None
    counts = all(band.is_bare for band in bands) and all(b.low == a.low + 1 for a, b in pairwise(bands))
    return None if counts else bands


def _by_bands(cross: CrossTable, origin: Origin) -> ContactMatrix | None:
    """Return the matrix in the order of its bands, if its labels are bands."""
    down = _bands(cross.down)
    across = _bands(cross.across)
    bands = down or across
    if not bands:
        return None
    row_lows = [band.low for band in bands]
    column_lows = [band.low for band in across or bands]
    if sorted(row_lows) != sorted(column_lows):
        raise origin.error("the rows and the columns have different bands. Label both alike.", cross.lines[0])
    order = np.argsort(row_lows)
    labels = [(cross.down if down else cross.across)[place] for place in order]
    bands = [bands[place] for place in order]
    for label, (band, following) in zip(labels, pairwise(bands), strict=False):
        if band.is_open or band.below not in (None, following.low, following.low + 1):
            origin.doubt(f"The band {quote(label)} is taken to end below {following.low}, where the next one starts.")
    end = bands[-1].below
    if end and len(bands) > 1 and bands[-2].below == bands[-1].low + 1:  # as in 0-5, 5-10
        end -= 1
    contacts = cross.numbers[np.ix_(order, np.argsort(column_lows))]
    return ContactMatrix(contacts, sorted(row_lows), origin.notes, end, labels)


def _by_labels(cross: CrossTable, origin: Origin) -> ContactMatrix:
    """Return the matrix with its columns in the order of its rows, if both have the same labels."""
    contacts = cross.numbers
    if all(cross.down) and sorted(cross.down) == sorted(cross.across):
        contacts = contacts[:, [cross.across.index(label) for label in cross.down]]
    sides = [labels for labels in (cross.down, cross.across) if all(labels) and len(set(labels)) == len(labels)]
    sides.sort(key=lambda labels: all(map(str.isdecimal, labels)))  # words, rather than the numbers of the rows
    return ContactMatrix(contacts, None, origin.notes, labels=sides[0] if sides else None)


def _from_pairs(
    rows: list[Row], numbers: str | int | None, options: FileOptions, origin: Origin, separator: str | None
) -> CrossTable | None:
    """Read rows of two labels and a number. Return None if the rows are not of that kind."""
    data = [(line, cells) for line, cells in rows if len(cells) > 2 and has_amounts(cells)]
    if len(data) < 4 or (len(data) == len(data[0][1]) and all(map(is_amount, data[0][1]))):
        return None
    table = as_table(data, None, origin, separator)
    ends = _label_columns(table)
    if ends is None:
        return None
    header = next((cells for line, cells in reversed(rows) if line < data[0][0] and len(cells) > 2), None)
    if header is None and data[0][1][ends[0]] not in table.columns[ends[1]].cells:  # it has a year among its names
        header = data[0][1]
        table.keep(np.arange(1, len(data)))
    if header:
        if len(header) == len(table.columns) - 1:
            header = ["", *header]  # R leaves the column of row names out of the header
        table.names = [cell_at(header, index) for index in range(len(table.columns))]
    select(table, options, 0)
    _drop_unlabelled_pairs(table, ends)
    if _is_contact_first(name_of(table, ends[0]), name_of(table, ends[1])):
        ends = (ends[1], ends[0])
    column = pair_values(table, ends, numbers, _NAME_OF_CONTACTS, "numbers")
    origin.note(f"A row gives the contacts of a person of the band in column {table.label(ends[0])}.")
    return _as_square(table, ends, matrix_numbers(table, [column], options.decimal, are_counts=False)[:, 0])


def _label_columns(table: DataTable) -> tuple[int, int] | None:
    """Return two columns that hold the same labels in most of their combinations."""
    values = [set(column.cells) for column in table.columns]

    def may_be_labels(texts: set[str]) -> bool:
        fits_rows = len(texts) > 1 and (len(texts) - 1) ** 2 <= 2 * len(table.lines)
        return fits_rows and all(band_of(text) for text in texts if is_amount(text))

    few = [index for index, texts in enumerate(values) if may_be_labels(texts)]
    few.sort(key=table.holds_numbers)  # labels, rather than their codes
    for first, second in combinations(few[:20], 2):
        shared = values[first] & values[second]
        if len(shared) < 2 or 2 * len(shared) < len(values[first] | values[second]):
            continue
        codes = table.columns[first].distinct[0] * len(values[second]) + table.columns[second].distinct[0]
        pairs = len(np.unique(codes))
        if pairs > max(len(values[first]), len(values[second])) and 2 * pairs >= len(shared) ** 2:
            return min(first, second), max(first, second)
    return None


def _drop_unlabelled_pairs(table: DataTable, ends: tuple[int, int]) -> None:
    """Leave out totals, and the contacts whose age a survey does not know."""
    is_kept = np.ones(len(table.lines), bool)
    for end in ends:
        labels = table.columns[end].distinct[1]
        dropped = [label for label in labels if label.lower() in _NO_LABEL or SUM.fullmatch(label)]
        if dropped:
            table.origin.note(f"Skipped the rows with {listing(dropped)} in column {table.label(end)}.")
            is_kept &= ~np.isin(table.columns[end].cells, dropped)
    if not is_kept.any():
        raise table.origin.error("no row has two labels and a number.")
    table.keep(is_kept)


def _is_contact_first(first: str, second: str) -> bool:
    """Tell from two columns' names whether the first holds the band of the contact, and not of the person."""

    def side(name: str) -> int:
        return bool(_OTHER_SIDE.search(name)) - bool(_OWN_SIDE.search(name))

    return side(first) > side(second)


def _as_square(table: DataTable, ends: tuple[int, int], values: NDArray[np.float64]) -> CrossTable:
    firsts = [" ".join(label.split()) for label in table.columns[ends[0]].texts()]
    seconds = [" ".join(label.split()) for label in table.columns[ends[1]].texts()]
    labels = list(dict.fromkeys([*firsts, *seconds]))
    table.origin.within(len(labels), _MOST_BANDS, "bands")
    places = {label: place for place, label in enumerate(labels)}
    contacts = np.full((len(labels), len(labels)), np.nan)
    contacts[[places[label] for label in firsts], [places[label] for label in seconds]] = values
    if np.isnan(contacts).any():
        first, second = (quote(labels[place]) for place in np.argwhere(np.isnan(contacts))[0])
        raise table.origin.error(
            f"no row has the contacts of {first} with {second}. Add such a row, even if its number is 0."
        )
    return CrossTable(labels, labels, contacts, [int(table.lines[0])] * len(labels))


def _from_square(table: DataTable, numbers: str | int | None, options: FileOptions) -> CrossTable:
    """Read a matrix, beside which there may be labels, totals and the survey's own columns."""
    texts = [column.texts() for column in table.columns]
    numeric = [index for index, cells in enumerate(texts) if 2 * sum(map(is_amount, cells)) >= len(cells)]
    down = _row_labels(table, numeric)
    size = len(table.lines)
    columns = [index for index in numeric if not SUM.fullmatch(name_of(table, index))]
    may_have_labels = table.origin.file or table.names
    if len(columns) > size and may_have_labels and not read_labels(down) and _labels_rows(table, columns, size):
        label_column = columns.pop(0)
        numeric.remove(label_column)
        if not all(down):
            down = table.columns[label_column].texts()
    if numbers is not None:
        columns = [index for index in columns if index >= table.find(numbers)][:size]
    elif len(columns) > size and table.names:
        columns = _matrix_columns(table, columns, down)
    if len(columns) != size:
        shape = f"{size} rows and {len(columns)} columns"
        cause = f"a contact matrix has a row and a column for each band, but this has {shape}."
        if table.names and len(columns) > size:
            cause += " If others stand beside it, name its first column as `numbers`."
        raise table.origin.error(cause)
    note_unused(table, [index for index in numeric if index not in columns])
    across = [name_of(table, index) for index in columns]
    contacts = matrix_numbers(table, columns, options.decimal, are_counts=False)
    return CrossTable(down, _restored(across, down), contacts, table.lines.tolist())


def _row_labels(table: DataTable, numeric: list[int]) -> list[str]:
    """Return the rows' labels from the column of words with the most bands, or empty ones if there is none.

    Rows that are no part of the matrix leave the table, and a stack of matrices is refused.
    """
    words = [index for index in range(len(table.columns)) if index not in numeric]
    if not words:
        return [""] * len(table.lines)

    def merit(index: int) -> tuple[int, int]:
        cells = table.columns[index].texts()
        return len(read_labels(cells)), len(set(cells))

    label_column = max(words, key=merit)
    labels = table.columns[label_column].texts()
    if any(labels) and len(set(labels)) < len(labels) and len(labels) > len(numeric):
        others = [index for index in words if index != label_column]
        others += [index for index in numeric if index < label_column]
        raise ask_to_choose(table, telling_columns(table, labels, others), "the table holds several matrices")
    if len(read_labels(labels)) > 1:
        _drop_rows_without_band(table, label_column, len(numeric))
    return table.columns[label_column].texts()


def _labels_rows(table: DataTable, columns: list[int], size: int) -> bool:
    """Tell whether the first column of numbers holds the labels of the rows."""
    is_one_too_many = len(columns) == size + 1
    return rises(table.columns[columns[0]].texts()) and (is_one_too_many or not band_of(name_of(table, columns[0])))


def _drop_rows_without_band(table: DataTable, label_column: int, width: int) -> None:
    """Leave out rows such as `NA` or `participants` among rows of bands."""
    labels = table.columns[label_column].texts()
    words = [label for label in labels if not re.search(r"\d", label) and not band_of(label)]
    dropped = [label for label in words if label.lower() in _NO_LABEL or len(labels) > width]
    if dropped:
        table.origin.note(f"Skipped the rows that are not bands: {listing(dropped)}.")
        table.keep(np.array([label not in dropped for label in labels]))


def _matrix_columns(table: DataTable, columns: list[int], down: list[str]) -> list[int]:
    """Return the columns of the matrix among others: those named as the rows are, or else those named alike."""
    names = {index: name_of(table, index) for index in columns}
    labels = read_labels(names.values())
    as_rows = [index for index in columns if names[index] in down or names[index] in labels]
    if len(as_rows) >= len(table.lines):
        return as_rows
    by_stem = defaultdict(list)
    for index in columns:
        if re.search(r"\d", names[index]):
            by_stem[re.split(r"[\W_]*\d", names[index])[0]].append(index)
    fitting = [alike for alike in by_stem.values() if len(alike) == len(table.lines)]
    return fitting[0] if len(fitting) == 1 else columns


def _restored(across: list[str], down: list[str]) -> list[str]:
    """Return the rows' labels for columns whose names have the same numbers, as R makes `X.0.5.` of `[0,5)`."""

    def digits(label: str) -> tuple[str, ...]:
        return tuple(re.findall(r"\d+", label))

    by_digits = {digits(label): label for label in down}
    if len(by_digits) == len(across) and set(map(digits, across)) == set(by_digits):
        return [by_digits[digits(name)] for name in across]
    return across
