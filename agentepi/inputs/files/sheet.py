"""Rows of text cells, before anything is known about headers or roles."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from agentepi.inputs.files.column import Column
from agentepi.inputs.origin import Origin

HEAD = 200  # rows from which the layout is worked out
Row = tuple[int, list[str]]  # its line, and its stripped cells up to the last filled one


def trimmed(cells: list[str]) -> list[str]:
    """Remove the empty cells from the end of a row, and return it."""
    while cells and not cells[-1]:
        cells.pop()
    return cells


class Sheet:
    """Rows held in a list, as they come from a workbook."""

    separator: str | None = None
    quotes_text = False  # the first row has all its cells in quotes, as R writes
    bare_na_is_missing = False

    def __init__(self, rows: list[Row], origin: Origin) -> None:
        self._rows = rows
        self.origin = origin
        self.comments: list[Row] = []  # those above the first row
        self.head = list(islice(self.rows(), HEAD))

    def rows(self, first_line: int = 1) -> Iterator[Row]:
        """Yield the rows that are not empty, from a line on."""
        return (row for row in self._rows if row[0] >= first_line)

    def with_rows(self, rows: list[Row]) -> "Sheet":
        """Return a sheet from the same file that holds only these rows."""
        sheet = Sheet(rows, self.origin)
        sheet.separator = self.separator
        sheet.quotes_text = self.quotes_text
        sheet.bare_na_is_missing = self.bare_na_is_missing
        sheet.comments = self.comments
        return sheet

    def columns(self, first_line: int, width: int) -> tuple[list[Column], NDArray[np.int64]]:
        """Return the rows from a line on as `width` columns, and the line of each row."""
        lines: list[int] = []
        flat: list[str] = []
        filled = 0
        for line, cells in self.rows(first_line):
            filled += len(cells)
            if len(cells) > width:
                raise self.origin.error(
                    f"this row has {len(cells)} cells, but the table has {width} columns. Remove the extra ones, name "
                    "them in the header, or put quotes around a cell that holds the separator. For lists of "
                    "people, give `format: lines`.",
                    line,
                )
            if len(flat) > 20 * filled + 10**6:  # padding them all would take far more memory than the file
                raise self.origin.error(
                    (
                        f"a few rows have {width:,} cells and most have far fewer. "
                        "Give all rows the same number of cells."
                    ),
                    line,
                )
            lines.append(line)
            flat += cells
            flat += [""] * (width - len(cells))
        return [Column.of(flat[index::width]) for index in range(width)], np.array(lines, np.int64)
