"""Every command that takes a patrol takes a team."""

import csv
import io
import json
from pathlib import Path

import pytest

import regstar_torch as rs

HARBOUR = Path(__file__).parents[2] / "examples/harbour.csv"


@pytest.fixture
def solved(regstar):
    flags = "--speed 5 --attack-time 1500 --detection 0.9 --time-unit 30 --restarts 3 --seed 0"
    return regstar.json(
        "solve",
        HARBOUR,
        *flags.split(),
        "--defenders",
        3,
        "--compare",
        "--out",
        "team.json",
        "--report",
        "team.html",
    )


def test_one_command_compares_the_sizes_of_team(solved):
    rows = solved["by_defenders"]
    assert [row["out"] for row in rows] == ["team.1.json", "team.2.json", "team.json"]
    assert rows[0]["value"] < rows[1]["value"] <= rows[2]["value"] == solved["value"]
    page = Path("team.html").read_text(encoding="utf-8")
    for row in rows:
        assert rs.load_patrol(row["out"]).value == row["value"]
        assert f"{int(row['value'] * 10 + 1e-9) / 10:g}</td>" in page
    assert len({colour for colour in ("#0a8f5a", "#8e44ad", "#e6550d") if colour in page}) == 3


def test_a_team_is_evaluated_played_and_routed(solved, regstar):
    assert regstar.json("evaluate", "team.json")["value"] == solved["value"]
    assert "3 defenders" in regstar("evaluate", "team.json").out
    assert regstar.json("simulate", "team.json", "--seed", 0)["agrees"]
    rows = list(csv.DictReader(io.StringIO(regstar("route", "team.json", "--stops", 4).out)))
    assert [row["defender"] for row in rows] == [*"111122223333"]
    features = json.loads(regstar("route", "team.json", "--defender", 2, "--format", "geojson").out)
    assert {feature["properties"]["defender"] for feature in features["features"]} == {2}
    assert regstar("route", "team.json", "--format", "gpx").out.count("<trk>") == 3
    assert "limit of 3" in regstar.error("route", "team.json", "--defender", 4)
