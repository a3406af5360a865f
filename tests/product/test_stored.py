"""What users stored with a released version still opens whole."""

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
