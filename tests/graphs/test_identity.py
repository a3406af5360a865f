"""A site stays itself when the rows of its list are deleted, added or turned round."""

import csv
from pathlib import Path

import pytest

import regstar_torch as rs

ROWS = ["7,UNI,0,0", "8,UNI,700,0", "9,Post,300,400", "10,UNI,900,900"]
FLAGS = "--speed", 36, "--cost", 100, "--attack-time", 300
ROUND = "UNI", "UNI (2)", "UNI (3)", "Post"


def write(rows, header="id,name,x,y"):
    Path("s.csv").write_text("\n".join([header, *rows]))


@pytest.fixture
def value(regstar):
    write(ROWS)
    regstar("graph", "s.csv", *FLAGS, "--detection", 0.9, "--out", "g.json")
    states = [(name, 0) for name in ROUND]
    table = dict.fromkeys(zip(states, states[1:] + states[:1], strict=True), 1)
    rs.Patrol(rs.load_graph("g.json"), table).save("p.json")
    regstar("route", "p.json", "--stops", 3000, "--out", "log.csv")
    return rs.load_patrol("p.json").value


def on_list(regstar, *command):
    return regstar.json(*command, "s.csv", *FLAGS, "--detection", 0.9)


@pytest.mark.parametrize("how", ["as it was", "ids count the rows", "moved"])
def test_turning_the_rows_round_changes_nothing(regstar, value, how):
    rows = ROWS[::-1]
    if how == "ids count the rows":
        rows = [f"{7 + k},{row.split(',', 1)[1]}" for k, row in enumerate(rows)]
    write([row.replace("900,900", "850,850") if how == "moved" else row for row in rows])
    assert value == 90
    assert on_list(regstar, "evaluate", "p.json", "--graph")["value"] == value
    assert "'UNI' is now 'UNI (3)'" in regstar.err
    on_list(regstar, "solve", "--start", "p.json", "--restarts", 1)
    assert "the start was changed" not in regstar.err


def test_a_deleted_row_does_not_pass_its_name_on(regstar, value):
    write([*ROWS[1:], "11,Mill,1,900"])
    error = regstar.error("evaluate", "p.json", "--graph", "s.csv", *FLAGS)
    assert "added: 'Mill'; removed: 'UNI'; numbered anew: 'UNI (2)' is now 'UNI'" in error
    on_list(regstar, "solve", "--start", "p.json", "--restarts", 1)
    assert "gone ('UNI')" in regstar.err
    assert "'UNI (another of that name)'" in regstar.error(
        "audit", "log.csv", "--graph", "s.csv", *FLAGS
    )


@pytest.mark.parametrize("kept", [("seconds", "site", "x", "y"), ("seconds", "site", "id")])
def test_a_log_finds_sites_by_position_or_id(regstar, value, kept):
    with Path("log.csv").open() as file:
        rows = [
            row | {"id": dict(zip(ROUND, (7, 8, 10, 9), strict=True))[row["site"]]}
            for row in csv.DictReader(file)
        ]
    lines = [",".join(str(row[name]).split(" (")[0] for name in kept) for row in rows]
    Path("log.csv").write_text("\n".join([",".join(kept), *lines]))
    write([*ROWS[::-1], "11,Mill,1,900"])
    assert "never visited: 'Mill'" in on_list(regstar, "audit", "log.csv", "--graph")["reading"]
    write(ROWS[::-1])
    assert on_list(regstar, "audit", "log.csv", "--graph")["value"] == pytest.approx(value)


def test_a_start_with_other_stakes_is_warned_of(regstar, value):
    regstar("solve", "s.csv", *FLAGS, "--stop-time", 5, "--start", "p.json", "--restarts", 1)
    assert "--detection at 4 sites ('UNI' had 0.9 and has 1)" in regstar.err
    assert "--stop-time at 4 sites ('UNI' had 0 s and has 5 s)" in regstar.err
    on_list(regstar, "solve", "--start", "p.json", "--restarts", 1)
    assert "differ" not in regstar.err
