"""Writing and reading back keeps a network whole."""

import csv
import io
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agentepi import inputs
from agentepi.errors import InputError

quick = settings(max_examples=40, derandomize=True, deadline=None, database=None)
ODD = ["007", "7", "NA", "Zoë", "<b>", "$x$", "=1+1", "../a", "1.10", "a,b", 'a"b', "a b", "&amp;", "n0", "#1", "id"]
ODDER = ["1,200", "#N/A", "1.23457E+15", "Total", "a\nb", "a\tb", "\ufeffa", "```", "true", "\U0001f469"]
TEXTS = st.text(st.characters(exclude_categories=["Cs", "Cc", "Cn"]), max_size=4)
IDS = (st.sampled_from(ODD + ODDER) | TEXTS).map(inputs.as_id).filter(bool)
WEIGHTS = st.floats(0, 1e300) | st.sampled_from([1.234, 2.0, 1.8, 140.0])


@st.composite
def graphs(draw, ids=IDS):
    people = draw(st.lists(ids, min_size=2, max_size=7, unique=True))
    graph, weighted = nx.empty_graph(people), draw(st.booleans())
    for a, b in draw(st.lists(st.permutations(people).map(lambda order: order[:2]), max_size=8)):
        graph.add_edge(a, b, **({"weight": draw(WEIGHTS)} if weighted else {}))
    return graph


def as_links(graph):
    return {"-".join(sorted((a, b))): weight for a, b, weight in graph.edges(data="weight", default=1)}


def assert_same(first, second, *fields):
    assert first.ids == second.ids
    for field in fields:
        np.testing.assert_array_equal(getattr(first, field), getattr(second, field), strict=True)


@quick
@given(graphs())
def test_links(read, graph):
    links = inputs.read_links(graph)
    assert read.links(graph) == as_links(graph)
    inputs.write_graphml(path := read.folder / "links.graphml", links)
    assert_same(links, inputs.read_links(path), "ends", "weights")
    assert_same(links, inputs.read_links(inputs.write_source(read.folder, "links", links)), "ends", "weights")
    theirs = nx.read_graphml(path)
    assert (list(theirs), as_links(theirs)) == (list(graph), as_links(graph))


@quick
@given(graphs(st.sampled_from(ODD)), st.sampled_from(",;\t"), st.sampled_from(["utf-8", "utf-16", "cp1252"]))
def test_edge_lists(read, graph, separator, encoding):
    writer = csv.writer(text := io.StringIO(), delimiter=separator, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([["source", "target", "weight"], ["x", "y", 0.5], *graph.edges(data="weight", default=1)])
    writer.writerows([person] for person in nx.isolates(graph))
    assert read.links(text.getvalue().encode(encoding)) == as_links(graph) | {"x-y": 0.5}
    assert read.people == {*graph, "x", "y"}


@quick
@given(st.lists(st.tuples(st.floats(-1e12, 1e12), IDS, IDS), max_size=8))
def test_timed_contacts(read, rows):
    timed = inputs.read_timed(rows)
    assert_same(timed, inputs.read_timed(inputs.write_source(read.folder, "timed", timed)), "ends", "times")


@quick
@given(st.lists(st.tuples(st.lists(IDS, min_size=1, max_size=4), WEIGHTS), min_size=1, max_size=5))
def test_groups(read, groups):
    rows = [(person, number, weight) for number, (members, weight) in enumerate(groups) for person in members]
    given = inputs.read_groups(pd.DataFrame([*rows, ("loner", None, None)], columns=["person", "group", "weight"]))
    back = inputs.read_groups(inputs.write_source(read.folder, "groups", given))
    assert_same(given, back, "starts", "members", "weights")
    found = [{back.ids[person] for person in back.members[a:b]} for a, b in pairwise(back.starts)]
    assert list(zip(found, back.weights, strict=True)) == [(set(members), weight) for members, weight in groups]


@quick
@given(st.dictionaries(IDS, st.tuples(IDS | st.none(), st.floats()), min_size=1), st.lists(IDS, min_size=3, max_size=3))
def test_rosters(read, people, names):
    table = pd.DataFrame([(text, person, number) for person, (text, number) in people.items()], columns=names)
    roster = inputs.read_roster(table, 2)
    back = inputs.read_roster(inputs.write_source(read.folder, "roster", roster))
    assert (back.ids, back.header, back.id_column) == (list(people), roster.header, roster.id_column)
    assert {name: list(values) for name, values in back.attributes.items()} == {
        name: list(values) for name, values in roster.attributes.items()
    }


def test_xgi_reads_what_is_written_and_is_read(read, tmp_path):
    xgi = pytest.importorskip("xgi")
    groups = inputs.read_groups(read.file("person,group,weight\nZoë,1,2\n007,1,2\n007,2,1\n7,2,1\nNA,,\n"))
    inputs.write_hif(tmp_path / "groups.json", groups)
    assert read.groups(xgi.read_hif(tmp_path / "groups.json")) == ["007+Zoë*2", "007+7"]
    assert read.people == {"Zoë", "007", "7", "NA"}


def test_an_id_that_graphml_cannot_hold_is_refused(tmp_path):
    with pytest.raises(InputError, match="control character"):
        inputs.write_graphml(tmp_path / "links.graphml", inputs.read_links([["a\x01", "b"]]))
