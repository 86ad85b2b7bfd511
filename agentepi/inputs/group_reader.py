"""Read groups from lines of members, from a table of people and groups, or from a matrix of the two."""

import re
from typing import Any

import numpy as np

from agentepi import limits
from agentepi.inputs import memory
from agentepi.inputs.datasets import GroupList
from agentepi.inputs.duplicates import later_repeats
from agentepi.inputs.files import headings
from agentepi.inputs.files.cells import cell_text, is_number
from agentepi.inputs.files.sheet import Row, Sheet
from agentepi.inputs.graphs.graph import Graph
from agentepi.inputs.graphs.matrix import entries
from agentepi.inputs.options import FileOptions, refuse_unused
from agentepi.inputs.origin import Origin, listing
from agentepi.inputs.sources import load, origin_of
from agentepi.inputs.tables.body import FOOT_ROWS, footer_rows, read_table
from agentepi.inputs.tables.group_tables import ASK, MEMBERS, from_lines, from_table
from agentepi.inputs.tables.header import Header, find_header, shape
from agentepi.inputs.tables.table import DataTable, Memberships


def read_groups(source: Any, options: FileOptions | None = None) -> GroupList:
    """Read the groups in a file, in lists of members, or in a DataFrame, hypergraph or matrix of people by groups."""
    options = options or FileOptions()
    refuse_unused(options, "groups", "repeats", "dates")
    origin = origin_of(source, options)
    content = load(source, options, origin) or _from_memory(source, options, origin)
    if isinstance(content, Sheet):
        content = _from_sheet(content, options)
    if isinstance(content, Graph):
        content = _from_graph(content, options)
    if isinstance(content, DataTable):
        content = from_table(content, options)
    if options.column("weight") == "none":
        content.weights = None
    return _group_list(content)


def _group_list(found: Memberships) -> GroupList:
    """Return the groups without second mentions and empty groups. Groups and members keep their order."""
    origin = found.origin
    ids = found.ids
    groups = found.groups.astype(np.int64)
    people = found.people
    origin.within(len(people), limits.LINKS, "memberships")
    repeats = later_repeats(groups * len(ids) + people)
    if repeats.any():
        groups = groups[~repeats]
        people = people[~repeats]
    order = np.sort(groups << 32 | np.arange(len(groups))) & 0xFFFFFFFF  # quicker than a stable argsort
    members = people[order].astype(np.int32)
    sizes = np.bincount(groups, minlength=found.group_count)
    origin.tally("Dropped {} of a person in the same group.", repeats.sum(), "second mention")
    origin.tally("Dropped {} without members.", (sizes == 0).sum(), "group")
    origin.tally("Kept {} of one person.", (sizes == 1).sum(), "group")
    memberships = np.bincount(members, minlength=len(ids))
    origin.tally("Kept {} in no group.", (memberships == 0).sum(), "person", "people")
    starts = np.concatenate([[0], np.cumsum(sizes[sizes > 0])]).astype(np.int64)
    weights = None if found.weights is None else found.weights[sizes > 0]
    return GroupList(ids, starts, members, weights, origin.notes)


def _from_memory(source: Any, options: FileOptions, origin: Origin) -> DataTable | Memberships:
    if memory.is_sparse(source):
        return _from_matrix(source, origin)
    if options.format == "matrix":
        return _from_matrix(memory.number_array(source, origin), origin)
    if (options.columns or {}).keys() & {"person", "group"} or options.format == "table":
        return memory.from_rows(source, options, origin, "groups")
    groups = source.values() if isinstance(source, dict) else source
    rows = []
    for number, members in enumerate(memory.listed_rows(groups, origin)):
        cells = ["" if isinstance(member, dict) else cell_text(member) for member in members]
        if not all(cells) and not isinstance(source, np.ndarray):  # an array pads its shorter groups
            raise origin.error("a member of this group is not an id. Name or remove it.", number)
        rows.append((number, cells))
    return from_lines(rows, origin)


def _from_matrix(matrix: Any, origin: Origin) -> Memberships:
    places, values = entries(matrix, origin)
    people, groups = places.T
    if (values != 1).any():
        raise origin.error("a matrix of people by groups must hold only 0 and 1.", people[np.argmax(values != 1)])
    origin.note("Read as a matrix with a row for each person, numbered from 0, and a column for each group.")
    ids = list(map(str, range(matrix.shape[0])))
    return Memberships(origin, ids, people, groups, matrix.shape[1])


def _from_graph(graph: Graph, options: FileOptions) -> Memberships:
    if not graph.hyperedges:
        raise graph.origin.error("this is a graph of pairs. Use `type: edges` for this layer.")
    pairs = [graph.ends[start : start + 2] for start in range(0, len(graph.ends), 2)]
    graph.origin.note("Each hyperedge and each edge is a group of weight 1.")
    return Memberships.of(graph.origin, graph.people(options.column("person")), graph.hyperedges + pairs)


def _from_sheet(sheet: Sheet, options: FileOptions) -> DataTable | Memberships:
    """Return a table if a header or a key says that the rows are one, and otherwise a group for each line."""
    header = find_header(sheet, options.header, options.wanted(), ragged=True)
    if options.format == "lines":
        return from_lines(_lines_of_members(sheet, header), sheet.origin, sheet.separator)
    wanted = options.columns or {}
    has_keys = options.format or any(column != "none" for column in wanted.values())
    if has_keys or len(header.names or []) > 1:
        _widen(header, sheet, has_person="person" in wanted)
        return read_table(sheet, header)
    _refuse_possible_table(header, sheet.origin)
    rows = _lines_of_members(sheet, header)
    if header.names and all(len(cells) == 1 for _, cells in rows):
        raise sheet.origin.error(f"the only column is {listing(header.names)}, so no two people share a group. {ASK}")
    return from_lines(rows, sheet.origin, sheet.separator)


def _widen(header: Header, sheet: Sheet, has_person: bool) -> None:
    """Make room for the longest group, which may come late in the file."""
    if not has_person and not header.names:
        header.body = [max((cells for _, cells in sheet.rows(header.first_line)), key=len)]
    elif header.names and headings.stem(header.names[-1]) in MEMBERS:  # one name stands over all the members
        width = max((len(cells) for _, cells in sheet.rows(header.first_line)), default=0)
        header.names += [header.names[-1]] * (width - len(header.names))


def _lines_of_members(sheet: Sheet, header: Header) -> list[Row]:
    sheet.origin.note("Each line lists the members of one group.")
    rows = list(sheet.rows(header.first_line))
    footer = footer_rows(sheet, rows[-FOOT_ROWS:])
    rows = rows[: len(rows) - footer]
    if not rows:
        raise sheet.origin.error("the file has a header but no rows. Check that it was saved or exported whole.")
    if all(len(cells) == 1 and re.search(r"\d[,;] ?\d", cells[0]) for _, cells in rows):  # a whole list in one cell
        return [(line, [cell.strip() for cell in re.split("[,;]", cells[0])]) for line, cells in rows]
    return rows


def _refuse_possible_table(header: Header, origin: Origin) -> None:
    """Refuse rows without a header that may be `person, group`, or may start with the group's name."""
    rows = header.body
    if len(rows) < 2:
        return
    first = [row[0] for row in rows]
    rest = [cell for row in rows for cell in row[1:] if cell]
    if _may_name_groups(first, rest) or _may_be_columns(rows, rest):
        cause = f"it is not clear that every cell is a member, as in {listing(rows[0])}. {ASK}"
        raise origin.error(cause, header.first_line)


def _may_name_groups(first: list[str], rest: list[str]) -> bool:
    """Tell whether the first cells of the rows are of another kind than all the rest."""
    if all(cell.endswith(":") for cell in first):
        return True
    if all(re.search(r"^[^:]+:\s*\S", cell) for cell in first) and not any(":" in cell for cell in rest):
        return True  # as in `red: Ann, Ben`
    if not rest:
        return False
    if all(map(is_number, rest)) and not any(map(is_number, first)):
        return True
    shapes = set(map(shape, first))  # as of h1, h2, h3 before names
    return len(shapes) == 1 and len(set(first)) > 2 and shapes.isdisjoint(map(shape, rest))


def _may_be_columns(rows: list[list[str]], rest: list[str]) -> bool:
    """Tell whether rows of one length look like a column of people beside one of groups, whose names repeat."""
    if len(set(map(len, rows))) > 1 or not rest:
        return False
    columns = [set(column) for column in zip(*rows, strict=True)]
    repeating = [column for column in columns if len(column) < len(rows)]
    lists_everyone_once = len(rows) > 3 and any(len(column) == len(rows) for column in columns[:2])
    if columns[0].isdisjoint(rest) and repeating and (len(columns) == 2 or lists_everyone_once):
        return True
    if len(columns) != 2:
        return False
    if any(person == group for person, group in rows):  # nobody is twice in a group
        return True
    return lists_everyone_once and any(2 * len(column) <= len(rows) for column in repeating)
