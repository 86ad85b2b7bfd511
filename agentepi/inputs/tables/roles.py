"""Find which column is the source, the target, the weight and the time. What is not evident is asked for."""

import re
from collections.abc import Collection

from agentepi.errors import InputError
from agentepi.inputs.files import headings
from agentepi.inputs.files.cells import CLOCK
from agentepi.inputs.options import FileOptions
from agentepi.inputs.origin import listing
from agentepi.inputs.tables.nominations import target_series
from agentepi.inputs.tables.table import SAMPLE, DataTable
from agentepi.inputs.tables.time_column import overlap, time_column

# The column of each role. None says that there is none, and further targets are `target 2`, `target 3` and so on.
Roles = dict[str, int | None]

_ENDS = ("source", "target")
_LINK_EXAMPLE = "source: 1, target: 2, weight: 3"
_TIMED_EXAMPLE = "time: 1, source: 2, target: 3"
_SEVERAL = " Where a row names several contacts, give `format: lines`, or a list of columns as the `target`."


def given_roles(table: DataTable, options: FileOptions, allowed: Collection[str]) -> Roles:
    """Return the roles that the user gave, and those that the format fixes in the other columns."""
    roles: Roles = {}
    for role, wanted in (options.columns or {}).items():
        if role in ("weight", "duration") and wanted == "none":
            roles[role] = None
        elif table.ends is not None and role in (*_ENDS, "person"):
            continue  # a graph knows its ends
        elif role not in allowed:
            raise table.error(f"`columns` has no use for `{role}` here. The roles are {', '.join(allowed)}.")
        elif wanted is not None:
            _take_given(table, roles, role, wanted if isinstance(wanted, list) else [wanted])
    fixed = {role: index for role, index in table.roles.items() if index is None or index not in roles.values()}
    return fixed | roles


def _take_given(table: DataTable, roles: Roles, role: str, columns: list[int | str]) -> None:
    for number, column in enumerate(columns, 1):
        index = table.find(column)
        if index in roles.values():
            raise table.error(f"`columns` gives column {table.label(index)} two roles. Give it one.")
        roles[role if number == 1 else f"{role} {number}"] = index


def free_columns(table: DataTable, roles: Roles) -> list[int]:
    """Return the columns that have no role yet, are not empty and are no unnamed index."""
    taken = set(roles.values())
    if table.names and headings.plain(table.names[0]) in ("", "unnamed0"):
        taken.add(0)
    names = table.names or [""] * len(table.columns)
    untaken = [index for index in range(len(table.columns)) if index not in taken]
    return [index for index in untaken if names[index] or table.columns[index].sample()]


def take_named(table: DataTable, roles: Roles, role: str, names: Collection[str]) -> None:
    """Give a role to the one free column that has one of these names."""
    found = [index for index in table.named(*names) if index not in roles.values()]
    if role in roles or not found:
        return
    if len(found) > 1:
        labels = " and ".join(map(table.label, found))
        raise table.error(f"columns {labels} could each be the {role}. Give `columns: {{{role}: ...}}`.")
    roles[role] = found[0]


def describe(table: DataTable, roles: Roles, also_used: Collection[int] = ()) -> None:
    """Note which column has which role, and which columns are not used."""
    kind = "column" if table.ends is None else "attribute"
    parts = [f"the {role} is {kind} {table.label(index)}" for role, index in roles.items() if index is not None]
    if parts and (table.origin.file or table.names):
        sentence = ", ".join(parts)
        table.origin.note(f"{sentence[0].upper()}{sentence[1:]}.")
    unused = [table.label(index) for index in free_columns(table, roles) if index not in also_used]
    if unused:
        kinds = f"{kind}s" if len(unused) > 1 else kind
        table.origin.note(f"Not used: {kinds} {', '.join(unused[:20])}.")


def link_roles(table: DataTable, options: FileOptions) -> Roles:
    """Return the roles of the columns of a list of links."""
    roles = given_roles(table, options, (*_ENDS, "weight", "time"))
    take_named(table, roles, "weight", headings.WEIGHT if table.ends is None else ("weight",))
    if table.ends is None:
        roles = _with_people(table, roles, options)
    describe(table, roles)
    if "weight" not in roles and any(map(table.holds_numbers, free_columns(table, roles))):
        table.origin.note("Every link has weight 1. To take weights from the data, give `columns: {weight: ...}`.")
    return roles


def _with_people(table: DataTable, roles: Roles, options: FileOptions) -> Roles:
    """Return the roles with the source and the targets. Refuse a table whose other columns could change the links."""
    times = [index for index in free_columns(table, roles) if table.holds_dates(index)]
    times += table.named(*headings.TIME)
    _take_named_ends(table, roles)
    if options.format == "lines" and len(table.columns) > 1:
        roles = {"source": 0, "target": 1}
        roles |= {f"target {index}": index for index in range(2, len(table.columns))}
    elif "target" not in roles and options.format != "table":
        free = [index for index in free_columns(table, roles) if index not in times]
        roles |= target_series(table, free, roles.get("source"))
    ends_are_named = "source" in roles
    _take_ends(table, roles, times, _LINK_EXAMPLE)
    user_gave_ends = set(_ENDS) <= set(options.columns or ())
    if not user_gave_ends:
        _doubt_further_people(table, roles, ends_are_named)
        if "weight" not in roles and "target 2" not in roles:
            _refuse_possible_weight(table, roles, times + table.named(*headings.INDEX))
    return roles


def _doubt_further_people(table: DataTable, roles: Roles, ends_are_named: bool) -> None:
    """Warn of a column that is left over and holds the same names as the two ends. Refuse it if these were guessed."""
    words = [index for index in free_columns(table, roles) if not table.holds_numbers(index)]
    if not words:
        return
    ends = [roles[end] or 0 for end in _ENDS]
    people = table.sample(*ends)
    further = [index for index in words if _names_further_people(table, index, ends, people)]
    if not further:
        return
    source, target = (_key(table, index) for index in ends)
    targets = ", ".join([target, *(_key(table, index) for index in further)])
    finding = (
        f"{table.label(further[0])} names people too. If they are contacts, give "
        f"`columns: {{source: {source}, target: [{targets}]}}`; "
        f"if not, `columns: {{source: {source}, target: {target}}}`."
    )
    if not ends_are_named:
        raise table.error(f"column {finding}")
    table.origin.doubt(f"Column {finding}")


def _names_further_people(table: DataTable, index: int, ends: list[int], people: set[str]) -> bool:
    """Tell whether a column holds people other than the two of its row, unlike one that says which of them called."""
    column = table.columns[index]
    cells = set(column.sample())
    if not cells or 2 * len(people & cells) < len(cells):
        return False
    source, target = (table.columns[end] for end in ends)
    rows = range(min(len(table.lines), SAMPLE))
    return any(column.text(row) not in ("", source.text(row), target.text(row)) for row in rows)


def _refuse_possible_weight(table: DataTable, roles: Roles, no_weights: list[int]) -> None:
    """Refuse a column of numbers without a role, since it could be meant as the weight."""
    free = [index for index in free_columns(table, roles) if index not in no_weights]
    numeric = list(filter(table.holds_numbers, free))
    if not numeric:
        return
    ends = f"source: {_key(table, roles['source'])}, target: {_key(table, roles['target'])}"
    if table.names is None and time_column(table, [0, 1, 2]) == 0:
        raise table.error(
            "column 1 could be a time or a person, and column 3 a person or a weight. If these are timed contacts, "
            "use `type: timed`, or `columns: {source: 2, target: 3}` for plain links. If column 3 is a weight, give "
            f"`columns: {{{ends}, weight: 3}}`."
        )
    cause = (
        f"column {table.label(numeric[0])} could be a weight, a time or a distance. Give `columns: {{{ends}, weight: "
        f"{_key(table, numeric[0])}}}` if it is a weight, or `columns: {{{ends}, weight: none}}` if not."
    )
    if len(table.columns) - len(table.lines) in (0, 1):
        cause += " For a matrix, give `format: matrix`."
    raise table.error(cause + _SEVERAL)


def _key(table: DataTable, index: int | None) -> str:
    """Return a column as a user would write it in `columns`: by its name if that is one word, or else by number."""
    name = table.names[index or 0] if table.names else ""
    return name if name.isidentifier() else str((index or 0) + 1)


def timed_roles(table: DataTable, options: FileOptions) -> Roles:
    """Return the roles of the columns of timed contacts. There may also be a `time of day` or a `day`."""
    roles = given_roles(table, options, (*_ENDS, "time", "end", "duration"))
    roles.pop("weight", None)
    _take_lengths(table, roles)
    _take_date_and_clock(table, roles)
    take_named(table, roles, "time", headings.TIME)
    if table.ends is None:
        _take_unnamed_time(table, roles)
        _take_ends(table, roles, table.named(*headings.WEIGHT), _TIMED_EXAMPLE)
        days = [index for index in table.named(*headings.DAY) if index not in roles.values()]
        if days:
            roles["day"] = days[-1]
    elif "time" not in roles:
        raise table.error("the links have no times. Use `type: edges`, or give `columns: {time: ...}`.")
    describe(table, roles)
    return roles


def _take_date_and_clock(table: DataTable, roles: Roles) -> None:
    """Give roles to a date and a time of day that have a column each."""
    lengths = (roles.get("end"), roles.get("duration"))
    dated = [index for index in range(len(table.columns)) if table.holds_dates(index) and index not in lengths]
    clocks = [index for index in dated if CLOCK.fullmatch(table.columns[index].sample()[0])]
    if len(dated) != 2 or len(clocks) != 1 or roles.get("time", dated[0]) not in dated:
        return
    (day,) = set(dated) - set(clocks)
    day_has_clock = any(":" in text.removesuffix(" 00:00:00") for text in table.columns[day].sample())
    if not day_has_clock:
        roles["time"] = day
        roles["time of day"] = clocks[0]


def _take_unnamed_time(table: DataTable, roles: Roles) -> None:
    """Tell the time by its values, unless it is known already."""
    if "time" in roles:
        return
    if table.names is not None:
        _take_named_ends(table, roles)
    people_known = all(end in roles for end in _ENDS)
    time = time_column(table, free_columns(table, roles), people_known)
    if time is None:
        raise _ask(table, "which column is the time", _TIMED_EXAMPLE)
    roles["time"] = time


def _take_lengths(table: DataTable, roles: Roles) -> None:
    """Give roles to the columns that say when a contact starts, and when it ends or how long it lasts."""
    names = list(map(headings.plain, table.names or []))

    def called(pattern: re.Pattern[str]) -> list[int]:
        return [index for index in free_columns(table, roles) if names and pattern.fullmatch(names[index])]

    def has_length() -> bool:
        return "end" in roles or "duration" in roles

    ends = called(headings.END)
    durations = called(headings.DURATION)
    if (ends or durations) and not has_length():
        role = "end" if ends else "duration"
        index = (ends or durations)[0]
        if "time" in roles and not headings.START.fullmatch(names[roles["time"] or 0]):
            table.origin.doubt(
                f"Column {table.label(index)} may say how long each contact lasts, but every row lasts one `slot`. "
                f"Add `{role}: {_key(table, index)}` or `duration: none` to `columns`."
            )
        elif len(ends) > 1:
            raise _ask(table, "which column is the end", "time: 1, end: 2, source: 3, target: 4")
        else:
            roles[role] = index
    starts = called(headings.START)
    if len(starts) == 1 and (has_length() or not table.named(*headings.TIME)):
        roles.setdefault("time", starts[0])


def _ask(table: DataTable, what: str, example: str) -> InputError:
    """Return the refusal of a table in which it is not clear `what`, with an example of `columns`."""
    if table.names:
        held = f"The columns are {listing(table.names)}"
    else:
        held = f"The first row is {listing([column.text(0) for column in table.columns])}"
    advice = f"Give `columns`, such as `columns: {{{example}}}`."
    if example == _LINK_EXAMPLE:
        advice += _SEVERAL
    return table.error(f"it is not clear {what}. {held}. {advice}")


def _named_pairs(names: list[str]) -> list[tuple[int, int]]:
    """Return the pairs of columns with names such as `from, to` or `person1, person2`."""
    stems = list(map(headings.stem, names))
    pairs = []
    for source, target in headings.PAIRS:
        if stems.count(source) == stems.count(target) == 1:
            pairs.append((stems.index(source), stems.index(target)))
    numbered = list(map(headings.numbered, names))
    words = [name[0] for name in numbered if name]
    for person in headings.PERSON:
        for first, second in ("01", "12", "ab", "ij", "xy"):
            if words.count(person) == 2 and (person, first) in numbered and (person, second) in numbered:
                pairs.append((numbered.index((person, first)), numbered.index((person, second))))
    return pairs


def _take_named_ends(table: DataTable, roles: Roles) -> None:
    """Give the ends to the first pair of named columns that agrees with the roles so far."""
    otherwise_used = {index for role, index in roles.items() if role not in _ENDS}
    for source, target in _named_pairs(table.names or []):
        agrees = roles.get("source", source) == source and roles.get("target", target) == target
        if agrees and otherwise_used.isdisjoint((source, target)):
            roles["source"] = source
            roles["target"] = target
            return


def _take_ends(table: DataTable, roles: Roles, no_people: list[int], example: str) -> None:
    """Give the ends to the columns that are named so, or else to the first two that are left."""
    _take_named_ends(table, roles)
    needed = [role for role in _ENDS if role not in roles]
    if not needed:
        return
    if len(table.columns) < 2:
        raise table.error("a link needs two people, but the rows have one column. Check the separator.", 0)
    free = [index for index in free_columns(table, roles) if index not in no_people]
    if len(free) > len(needed):
        free = [index for index in free if index not in table.named("index", "row", "type", "label")]
    if not _are_evidently_people(table, free, len(needed)):
        raise _ask(table, "which two columns are the people", example)
    roles.update(zip(needed, free, strict=False))


def _are_evidently_people(table: DataTable, free: list[int], needed: int) -> bool:
    """Tell whether the first `needed` free columns can only be the people."""
    if len(free) < needed:
        return False
    if set(free[:needed]) & set(table.named(*headings.MEASURES, *headings.GROUP)):
        return False
    if needed == 2 and len(table.named(*_ENDS, "from", "to")) == 1:  # the other name may be misspelt
        return False
    first_cells = table.columns[free[0]].sample()
    if first_cells and all(text.endswith(":") for text in first_cells):  # as in `Ann: Ben Cem`
        return False
    return len(free) == needed or (needed == 2 and _first_two_are_people(table, free))


def _first_two_are_people(table: DataTable, free: list[int]) -> bool:
    """Tell the people from a third column. They appear on both sides, so their two columns share ids."""
    first, second, third = (table.sample(index) for index in free[:3])
    if table.names is not None:
        return overlap(first, second) > overlap(second, third)
    if len(second) == 1 and not table.holds_numbers(free[1]) and first & third:
        return False  # as in `a -> b`
    if table.holds_numbers(free[2]):
        return True  # the third is asked about later, with a better hint
    return not third & (first | second)
