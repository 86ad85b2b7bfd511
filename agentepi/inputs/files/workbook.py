"""One sheet of an xlsx workbook as rows of text."""

import io
import re
import warnings
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from agentepi import limits
from agentepi.errors import InputError
from agentepi.inputs.files.cells import cell_text
from agentepi.inputs.files.column import find_column
from agentepi.inputs.files.headings import plain
from agentepi.inputs.files.sheet import Row, Sheet, trimmed
from agentepi.inputs.origin import Origin, listing, quote

_ABOUT = ("readme", "notes", "info", "about", "legend", "codebook", "description")  # sheets that hold no data
_LAST_ROW = 2**20  # of the xlsx format


def read_workbook(data: bytes, wanted: str | int | None, origin: Origin) -> Sheet:
    """Read the wanted sheet, or else the only one with data."""
    import openpyxl  # parses with defusedxml, since that is installed

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that it drops
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            page = _choose(book.worksheets, wanted, origin)
            rows = list(_rows(page, origin))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part causes
        raise origin.error(f"this xlsx workbook cannot be read ({quote(error)}). Save it again, or as CSV.") from None
    origin.note(f"Read sheet {quote(page.title)} of the workbook.")
    kept = [(line, cells) for line, cells in rows if len(cells) > 1 or not re.match(r"#(\s|$)", cells[0])]
    origin.tally("Skipped {} with a comment.", len(rows) - len(kept), "row")
    return Sheet(kept, origin)


def _choose(pages: list[Any], wanted: str | int | None, origin: Origin) -> Any:
    if wanted is not None:
        return pages[find_column(wanted, [page.title for page in pages], len(pages), origin, "sheet")]
    filled = [page for page in pages if page.sheet_state == "visible" and next(_rows(page, origin), None)]
    data = [page for page in filled if plain(page.title) not in _ABOUT]
    if len(data) == 1:
        return data[0]
    if len(filled) > 1:
        raise origin.error(f"the workbook has the sheets {listing([page.title for page in filled])}. Give `sheet`.")
    return (filled or pages)[0]


def _rows(page: Any, origin: Origin) -> Iterator[Row]:
    page.reset_dimensions()  # the stated size is often wrong
    seen = 0
    for line, cells in enumerate(page.iter_rows(), 1):
        seen += len(cells)
        origin.within(line, min(_LAST_ROW, limits.FILE_ROWS), "rows")
        origin.within(seen, limits.FILE_ROWS, "cells")
        if texts := trimmed(["" if cell.value is None else _text(cell) for cell in cells]):
            yield line, texts


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, timedelta):
        return cell_text(value.total_seconds())
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):  # 7 shown as 007
        return str(value).zfill(len(cell.number_format))
    return cell_text(value)
