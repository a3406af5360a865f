"""The picture of a patrol's memory."""

from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import pytest

import regstar_torch as rs


def corridor():
    """The hall remembers from which side it was entered."""
    graph = rs.PatrolGraph.from_networkx(
        nx.path_graph(["<west>", "hall", "east"]), time=1, cost=1, attack_time=6
    )
    west, east, eastward, westward = ("<west>", 0), ("east", 0), ("hall", 0), ("hall", 1)
    moves = {(west, eastward): 1, (eastward, east): 0.7, (eastward, west): 0.3}
    return rs.Patrol(graph, moves | {(east, westward): 1, (westward, west): 1})


def parts(svg, kind):
    return [part for part in ElementTree.fromstring(svg).iter() if part.get("class") == kind]


def test_each_state_and_move_is_drawn_with_what_it_remembers():
    svg = rs.draw(corridor(), states=True).svg
    assert [len(parts(svg, kind)) for kind in ("vertex", "state", "move")] == [3, 4, 5]
    assert sorted(part.text for part in parts(svg, "after")) == ["from <west>", "from east"]
    assert ">70%<" in svg
    assert len(parts(rs.draw(corridor(), around="east").svg, "move")) == 2


def test_a_large_patrol_is_drawn_in_part_or_refused(regstar):
    rs.Strategy(rs.generate("lattice", 64)).to_patrol().save("large.json")
    assert "--around" in regstar.error("report", "large.json", "--states")
    vertex = rs.load_patrol("large.json").states[0][0]
    regstar("report", "large.json", "--around", vertex)
    assert 3 <= len(parts(Path("large-states.svg").read_text(), "vertex")) <= 5


def test_the_states_are_one_defenders_secret(regstar):
    with pytest.raises(rs.InputError, match="confidential"):
        rs.draw(corridor(), states=True, confidential=False)
    rs.Team([corridor()] * 2).save("team.json")
    assert "--defender" in regstar.error("report", "team.json", "--states")
    regstar("report", "team.json", "--defender", 2)
    assert Path("team-states.svg").stat().st_mode & 0o077 == 0
