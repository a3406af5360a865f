"""What users stored with a released version still opens whole."""

import json
import pickle
from pathlib import Path

import pytest
import torch
from graphs import triangle

import regstar_torch as rs

STORED = Path(__file__).parents[1] / "stored"
VALUE = 3.0238704402168315


def same_game(a, b):
    return all(
        dict(getattr(a.to_networkx(), part)) == dict(getattr(b.to_networkx(), part))
        for part in ("nodes", "edges")
    )


@pytest.mark.parametrize("name", ["graph.json", "graph.graphml", "patrol.json"])
def test_graph_files(name):
    assert same_game(rs.load_graph(STORED / "0.1" / name), triangle())


def test_the_patrol_file():
    patrol = rs.load_patrol(STORED / "0.1/patrol.json")
    assert patrol.value == pytest.approx(VALUE, abs=1e-12)
    assert patrol.metadata["note"] == "kept"


def test_pickles_and_the_order_of_logits():
    stored = torch.load(STORED / "0.1/objects.pt", weights_only=False)
    restored = rs.Strategy(triangle(), {0: 2, 2: 3}).double()
    restored.load_state_dict(stored["state_dict"])
    assert restored.space.moves == stored["moves"]
    for patrol in (stored["patrol"], stored["strategy"].to_patrol(), restored.to_patrol()):
        assert patrol.value == pytest.approx(VALUE, abs=1e-12)


def test_pickled_results_and_names():
    stored = pickle.loads((STORED / "0.1/results.pickle").read_bytes())
    assert stored["result"].value == pytest.approx(3.8)
    assert len(stored["result"].runs) == 3
    assert stored["attack"].loss == pytest.approx(1.2)
    assert [next(stored["walker"]) for _ in range(3)] == [(1, 0, 2), (2, 0, 4), (0, 0, 5)]
    assert stored["picture"].svg.startswith("<svg")
    assert all(thing is getattr(rs, name) for name, thing in stored["names"].items())


def test_new_pickles_name_only_public_paths():
    old = pickle.loads((STORED / "0.1/results.pickle").read_bytes())
    new = pickle.dumps([old, rs.Strategy(triangle()), [getattr(rs, name) for name in rs.__all__]])
    assert b"regstar_torch." not in new
    assert pickle.loads(new)[0]["result"].value == old["result"].value


def test_compact_graphs():
    assert rs.load_graph(STORED / "0.2/rule.json").edges["s0", "s1"] == 655
    times = {(0, 1): 7, (1, 0): 9, (0, 2): 300, (2, 0): 70000, (1, 2): 4, (2, 1): 5, (1, 1): 2}
    assert rs.load_graph(STORED / "0.2/matrix.json").edges == times


def test_a_patrol_of_a_compact_graph():
    assert rs.load_patrol(STORED / "0.2/city-patrol.json").value == pytest.approx(
        29.579393533012492, abs=1e-9
    )


def test_the_team_file():
    team = rs.load_patrol(STORED / "0.2/team.json")
    assert (team.offsets, team.metadata) == (((0,), (0, 1)), {"note": "kept"})
    assert team.value == pytest.approx(3.29317974445597, abs=1e-12)


def test_pickles_and_state_dicts_of_the_second_release():
    stored = torch.load(STORED / "0.2/objects.pt", weights_only=False)
    strategy, team = rs.Strategy(triangle(), 2), rs.TeamStrategy(triangle(), 2, 2)
    strategy.load_state_dict(stored["strategy"].state_dict() | stored["state_dict"])
    team.load_state_dict(stored["team_strategy"].state_dict())
    things = strategy, stored["team_strategy"], team
    values = [*(thing.to_patrol().value for thing in things), stored["team"].value]
    assert values == pytest.approx(stored["values"], abs=1e-6)
    assert stored["result"].loss == pytest.approx(5 - stored["result"].value)
    assert len(stored["batch"]) == 2


@pytest.mark.parametrize("name", ["ranges.json", "ranges.graphml", "ranges-compact.json"])
def test_graphs_with_ranges(name):
    assert rs.load_graph(STORED / "0.3" / name)._data.game.windows.tolist() == [[9, 12], [20, 12]]


@pytest.mark.parametrize(
    ("name", "value"), [("late-patrol.json", 20 / 3), ("late-team.json", 9.6106666667)]
)
def test_files_with_lateness(name, value):
    with pytest.warns(rs.PatrolWarning, match="0.3 misjudged lateness"):
        stored = rs.load_patrol(STORED / "0.3" / name)
    assert (stored.late, stored.value) == (0.1, pytest.approx(value))


@pytest.mark.parametrize("name", ["sight.json", "sight.graphml", "sight-compact.json"])
def test_graphs_with_sight_and_rules(name):
    nodes = rs.load_graph(STORED / "0.4" / name).to_networkx().nodes
    assert dict(nodes["Fence"]["seen_from"]) == {"Gate": 0.5}
    assert (nodes["Gate"]["visit_every"], nodes["Store"]["notes"]) == (3600, "Ring twice")


def test_patrols_shifts_and_pickles_with_rules():
    patrol, team = (
        rs.load_patrol(STORED / "0.4" / name) for name in ("contract.json", "team.json")
    )
    assert (patrol.value, team.value) == pytest.approx((28.729979255652864, 90))
    assert patrol.longest_gaps["Chapel"] == 9570
    assert rs.plan_shifts(
        patrol, "Depot", "1h", after=STORED / "0.4/night.csv", rest=60
    ).guards == (1,)
    stored = torch.load(STORED / "0.4/objects.pt", weights_only=False)
    assert len(stored["roster"].guards) == 4
    assert rs.exact_value(stored["batch"], torch.zeros(2)).tolist() == [0.5]


@pytest.mark.parametrize("own", ["other week", 1, 2.5, "4h", True, [1, 2], {"days": 3}, -1])
def test_an_old_files_attribute_of_a_new_name_is_kept_under_another(own):
    document = json.loads((STORED / "0.1/patrol.json").read_text())
    document["graph"]["nodes"][0] |= {"visit_every": own, "seen_from": "the road"}
    Path("old.json").write_text(json.dumps(document))
    with pytest.warns(rs.PatrolWarning):
        node = rs.load_patrol("old.json").graph.to_networkx().nodes[0]
    assert (node["old_visit_every"], node["old_seen_from"]) == (own, "the road")


def test_a_patrol_with_its_streets_and_the_sites_that_were_left_out():
    patrol = rs.load_patrol(STORED / "0.3/streets-patrol.json")
    assert {"Mill", "Mill (2)"} < set(patrol.graph.targets)
    assert [name for name, _ in patrol.graph.to_networkx().graph["left_out"]] == ["Farm"]
    assert 'id="streets"' in rs.draw(patrol).svg


def test_shifts_that_carry_earlier_guards_and_a_state_dict_with_keys_as_bytes():
    patrol = rs.load_patrol(STORED / "0.4/contract.json")
    after = STORED / "0.5/carried.csv"
    assert rs.plan_shifts(patrol, "Depot", "1h", after=after, rest="5h").guards == (4,)
    strategy, stored = rs.Strategy(triangle(), 2), torch.load(STORED / "0.5/state-dict.pt")
    strategy.load_state_dict(stored)
    assert strategy.logits.tolist() == list(range(24))


@pytest.mark.parametrize("name", ["stops.json", "stops.graphml"])
def test_a_stored_stop_is_not_added_twice(name):
    graph = rs.load_graph(STORED / "0.5" / name)
    assert (graph.edges["Café", "Dock"], graph.edges["Dock", "Café"]) == (90, 60)


def test_unlike_defenders_and_metadata_under_one_of_the_files_own_names():
    patrol, team = (rs.load_patrol(STORED / "0.5" / n) for n in ("patrol.json", "unlike-team.json"))
    assert (patrol.value, patrol.metadata["survive"]) == (pytest.approx(80), "mine")
    assert (team.survive, team.value, team.value_with_all) == pytest.approx((1, 80, 96))
    assert [each.graph.edges["Gate", "Yard"] for each in team.patrols] == [60, 100, 60]


def test_pickles_of_unlike_teams_and_of_a_batch_with_sight():
    stored = torch.load(STORED / "0.5/objects.pt", weights_only=False)
    stored["team_strategy"].load_state_dict(stored["state_dict"])
    assert stored["team_strategy"].to_patrol().value == pytest.approx(15.02301667)
    assert stored["team"].value_with_all == pytest.approx(96)
    assert rs.exact_value(stored["batch"], torch.zeros(16))[0] == pytest.approx(69.0625)
    assert (len(stored["env"].agents), stored["row"].name) == (2, "signature-24-1")


def test_an_old_teams_own_keys_stay_its_metadata():
    own = {"late": "often", "survive": "winter", "metadata": {"by": "me"}}
    document = json.loads((STORED / "0.2/team.json").read_text()) | own
    Path("old.json").write_text(json.dumps(document))
    team = rs.load_patrol("old.json")
    assert (team.late, team.survive, team.metadata) == (0, 0, own | {"note": "kept"})
