"""Graph formats, and data from Python."""

import gzip
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

LINKS = {"007-Zoë": 1.5, "007-7": 2, "7-Ann Lee": 0.25}
PEOPLE = {"007", "7", "Zoë", "Ann Lee", "NA"}


def network():
    graph = nx.Graph()
    graph.add_nodes_from(sorted(PEOPLE), ward="east")
    graph.add_weighted_edges_from((*pair.split("-"), float(weight)) for pair, weight in LINKS.items())
    return graph


def write_node_link(graph, path):
    path.write_text(json.dumps(nx.node_link_data(graph, edges="links")), encoding="utf-8")


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_pajek, write_node_link])
def test_files_that_networkx_writes(read, tmp_path, write):
    write(network(), tmp_path / "graph")
    content = (tmp_path / "graph").read_bytes()
    for form in (content, gzip.compress(content), content.decode().replace("\n", "\r\n").encode("utf-16")):
        assert read.links(form) == LINKS
        assert read.people == PEOPLE
    assert set(read.roster(content)[""]) == PEOPLE


def test_a_dynamic_gexf_is_its_union(read):
    text = """<gexf xmlns="http://gexf.net/1.3"><graph mode="dynamic">
    <attributes class="edge" mode="dynamic"><attribute id="weight" title="Weight" type="float"/></attributes>
    <nodes><node id="0" label="Ann" start="1"/><node id="1" label="Bob"/><node id="2" label="Cy"/></nodes>
    <edges><edge source="0" target="1"><spells><spell start="1" end="2"/><spell start="5" end="6"/></spells></edge>
    <edge source="1" target="2" start="3"><attvalues>
    <attvalue for="weight" value="10" start="3"/><attvalue for="weight" value="9" start="4"/>
    </attvalues></edge></edges></graph></gexf>"""
    assert read.links(text) == {"0-1": 1, "1-2": 10}
    assert "union" in read.notes
    assert read.links(text, columns={"person": "label"}) == {"Ann-Bob": 1, "Bob-Cy": 10}


def graphml(edges, key="weight"):
    return f"""<graphml><key id="k" for="edge" attr.name="{key}"/><key id="n" for="node" attr.name="name"/><graph>
    <node id="n0"><data key="n">a</data></node><node id="n1"><data key="n">b</data></node>
    <node id="n2"><data key="n">c</data></node><edge source="n0" target="n1"><data key="k">30</data></edge>
    {edges}</graph></graphml>"""


def test_an_attribute_is_a_weight_only_if_it_is_called_or_given_so(read):
    bare = '<edge source="n1" target="n2"/>'
    assert read.links(graphml(bare)) == {"a-b": 30, "b-c": 1}
    assert read.links(graphml("", "duration")) == {"a-b": 1}
    assert "Not used: attribute 'duration'" in read.notes
    assert read.links(graphml("", "duration"), columns={"weight": "duration"}) == {"a-b": 30}
    assert read.refused("links", graphml(bare, "duration"), "is empty", columns={"weight": "duration"}).line == 4


@pytest.mark.parametrize(("weight", "cause"), [("-2", "negative"), ("", "is empty"), ("NaN", "not a number")])
def test_a_bad_weight_in_a_graph_names_its_line(read, weight, cause):
    text = graphml(f'<edge source="n1" target="n2"><data key="k">{weight}</data></edge>')
    assert read.refused("links", text, cause).line == 4


@pytest.mark.parametrize(
    ("text", "links", "people"),
    [
        ("*Vertices 4\n*Arcs\n1 2\n2 1\n2 3\n", {"1-2": 1, "2-3": 1}, 4),
        ('*vertices 3\n1 "a b" 0.1 0.2\n2 c\n3 d\n*Edgeslist\n1 2 3\n', {"a b-c": 1, "a b-d": 1}, 3),
        ("*Vertices 2\n*Matrix\n0 3\n3 0\n", {"1-2": 3}, 2),
        ("% sym positive\n% 2 4 4\n1 2 3\n2 3 1\n", {"1-2": 3, "2-3": 1}, 4),
        ("% asym unweighted\n1 2\n2 1\n", {"1-2": 1}, 2),
        ("1 2 {'weight': 3}\n2 3 {}\n", {"1-2": 3, "2-3": 1}, 3),
        ("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] edge [ source 2 target 1 ] ]", {"1-2": 1}, 2),
        ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}', {"a-b": 1}, 2),
        ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": "a", "target": "b"}]}', {"a-b": 1}, 2),
    ],
)
def test_files_of_other_tools(read, text, links, people):
    assert read.links(text) == links
    assert len(read.people) == people


def test_a_link_to_an_unlisted_node_is_reported(read):
    assert read.links("graph [ node [ id 1 ] edge [ source 1 target 9 ] ]") == {"1-9": 1}
    assert "the list of nodes does not: '9'" in read.notes


@pytest.mark.parametrize(
    ("text", "cause", "line"),
    [
        ("*Vertices 2\n*Edges\n1 3\n", "not a vertex", 3),
        ("graph [\nnode [ id 1 ]\nedge [ source 1", "never closes", 3),
        ("<graphml>\n<graph>\n<node id='a'>\n</graph>", "XML is broken", 4),
        ('{"nodes": [],\n"links": [}', "JSON is broken", 2),
        ("% bip unweighted\n1 1\n", "type: groups", None),
    ],
)
def test_faults_of_graph_files(read, text, cause, line):
    assert read.refused("links", text, cause).line == line


def test_graphs_and_tables_from_python(read):
    graph = network()
    for source in (graph, graph.to_directed(), nx.MultiGraph(graph), nx.to_pandas_adjacency(graph)):
        assert read.links(source) == LINKS
        assert read.people == PEOPLE
    assert read.links(nx.to_pandas_edgelist(graph)) == read.links(graph.edges(data=True)) == LINKS
    assert read.roster(graph)["ward"] == ["east"] * 5
    assert read.links(pd.DataFrame({"from": [7, 8], "to": [8.0, 9.0]})) == {"7-8": 1, "8-9": 1}
    assert read.groups(pd.DataFrame({"id": [1, 2, 3], "home": [5, 5, None]})) == ["1+2"]
    assert read.roster(pd.DataFrame({"age": [3, 4]}, index=["a", "b"])) == {"": ["a", "b"], "age": ["3", "4"]}


def test_matrices_from_python(read, tmp_path):
    dense = np.array([[0, 2, 0, 0], [2, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]])
    for matrix in (dense, scipy.sparse.csr_array(dense), scipy.sparse.coo_matrix(np.triu(dense))):
        assert read.links(matrix) == {"0-1": 2, "1-2": 1}
        assert len(read.people) == 4
    scipy.io.mmwrite(tmp_path / "m.mtx", scipy.sparse.coo_array(dense))
    assert read.links(tmp_path / "m.mtx") == {"1-2": 2, "2-3": 1}


def test_faults_in_memory_name_their_row(read):
    assert read.refused("links", [["a", "b"], ["a", "c", -1]], "negative").key == (1,)
    assert read.refused("links", [["a", "b"], ["a"]], "has 1 values").key == (1,)
    read.refused("links", nx.Graph([(7, "7")]), "two nodes")
    read.refused("links", nx.Graph([(1, 2, {"weight": float("nan")})]), "is empty")
