"""The lists of KONECT and Matrix Market, whose first lines say what the columns are."""

import re

from agentepi import limits
from agentepi.inputs.column import Column, Table
from agentepi.inputs.delimited import TextSheet
from agentepi.inputs.place import Place

KONECT = re.compile(r"\s*% *(sym|asym|bip)[ \t]+(\w+).*\n(?:% *\d+[ \t]+(\d{1,100})[ \t]+\d+[ \t]*\n)?")
MATRIX_MARKET = re.compile(r"\s*%%?MatrixMarket +matrix +(\w+)", re.IGNORECASE)


def read_konect(text: str, heading: re.Match[str], place: Place) -> Table:
    place.notes.append("Read as a KONECT list.")
    sheet = TextSheet(text, "space", place)
    table = _table(sheet, 1, max([2, *(len(cells) for _, cells in sheet.head)]))
    width = len(table.columns)
    table.roles = {"person": 0, "group": 1} if heading[1] == "bip" else {"source": 0, "target": 1}
    if heading[1] != "bip":
        table.roles["weight"] = 2 if width > 2 and heading[2] != "unweighted" else None
        table.roles |= {"time": 3} if width > 3 else {}
    if heading[3]:
        _declare(table, int(heading[3]), table.columns[: 1 if heading[1] == "bip" else 2])
    return table


def read_matrix_market(text: str, heading: re.Match[str], place: Place) -> Table:
    place.notes.append("Read as Matrix Market.")
    sheet = TextSheet(text, "space", place)
    line, size = sheet.head[0] if sheet.head else (1, [])
    if heading[1].lower() != "coordinate" or len(size) != 3 or not all(re.fullmatch(r"\d{1,100}", n) for n in size):
        raise place.error(
            "only a coordinate matrix can be read, which starts with its rows, columns and entries.", line
        )
    table = _table(sheet, line + 1, max([2, *(len(cells) for _, cells in sheet.head[1:])]))
    if len(table.lines) != int(size[2]):
        raise place.error(f"{size[2]} entries are declared, but {len(table.lines)} follow. Fetch it again.", line)
    square = size[0] == size[1]
    weight = 2 if len(table.columns) > 2 else None
    table.roles = {"source": 0, "target": 1, "weight": weight} if square else {"person": 0, "group": 1}
    _declare(table, int(size[0]), table.columns[: 1 + square])
    return table


def _table(sheet: TextSheet, first_line: int, width: int) -> Table:
    columns, lines = sheet.columns(first_line, width)
    return Table(sheet.place, None, columns, lines)


def _declare(table: Table, size: int, columns: list[Column]) -> None:
    """People are numbered from 1, so those in no row have no contacts. Some files number them otherwise."""
    table.place.within(size, limits.PEOPLE, "people")
    people = [str(number) for number in range(1, size + 1)]
    if set(people).issuperset(text for column in columns for text in column.distinct[1]):
        table.people = people
