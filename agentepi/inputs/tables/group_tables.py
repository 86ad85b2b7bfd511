"""Read groups from a table: a row for each membership, a row for each group, or a matrix of people by groups."""

import re
from collections.abc import Iterable

import numpy as np

from agentepi import limits
from agentepi.inputs.files import headings
from agentepi.inputs.files.cells import as_id, as_ids
from agentepi.inputs.files.column import Column
from agentepi.inputs.files.sheet import Row
from agentepi.inputs.options import FileOptions
from agentepi.inputs.origin import Origin, listing, quote
from agentepi.inputs.tables.ids import missing_as_empty, number_people
from agentepi.inputs.tables.plausibility import hubs, odd_groups
from agentepi.inputs.tables.quantities import read_weights
from agentepi.inputs.tables.roles import Roles, describe, free_columns, given_roles, take_named
from agentepi.inputs.tables.table import DataTable, Memberships

MEMBERS = ("members", "people", "nodes", "participants")
ASK = (
    "Give `columns: {person: 1, group: 2}` for a table of people and their groups, `columns: {group: 1}` if each row "
    "is a group's name and its members, or `format: lines` if each row is only members."
)


def from_lines(rows: Iterable[Row], origin: Origin, separator: str | None = None) -> Memberships:
    """Read rows that each list the members of one group."""
    cells: list[str] = []
    lines = []
    sizes = []
    for line, members in rows:
        cells += members
        lines.append(line)
        sizes.append(len(members))
        origin.within(len(cells), limits.LINKS, "memberships")
    groups = np.repeat(np.arange(len(sizes)), np.array(sizes, np.int64))
    table = DataTable(origin, None, [], np.array(lines, np.int64)[groups], separator)
    ids, people = number_people(Column.of(cells), table.lines, table)
    if origin.file:
        origin.doubt(*hubs(ids, people, origin.missing))
    return Memberships(origin, ids, people[people >= 0], groups[people >= 0], len(sizes))


def from_table(table: DataTable, options: FileOptions) -> Memberships:
    """Tell which of the three shapes a table has, and read it."""
    roles = given_roles(table, options, ("person", "group", "weight"))
    if "source" in roles:
        raise table.error("this is a graph of pairs. Use `type: edges` for this layer.")
    take_named(table, roles, "weight", headings.WEIGHT)
    if options.format == "matrix" or (not options.format and not roles and _is_matrix(table)):
        return _from_matrix(table)
    members = _columns_of_members(table, roles)
    if options.format != "lines":
        take_named(table, roles, "group", headings.GROUP)
    if "person" not in roles and options.format != "table":
        has_only_members = not table.names and ("group" in roles or not options.columns)
        if options.format == "lines" or has_only_members:
            return _from_wide(table, roles, free_columns(table, roles), options)
        if members:
            return _from_wide(table, roles, members, options)
    _take_person_and_group(table, roles)
    describe(table, roles)
    return _from_long(table, roles, options)


def _columns_of_members(table: DataTable, roles: Roles) -> list[int]:
    """Return the columns `member1, member2, ...`, or else those with a name such as `members`."""
    if not table.names:
        return []
    free = free_columns(table, roles)
    numbered = [index for index in free if headings.numbered(table.names[index])]
    if numbered:
        return numbered if len(numbered) > 1 else []
    return [index for index in free if headings.stem(table.names[index]) in MEMBERS]


def _take_person_and_group(table: DataTable, roles: Roles) -> None:
    """Give these two roles to the columns that are named so, or to the only column that is left."""
    names = table.names or []
    if "person" not in roles:
        free = free_columns(table, roles)
        named = [index for index in table.named(*headings.PERSON) if index in free]
        if len(named) > 1:
            named = [index for index in named if headings.plain(names[index]).endswith("id")] or named
        if len(named) == 1 or (len(free) == 1 and "group" in roles):
            roles["person"] = (named or free)[0]
    free = free_columns(table, roles)
    if "person" in roles and len(free) == 1 and not (names and headings.is_known(names[free[0]])):
        roles.setdefault("group", free[0])
    if "person" not in roles or "group" not in roles:
        held = f" in {listing(names)}" if names else ""
        raise table.error(f"it is not clear which columns are the person and the group{held}. {ASK}")


def _from_long(table: DataTable, roles: Roles, options: FileOptions) -> Memberships:
    """Read a table with a row for each membership. A row without a group names a person who is in none."""
    ids, people = number_people(table.columns[roles["person"] or 0], table.lines, table)
    codes, texts = table.columns[roles["group"] or 0].distinct
    names = as_ids(missing_as_empty(texts, table))
    numbers = {name: number for number, name in enumerate(dict.fromkeys(filter(None, names)))}
    groups = np.array([numbers.get(name, -1) for name in names], np.int64)[codes]
    has_group = groups >= 0
    lacks_person = has_group & (people < 0)
    if lacks_person.any():
        cause = "this row names a group but no person. Fill in the id, or remove the row."
        raise table.error(cause, lacks_person.argmax())
    groups = groups[has_group]
    table.origin.doubt(*odd_groups(list(numbers), np.bincount(groups), options.missing))
    if len(has_group) and not has_group.any():
        raise table.error(f"column {table.label(roles['group'] or 0)} names no group. Fill it in, or name another.")
    weights = None
    column = roles.get("weight")
    if column is not None:
        table.lines = table.lines[has_group]
        of_rows = read_weights(table, table.columns[column].take(has_group), options.decimal)
        weights = _weights_of_groups(table, of_rows, groups, list(numbers))
    return Memberships(table.origin, ids, people[has_group], groups, len(numbers), weights)


def _weights_of_groups(table: DataTable, of_rows: np.ndarray, groups: np.ndarray, names: list[str]) -> np.ndarray:
    """Return the weight of each group, on which all its rows must agree."""
    first_rows = np.unique(groups, return_index=True)[1]
    weights = of_rows[first_rows]
    differs = weights[groups] != of_rows
    if differs.any():
        row = differs.argmax()
        cause = f"group {quote(names[groups[row]])} has two weights, but a group has one."
        raise table.error(f"{cause} Make them equal, or give `columns: {{weight: none}}`.", row)
    return weights


def _from_wide(table: DataTable, roles: Roles, members: list[int], options: FileOptions) -> Memberships:
    """Read a table with a row for each group, whose members are in several columns, or listed in one."""
    describe(table, roles, members)
    table.origin.note("Each row lists the members of one group.")
    if len(members) == 1:
        rows = _split_lists(table.columns[members[0]].texts())
        if table.names and all(len(row) == 1 for row in rows) and "group" in roles:
            return _from_long(table, roles | {"person": members[0]}, options)
    else:
        columns = [table.columns[index] for index in members]
        rows = [[column.text(row) for column in columns] for row in range(len(table.lines))]
    if table.bare_na_is_missing:
        rows = [[cell for cell in row if cell != "NA"] for row in rows]
    memberships = from_lines(zip(table.lines.tolist(), rows, strict=True), table.origin, table.separator)
    column = roles.get("weight")
    if column is not None:
        memberships.weights = read_weights(table, table.columns[column], options.decimal)
    return memberships


def _split_lists(cells: list[str]) -> list[list[str]]:
    """Return the names in each cell. Spaces part them only if no cell has another mark."""
    lists = [re.sub(r"^[\[{(]|[\]})]$", "", cell) for cell in cells]
    marks = r"[,;|]" if any(re.search(r"[,;|]", text) for text in lists) else r"\s+"
    return [[name.strip(" '") for name in re.split(marks, text)] for text in lists]


def _is_matrix(table: DataTable) -> bool:
    if not table.names or len(table.columns) < 3 or set(table.named(*headings.GROUP)) - {0}:
        return False
    return all(set(column.distinct[1]) <= {"", "0", "1", "0.0", "1.0"} for column in table.columns[1:])


def _from_matrix(table: DataTable) -> Memberships:
    """Read a table with a row for each person, and a column of 0 and 1 for each group."""
    table.origin.note("Read as a matrix with a row for each person and a column for each group.")
    if table.names:
        labels, *columns = table.columns
    else:
        labels = Column(np.arange(len(table.lines)))
        columns = table.columns
    ids, people = number_people(labels, table.lines, table)
    if (people < 0).any():
        raise table.error("this row names no person. Fill in the id.", people.argmin())
    members = []
    for column in columns:
        codes, texts = column.distinct
        marks = [as_id(text) for text in texts]
        for code, mark in enumerate(marks):
            if mark not in ("", "0", "1"):
                raise table.error(f"{quote(mark)} is neither 0 nor 1.", column.first(code))
        is_member = np.array([mark == "1" for mark in marks], bool)[codes]
        members.append(people[is_member])
    return Memberships.of(table.origin, ids, members)
