"""Reading and writing graph files."""

import json
import warnings
from pathlib import Path

import networkx as nx
import pytest
from damage import damaged, json_values
from graphs import graph_of
from hypothesis import given, settings, strategies as st

import regstar_torch as rs
from regstar_torch._base import limits

DOCUMENT = {
    "directed": False,
    "nodes": [{"id": "hall"}, {"id": "café", "cost": 100, "attack_time": 12, "detection": 0.9}],
    "edges": [{"source": "hall", "target": "café", "time": 5}],
}
SAMPLES = {
    "g.json": json.dumps(DOCUMENT, ensure_ascii=False),
    "g.graphml": "\n".join(nx.generate_graphml(nx.node_link_graph(DOCUMENT, edges="edges"))),
    "g.blin": "3 # vertices\n2\n9 8\n10 20\n0.07 0\n-1 1 2\n3 -1 -1\n4 -1 1\n0 1 2 3\n",
    "g.in": "2 1  9  10  -1 1  3 -1  5 4",
    "g.graph": "2 100 100 0.1 0 0\n0 5 6 2 1 E 7 1 E 9\n1 5 6 1 0 W 8\n",
}


def load(name, content, **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return rs.load_graph(name, **options)


@pytest.mark.parametrize("name", ["g.json", "g.graphml"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_files_in_any_unicode_encoding(name, encoding):
    graph = load(name, SAMPLES[name].encode(encoding))
    assert graph.edges == {("hall", "café"): 5, ("café", "hall"): 5}
    assert graph.to_networkx().nodes["café"] == {"cost": 100, "attack_time": 12, "detection": 0.9}


def test_links_in_place_of_edges():
    assert len(load("g.json", SAMPLES["g.json"].replace("edges", "links")).edges) == 2


def test_the_authors_formats():
    graph = load("g.blin", SAMPLES["g.blin"])
    assert graph.edges == {(0, 1): 1, (0, 2): 2, (1, 0): 3, (2, 0): 4, (2, 2): 1}
    assert graph.to_networkx().nodes[0] == {"attack_time": 9, "cost": 10, "detection": 0.93}
    assert graph.to_networkx().graph == {"memory": [1, 2, 3]}
    assert load("g.in", SAMPLES["g.in"]).to_networkx().nodes[0]["detection"] == 1


def test_patrolling_sim_keeps_the_fastest_of_repeated_and_asymmetric_edges():
    graph = load("g.graph", SAMPLES["g.graph"], cost=1, attack_time=20)
    assert (graph.edges, graph.targets) == ({(0, 1): 7, (1, 0): 8}, (0, 1))


def test_graphml_defaults_and_numbers_typed_as_text():
    text = """<graphml><key id="t" for="edge" attr.name="time" attr.type="string">
      <default>4</default></key>
      <graph edgedefault="undirected"><edge source="03" target="3"/>
      <node id="03"/><node id="3"/><edge source="3" target="3"><data key="t">2.0</data></edge>
      </graph></graphml>"""
    graph = load("g.xml", text, cost=1, attack_time=9)
    assert graph.edges == {("03", "3"): 4, ("3", "03"): 4, ("3", "3"): 2}


@pytest.mark.parametrize("name", ["out.json", "out.graphml"])
def test_saving_keeps_ids_and_attributes(name):
    source = nx.cycle_graph([1, "1", (2, ("x", 3)), '<b>&"\x01\r\n', 2.5], nx.DiGraph)
    source.graph["name"] = "a\rb"
    source.edges[1, "1"].update(geometry=[[0.5, 1], [2, 3]], lit=True, note=" é ")
    source.nodes[1].update(x=0.1, y="north")
    graph = rs.PatrolGraph.from_networkx(source, time=2, cost=1 / 3, attack_time=10**15)
    graph.save(name)
    assert nx.utils.graphs_equal(rs.load_graph(name).to_networkx(), graph.to_networkx())
    assert rs.load_graph(name).vertices == graph.vertices


def test_networkx_reads_what_is_saved(office):
    office.save("g.json")
    office.save("g.graphml")
    from_json = nx.node_link_graph(json.loads(Path("g.json").read_text()), edges="edges")
    for other in (from_json, nx.read_graphml("g.graphml")):
        assert rs.PatrolGraph.from_networkx(other).edges == office.edges


def test_what_a_file_cannot_hold_is_reported():
    source = graph_of({(0, 0): 1}, {0: (1, 1)}).to_networkx()
    source.nodes[0]["owner"] = object()
    with pytest.warns(rs.PatrolWarning, match="left out: 'owner'"):
        rs.PatrolGraph.from_networkx(source).save("g.json")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.json", " ", "empty"),
        ("g.json", SAMPLES["g.json"][:50], "truncated"),
        ("g.json", "[" * 10**5, "nested deeper"),
        (
            "g.json",
            SAMPLES["g.json"].replace('"target": "café"', '"target": "x"'),
            "unknown vertex 'x'",
        ),
        ("g.json", SAMPLES["g.json"].replace('"id": "hall"', '"id": "café"'), "listed twice"),
        ("g.json", SAMPLES["g.json"].replace('"time"', '"weight"'), "no 'time'.*'weight'"),
        ("g.json", SAMPLES["g.json"].replace("false", '"no"'), "true or false"),
        ("g.json", '{"type": "FeatureCollection"}', "list of sites"),
        ("g.csv", "lat,lon\n1,2", "list of sites"),
        ("g.xlsx", "PK\x03\x04", "workbook"),
        ("g.graphml", SAMPLES["g.graphml"][:-20], "truncated"),
        ("g.graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "entity"),
        ("g.graphml", "<graphml>" + "<a>" * 10**5, "truncated"),
        ("g.graphml", "<svg/>", "not GraphML"),
        (
            "g.graphml",
            SAMPLES["g.graphml"].replace('source="hall"', 'source="x"'),
            "unknown vertex",
        ),
        ("g.blin", "999999999999 0 1", "ends after line 1, before the travel time from 0 to 1"),
        ("g.blin", SAMPLES["g.blin"].replace("20", "2o"), "line 4: the cost of target 1"),
        ("g.in", SAMPLES["g.in"] + " 7", "unexpected '7'"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files_name_the_file_and_the_cause(name, text, message):
    with pytest.raises(rs.InputError, match=f"^{name}: .*{message}"):
        load(name, text)


def test_a_file_past_the_size_limit_is_refused_unread():
    with Path("g.json").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(rs.InputError, match="larger than the limit"):
        rs.load_graph("g.json")


def gives_a_graph_or_a_clear_error(name, content):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rs.PatrolWarning)
        try:
            graph = load(name, content, cost=1, attack_time=5)
        except rs.InputError as error:
            assert str(error).startswith(f"{name}: ")
        else:
            graph.save("again.json")
            assert rs.load_graph("again.json").edges == graph.edges


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=200)
@given(data=st.data())
def test_any_damage_gives_a_graph_or_a_clear_error(name, data):
    gives_a_graph_or_a_clear_error(name, data.draw(damaged(SAMPLES[name])))


@settings(max_examples=200)
@given(json_values(DOCUMENT))
def test_any_json_gives_a_graph_or_a_clear_error(document):
    gives_a_graph_or_a_clear_error("g.json", json.dumps(document))
