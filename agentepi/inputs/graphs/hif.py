"""Read the Hypergraph Interchange Format, which is checked against the standard's schema."""

import sys
from typing import Any

import numpy as np

from agentepi import limits
from agentepi.errors import unknown
from agentepi.inputs.files.cells import as_id
from agentepi.inputs.origin import Origin, quote
from agentepi.inputs.tables.table import Memberships

_ID = ((str, int), "text or a whole number")
_FIELDS: dict[str, tuple[tuple[type, ...], str]] = {
    "node": _ID,
    "edge": _ID,
    "weight": ((int, float), "a number"),
    "attrs": ((dict,), "an object"),
    "metadata": ((dict,), "an object"),
    **dict.fromkeys(["nodes", "edges", "incidences"], ((list,), "a list")),
}
_CHOICES = {"direction": ("head", "tail"), "network-type": ("undirected", "directed", "asc")}
_SECTIONS = ("nodes", "edges", "incidences")
_RECORDS = {  # the required fields and the optional ones, of the whole document and of each section's records
    "": (["incidences"], ["network-type", "metadata", "nodes", "edges"]),
    "nodes": (["node"], ["weight", "attrs"]),
    "edges": (["edge"], ["weight", "attrs"]),
    "incidences": (["edge", "node"], ["weight", "direction", "attrs"]),
}


def _fault(record: Any, section: str) -> str | None:
    """Return how a record breaks the schema, or None if it does not."""
    required, optional = _RECORDS[section]
    if not isinstance(record, dict):
        return f"{quote(record)} is not an object."
    for name, value in record.items():
        if name not in required and name not in optional:
            return unknown("field", quote(name)[1:-1], required + optional)
        if name in _CHOICES:
            if value not in _CHOICES[name]:
                return unknown(name, quote(value)[1:-1], _CHOICES[name])
        elif name in ("node", "edge") and isinstance(value, float) and value.is_integer():
            continue
        elif type(value) not in _FIELDS[name][0]:
            return f"`{name}` is {quote(value)}, but must be {_FIELDS[name][1]}."
    for name in required:
        if name not in record:
            return f"the field `{name}` is missing."
    return None


def _check_schema(document: dict[str, Any], origin: Origin) -> None:
    fault = _fault(document, "")
    if fault:
        raise origin.error(f"this is not valid HIF: {fault}")
    origin.within(len(document["incidences"]), limits.LINKS, "memberships")
    for section in _SECTIONS:
        for number, record in enumerate(document.get(section, []), 1):
            fault = _fault(record, section)
            if fault:
                raise origin.error(f"this is not valid HIF: in entry {number} of `{section}`, {fault}")


def read_hif(document: dict[str, Any], weight: str, origin: Origin) -> Memberships:
    """Return the groups of a HIF document. `weight` names the edges' field or attribute that holds their weights."""
    _check_schema(document, origin)
    nodes, edges, incidences = (document.get(section, []) for section in _SECTIONS)
    ids = {node: as_id(node) for node in dict.fromkeys(record["node"] for record in nodes + incidences)}
    people = {person: index for index, person in enumerate(dict.fromkeys(ids.values()))}
    if "" in people:
        raise origin.error("a node has an empty id. Name it.")
    origin.within(len(people), limits.PEOPLE, "people")
    group_names = dict.fromkeys(as_id(record["edge"]) for record in edges + incidences)
    groups = {name: index for index, name in enumerate(group_names)}
    origin.note("Read as HIF.")
    if len(people) < len(ids):
        origin.note('Nodes whose ids differ only in form, such as 7 and "7", are one person.')
    if any("direction" in record for record in incidences):
        origin.note("Directions are not used: heads and tails are members alike.")
    if any(record.get("weight", 1) != 1 for record in nodes + incidences):
        origin.note("The weights of nodes and of incidences are not used; those of edges are.")
    members = np.array([people[ids[record["node"]]] for record in incidences], np.int32)
    joined = np.array([groups[as_id(record["edge"])] for record in incidences], np.int64)
    weights = None if weight == "none" else _weights(edges, weight, groups, origin)
    return Memberships(origin, list(people), members, joined, len(groups), weights)


def _weights(edges: list[dict[str, Any]], name: str, groups: dict[str, int], origin: Origin) -> np.ndarray | None:
    """Return the weight of each group, or None if no edge has one."""
    given: dict[int, float] = {}
    for record in edges:
        weight = record.get(name, record.get("attrs", {}).get(name))  # XGI keeps it among the attributes
        if weight is None and name == "weight":
            continue
        if type(weight) not in (int, float) or not 0 <= weight <= sys.float_info.max:
            raise origin.error(
                f"edge {quote(record['edge'])} has the weight {quote(weight)}. Give a number of 0 or more."
            )
        if given.setdefault(groups[as_id(record["edge"])], weight) != weight:
            raise origin.error(f"edge {quote(record['edge'])} is listed with two weights. Keep one.")
    if name != "weight" and len(given) < len(groups):
        raise origin.error(f"not every edge has the attribute {quote(name)}. Give it to all, or name another.")
    if not given:
        return None
    return np.array([given.get(index, 1) for index in range(len(groups))], float)
