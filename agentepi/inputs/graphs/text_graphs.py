"""Read GML, Pajek and NetworkX's edge lists.

NetworkX's own readers would refuse accents, repeated links and bare vertices.
"""

import ast
import html
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from agentepi import limits
from agentepi.inputs.files.delimited import lines_of
from agentepi.inputs.graphs.graph import Graph
from agentepi.inputs.origin import Origin, quote

_GML_TOKEN = re.compile(r'"[^"]*"|#.*|[][\n"]|[^][\s"]+')
_PAJEK_TOKEN = re.compile(r'"([^"]*)"|(\S+)')
DICTIONARY_ROW = re.compile(r"(\S+) (\S+) (\{.*\})")
_DEPTH = 200
_PAJEK_SECTIONS = ("*network", "*vertices", "*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_PAJEK_APPENDICES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def _gml_tokens(text: str) -> Iterator[tuple[int, str]]:
    """Yield each key, value and bracket with its line."""
    line = 1
    for match in _GML_TOKEN.finditer(text):
        token = match[0]
        if token != "\n" and token[0] != "#":
            yield line, token
        line += token.count("\n")


class _Block(NamedTuple):
    """The GML between a key's `[` and its `]`."""

    kind: str
    line: int
    values: dict[str, str]


def read_gml(text: str, origin: Origin) -> Graph:
    """Read the one graph of a GML file, in which each key is followed by a value or by a block."""
    origin.note("Read as GML.")
    graph = Graph(origin, label="label")
    open_blocks: list[_Block] = []
    key = None
    has_graph = False
    for line, token in _gml_tokens(text):
        opens_nothing = token == "[" and key is None
        closes_nothing = token == "]" and (key is not None or not open_blocks)
        if token == '"' or opens_nothing or closes_nothing:
            raise origin.error(f"the GML has a stray {token} here. Mend it, or export the file again.", line)
        if token == "]":
            block = open_blocks.pop()
            if len(open_blocks) == 1:
                _add_gml_block(graph, block)
        elif key is None:
            key = token
        elif token == "[":
            if not open_blocks and key.lower() == "graph":
                if has_graph:
                    raise origin.error("a second graph starts here. Keep one graph in a file.", line)
                has_graph = True
            open_blocks.append(_Block(key.lower(), line, {}))
            origin.within(len(open_blocks), _DEPTH, "levels of GML")
            key = None
        else:
            if open_blocks:
                open_blocks[-1].values[key] = html.unescape(token[1:-1]) if token[0] == '"' else token
            key = None
    if open_blocks:
        raise origin.error("a [ opens here and never closes. The file may be cut short.", open_blocks[-1].line)
    if "name" in graph.node_attributes and "label" not in graph.node_attributes:
        graph.label = "name"  # as igraph writes
    return graph


def _add_gml_block(graph: Graph, block: _Block) -> None:
    if block.kind == "node":
        key = block.values.pop("id", None)
        if not key:
            raise graph.origin.error("this node needs an id.", block.line)
        graph.node(key, block.line, block.values)
    elif block.kind == "edge":
        source = block.values.pop("source", None)
        target = block.values.pop("target", None)
        if not source or not target:
            raise graph.origin.error("this edge needs a source and a target.", block.line)
        graph.link(source, target, block.line, block.values)


def read_pajek(text: str, origin: Origin) -> Graph:
    """Read the one network of a Pajek file, in which each line that starts with `*` opens a section."""
    origin.note("Read as Pajek.")
    graph = Graph(origin, label="label")
    section = ""
    matrix_row = 0
    first_mode = 0
    for line, content in enumerate(lines_of(text), 1):
        cells = list(map("".join, _PAJEK_TOKEN.findall(content))) if '"' in content else content.split()
        if not cells or content.lstrip().startswith(("%", "#", "```")):
            continue
        if content.lstrip().startswith("*"):
            section = cells[0].lower()
            matrix_row = 0
            if section in _PAJEK_APPENDICES:
                origin.note(f"Skipped everything from {quote(cells[0])} at line {line}.")
                break
            if section not in _PAJEK_SECTIONS:
                raise origin.error(f"{quote(cells[0])} is not a Pajek section. Use *Edges, *Arcs or *Matrix.", line)
            if section == "*vertices":
                first_mode = _declare_vertices(graph, cells, line)
        elif section == "*vertices":
            attributes = {"label": cells[1]} if len(cells) > 1 else {}
            graph.node(_vertex(graph, cells[0], line), line, attributes)
        elif section == "*matrix":
            matrix_row += 1
            _add_matrix_row(graph, matrix_row, cells, first_mode, line)
        elif section in ("*arcslist", "*edgeslist"):
            for cell in cells[1:]:
                graph.link(_vertex(graph, cells[0], line), _vertex(graph, cell, line), line, {})
        elif section in ("*arcs", "*edges"):
            _add_pajek_link(graph, cells, line)
    return graph


def _add_matrix_row(graph: Graph, row: int, cells: list[str], first_mode: int, line: int) -> None:
    """Add a row's links. In a network of two kinds, the columns are the vertices after those of the first kind."""
    width = len(graph.nodes) - first_mode
    if len(cells) != width:
        raise graph.origin.error(f"this row of the matrix needs {width} cells.", line)
    for other, cell in enumerate(cells, first_mode + 1):
        if cell.strip("0."):
            graph.link(_vertex(graph, str(row), line), other, line, {"weight": cell})


def _declare_vertices(graph: Graph, cells: list[str], line: int) -> int:
    """Add the vertices, and return how many are of the first kind in a network of two kinds."""
    if graph.nodes:
        raise graph.origin.error("a second network starts here. Keep one network in a file.", line)
    if len(cells) < 2 or not re.fullmatch(r"\d{1,100}", cells[1]):
        raise graph.origin.error("*Vertices must be followed by their number.", line)
    size = int(cells[1])
    graph.origin.within(size, limits.PEOPLE, "people")
    graph.nodes.update(zip(range(1, size + 1), range(size), strict=True))
    graph.node_lines += [line] * size
    if len(cells) > 2 and re.fullmatch(r"\d{1,18}", cells[2]):
        return int(cells[2])
    return 0


def _vertex(graph: Graph, cell: str, line: int) -> int:
    if not (cell.isdecimal() and len(cell) < 19 and 1 <= int(cell) <= len(graph.nodes)):
        cause = f"{quote(cell)} is not a vertex: *Vertices declares the numbers from 1 to {len(graph.nodes)}."
        raise graph.origin.error(cause, line)
    return int(cell)


def _add_pajek_link(graph: Graph, cells: list[str], line: int) -> None:
    if re.fullmatch(r"\d+:", cells[0]):  # the number of a relation
        cells = cells[1:]
    if len(cells) < 2:
        raise graph.origin.error("a link needs two vertices.", line)
    # In the weight's place there may be a span of time, or a drawing option with its value.
    weighted = len(cells) > 2 and cells[2][:1] != "[" and not (cells[2].isalpha() and len(cells) > 3)
    values = {"weight": cells[2]} if weighted else {}
    graph.link(_vertex(graph, cells[0], line), _vertex(graph, cells[1], line), line, values)


def read_dictionary_rows(text: str, origin: Origin) -> Graph:
    """Read rows such as `1 2 {'weight': 3}`, which `networkx.write_edgelist` writes."""
    origin.note("Read as a NetworkX edge list.")
    graph = Graph(origin)
    for line, content in enumerate(map(str.strip, lines_of(text)), 1):
        if not content or content.startswith("#"):
            continue
        match = DICTIONARY_ROW.fullmatch(content)
        values = _dictionary(match[3]) if match else None
        if not match or values is None:
            raise origin.error("this row is not like the others: two ids and a dictionary of plain values.", line)
        graph.link(match[1], match[2], line, values)
    return graph


def _dictionary(written: str) -> dict[Any, Any] | None:
    """Return a dictionary of plain values as Python prints it, or None if the text is none."""
    if written == "{}":  # by far the commonest, and parsing is slow
        return {}
    without_numpy = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", written[:10_000])
    with suppress(ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        values = ast.literal_eval(without_numpy)
        if isinstance(values, dict):
            return values
    return None
