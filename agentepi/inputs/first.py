"""Readers for clean files."""
import re
from pathlib import Path
import numpy as np
from agentepi.inputs.data import GroupList, LinkList, Roster, TimedList

def as_id(value):
    return re.sub(r"^(-?[1-9]\d*|0)\.0$", r"\1", str(value).strip())

def read_text(path):
    return Path(path).read_text(encoding="utf-8-sig")

def _rows(source):
    if hasattr(source, "edges"):
        return list(source.edges)
    if not isinstance(source, Path):
        return list(source)
    return [re.split(r"[,\s]+", line.strip()) for line in read_text(source).splitlines() if line.strip()]

def _index(rows):
    ids = {}
    rows = [[ids.setdefault(as_id(cell), len(ids)) for cell in row] for row in rows]
    return list(ids), rows

def read_links(source, options=None):
    rows = _rows(source)
    ids, ends = _index(row[:2] for row in rows)
    pairs = {(min(e), max(e)): float(r[2]) if len(r) > 2 else 1.0 for e, r in zip(ends, rows) if e[0] != e[1]}
    weights = np.array(list(pairs.values())) if any(len(r) > 2 for r in rows) else None
    return LinkList(ids, np.array(list(pairs), np.int32).reshape(-1, 2), weights, [])

def read_timed(source, options=None):
    rows = _rows(source)
    ids, ends = _index(row[1:3] for row in rows)
    return TimedList(ids, np.array(ends, np.int32), np.array([float(r[0]) for r in rows]), [])

def read_groups(source, options=None):
    ids, rows = _index(_rows(source))
    return GroupList(ids, np.cumsum([0, *map(len, rows)]), np.array([m for r in rows for m in r], np.int32), None, [])

def read_roster(source, id=None, options=None):
    rows = np.array(_rows(source), object)
    return Roster(list(rows[:, 0]), {str(k + 1): rows[:, k] for k in range(rows.shape[1])}, [], np.arange(len(rows)) + 1)

def write_graphml(path, links):
    import networkx as nx
    graph = nx.Graph()
    graph.add_nodes_from(links.ids)
    graph.add_edges_from((links.ids[a], links.ids[b]) for a, b in links.ends)
    nx.write_graphml(graph, path)

def write_hif(path, groups):
    raise NotImplementedError

def write_source(folder, stem, data):
    raise NotImplementedError
