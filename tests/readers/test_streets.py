"""Sites on a street map."""

import warnings
from pathlib import Path

import networkx as nx
import pytest
from damage import damaged
from hypothesis import given, settings

import regstar_torch as rs

SITES = "name,lon,lat\nA,0.0001,0\nB,0.0099,0\n"
STAKES = {"cost": 1, "attack_time": 900}
BEND = [0.005, -0.001]


def street_map(without=()):
    """A one-way triangle with a slow parallel street, and a dead end that is nearest to A."""
    streets = nx.MultiDiGraph(crs="epsg:4326")
    for junction, (x, y) in enumerate([(0, 0), (0.01, 0), (0.01, 0.001), (0.0001, 0)]):
        streets.add_node(junction, x=str(x), y=str(y))
    for ends, seconds, metres in [
        ((0, 1), 99, 3000),
        ((0, 1), 60.2, 1000),
        ((1, 2), 0, 0),
        ((2, 0), 80, 2000),
        ((0, 3), 1, 9),
    ]:
        street = {"travel_time": str(seconds), "length": str(metres), "maxspeed": "['30', '42']"}
        streets.add_edge(*ends, **{name: v for name, v in street.items() if name not in without})
    streets.edges[0, 1, 1]["geometry"] = "LINESTRING (0 0, {} {}, 0.01 0)".format(*BEND)
    return "\n".join(nx.generate_graphml(streets))


def load(streets, sites=SITES, **options):
    Path("map.graphml").write_bytes(streets if isinstance(streets, bytes) else streets.encode())
    Path("sites.csv").write_text(sites)
    return rs.load_sites("sites.csv", streets="map.graphml", **STAKES, **options)


def test_fastest_ways_respect_one_way_streets_and_keep_their_shape():
    load(street_map()).save("g.json")
    graph = rs.load_graph("g.json")
    assert graph.edges == {("A", "B"): 61, ("B", "A"): 80}
    assert graph.to_networkx().edges["A", "B"]["geometry"] == [[0, 0], BEND, [0.01, 0]]


def test_without_travel_times_lengths_and_speeds_count():
    assert list(load(street_map(["travel_time"])).edges.values()) == [100, 200]
    assert list(load(street_map(), speed=18).edges.values()) == [200, 400]
    with pytest.warns(rs.PatrolWarning, match="30 km/h is assumed"):
        assert list(load(street_map(["travel_time", "maxspeed"])).edges.values()) == [120, 240]
    with pytest.raises(rs.InputError, match="street '0' -> '1': it has no length"):
        load(street_map(["travel_time", "length"]))


def test_far_sites_are_named_and_dropped_only_on_request(regstar):
    with pytest.raises(rs.InputError, match=r"1 of 3 sites.*'Far' \(row 4, 1,001 m\).*--drop-far"):
        load(street_map(), SITES + "Far,0.01,0.01\n")
    flags = "--streets", "map.graphml", "--cost", 1, "--attack-time", 900, "--out", "g.graphml"
    assert regstar.json("graph", "sites.csv", *flags, "--drop-far")["targets"] == 2
    assert "'Far' (row 4, 1,001 m)" in regstar.err
    assert rs.load_graph("g.graphml").edges["A", "B"] == 61


def test_a_site_beside_a_long_street_is_not_far():
    with pytest.warns(rs.PatrolWarning, match="same junction.*'A' and 'C'"):
        assert load(street_map(), SITES + "C,0.004,0\n").edges["A", "C"] == 1


def test_sites_and_map_must_share_their_kind_of_coordinates():
    with pytest.raises(rs.InputError, match="sites have plain x and y but the map has latitude"):
        load(street_map(), "x,y\n1,2\n")


@settings(max_examples=200)
@given(damaged(street_map()))
def test_any_map_gives_a_graph_or_a_clear_error(content):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rs.PatrolWarning)
        try:
            assert load(content).targets == ("A", "B")
        except rs.InputError as error:
            assert any(subject in str(error) for subject in ("map", "sites"))
