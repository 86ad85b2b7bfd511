"""Tells what a source is from what it holds, never from its name, and hands it to its reader."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from agentepi.errors import InputError
from agentepi.inputs import memory
from agentepi.inputs.files.decoding import decode
from agentepi.inputs.files.delimited import TextSheet
from agentepi.inputs.files.sheet import Sheet
from agentepi.inputs.files.unpack import is_zip, read_bytes
from agentepi.inputs.files.workbook import read_workbook
from agentepi.inputs.graphs import konect, text_graphs
from agentepi.inputs.graphs.graph import Graph
from agentepi.inputs.graphs.json_files import read_json
from agentepi.inputs.graphs.matrix import array_table, find_matrix
from agentepi.inputs.options import FileOptions, refuse_unused
from agentepi.inputs.origin import Origin
from agentepi.inputs.tables.body import read_table
from agentepi.inputs.tables.header import find_header
from agentepi.inputs.tables.only import select_in_sheet, select_in_table
from agentepi.inputs.tables.table import DataTable, Memberships

Content = Sheet | DataTable | Graph | Memberships
_XML = re.compile(r"\s*<(?:\?xml|!--|!doctype|html|(?:\w+:)?(?:graphml|gexf))", re.IGNORECASE)
_JSON = re.compile(r"\s*(?:(?://|#|/\*).*\n\s*)*(?:\{\s*(?:[\"'}]|//|/\*|#)|\[\s*[][{])")
_GML = re.compile(r"^[ \t]*graph\s*\[", re.MULTILINE | re.IGNORECASE)
_PAJEK = re.compile(r"^[ \t]*\*vertices\b", re.MULTILINE | re.IGNORECASE)
_UNREAD = {
    "UCINET DL": r"\s*dl[\s,]+(?:n[rcm]?|format)\b[\s=]",
    "NetDraw VNA": r"\s*\*(?:node|tie) data",
    "Graphviz DOT": r"\s*(?:strict\s+)?(?:di)?graph\b[^\n{[]*\s?\{",
    "DIMACS": r"(?:c\b.*\n)*p [a-z]+ \d+ \d+\n[ace] ",
}


def origin_of(source: object, options: FileOptions) -> Origin:
    """Return the Origin that will collect the notes on a file, or on data in memory."""
    file = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    return Origin(file, missing=options.missing)


def load(source: Any, options: FileOptions, origin: Origin, fill_down: bool = False) -> Content | None:
    """Return what a source holds, or None for plain rows and arrays, whose meaning depends on the reader.

    Of a table, only the rows that `only` selects are returned. With `fill_down`, a label that stands once for a block
    of rows selects the whole block.
    """
    content = _load_whole(source, options, origin)
    if not options.only:
        return content
    if content is None and memory.has_named_columns(source):
        content = memory.from_rows(source, options, origin, "roster")
    if isinstance(content, Sheet):
        return select_in_sheet(content, options, fill_down)
    if not isinstance(content, DataTable) or content.ends is not None:
        raise InputError("this selects the rows of a table, and these data are not a table", key=("only",))
    select_in_table(content, options)
    return content


def _load_whole(source: Any, options: FileOptions, origin: Origin) -> Content | None:
    if origin.file is not None:
        return _load_file(source if isinstance(source, Path) else Path(source), options, origin)
    refuse_unused(options, "data that is not in a file", "sheet", "separator", "encoding")
    if memory.is_instance(source, "networkx", "Graph"):
        return memory.from_networkx(source, origin)
    if hasattr(getattr(source, "edges", None), "members") and hasattr(source, "nodes"):  # as XGI's hypergraphs have
        return memory.from_hypergraph(source, options, origin)
    if memory.is_instance(source, "pandas", "DataFrame"):
        return memory.from_frame(source, origin)
    return None


def _load_file(path: Path, options: FileOptions, origin: Origin) -> Content:
    data = read_bytes(path, origin)
    if is_zip(data):
        return read_workbook(data, options.sheet, origin)
    refuse_unused(options, "a file that is not a workbook", "sheet")
    text = decode(data, options.encoding, origin)
    del data  # a large file need not be in memory twice
    return _parse_text(text, options, origin)


def _parse_text(text: str, options: FileOptions, origin: Origin) -> Content:
    """Tell the format of a text from its start, and read it."""
    start = text[: 2**16]
    if start.startswith("version https://git-lfs"):
        raise origin.error("this is a Git LFS pointer, not the data. Fetch the file with `git lfs pull`.")
    for name, mark in _UNREAD.items():
        if re.match(mark, start, re.IGNORECASE):
            raise origin.error(f"this is a {name} file, which cannot be read. Export it as an edge list or GraphML.")
    if _XML.match(start):
        from agentepi.inputs.graphs.xml_graphs import read_xml  # xml.sax is slow to import

        return read_xml(text, origin)
    if _JSON.match(start):
        return read_json(text, options, origin)
    if heading := konect.KONECT.match(start):
        return konect.read_konect(text, heading, origin)
    if heading := konect.MATRIX_MARKET.match(start):
        return konect.read_matrix_market(text, heading, origin)
    if _PAJEK.search(start):
        return text_graphs.read_pajek(text, origin)
    if _GML.search(start):
        return text_graphs.read_gml(text, origin)
    lines = map(str.strip, start.split("\n"))
    first_row = next((line for line in lines if line and not line.startswith("#")), "")
    if text_graphs.DICTIONARY_ROW.fullmatch(first_row):
        return text_graphs.read_dictionary_rows(text, origin)
    return TextSheet(text, options.separator, origin)


def pair_table(source: Any, options: FileOptions, kind: str) -> DataTable:
    """Return the table of a source whose `kind` is `links` or `timed` contacts."""
    origin = origin_of(source, options)
    if matrix := _matrix_in_memory(source, options, origin, kind):
        refuse_unused(options, "an adjacency matrix", "only")
        return matrix
    content = load(source, options, origin) or memory.from_rows(source, options, origin, kind)
    if isinstance(content, Memberships):
        raise origin.error("this holds groups, not pairs. Use `type: groups` for this layer.")
    if isinstance(content, Graph):
        return content.link_table(options.column("person"))
    if isinstance(content, DataTable):
        if "group" in content.roles:
            raise origin.error("this joins two kinds of node, each numbered from 1. Use `type: groups` for this layer.")
        return content
    return _pairs_in_sheet(content, options, kind)


def _pairs_in_sheet(sheet: Sheet, options: FileOptions, kind: str) -> DataTable:
    is_declared_list = options.format in ("table", "lines") or "source" in (options.columns or {})
    if kind == "links" and not is_declared_list and (matrix := find_matrix(sheet, options)):
        return matrix
    header = find_header(sheet, options.header, options.wanted(), ragged=options.format == "lines")
    if options.format == "lines":  # the table is as wide as its longest line, which may come late
        header.names = None
        header.body = [max((cells for _, cells in sheet.rows()), key=len)]
    table = read_table(sheet, header)
    if kind == "links" and options.header is None and table.names is None:
        konect.skip_counts(table)
    return table


def _matrix_in_memory(source: Any, options: FileOptions, origin: Origin, kind: str) -> DataTable | None:
    """Return the links of an array, a DataFrame or a list of rows, if it is an adjacency matrix."""
    if memory.is_sparse(source):
        return array_table(source, origin)
    if kind == "links" and isinstance(source, np.ndarray):
        return memory.array_as_matrix(source, options, origin)
    if kind == "links" and memory.is_instance(source, "pandas", "DataFrame"):
        return memory.frame_as_matrix(source, options, origin)
    if options.format == "matrix" and isinstance(source, list):
        return memory.array_as_matrix(memory.number_array(source, origin), options, origin)
    return None
