"""`regstar solve` and `regstar evaluate`."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from graphs import star

import regstar_torch as rs

QUICK = "solve", "example:office-1", "--memory", 2, "--restarts", 3, "--seed", 0


def test_solve_summarises_and_never_replaces_a_file_unasked(regstar):
    Path("patrol.json").write_text("mine")
    regstar(*QUICK)
    patrol = rs.load_patrol("patrol-2.json")
    for expected in (
        f"{int(patrol.value * 10) / 10:g} of 100",
        patrol.attacks[0].target,
        "leaves",
        "patrol-2.json",
    ):
        assert expected in regstar.out
    exact = float(regstar.out.partition("Exact value")[2].split()[0])
    assert -1e-9 <= patrol.value - exact < 1e-8  # rounded down, but for float error
    assert ("lower bound" in regstar.out) != patrol.tight
    assert "best " in regstar.err
    assert Path("patrol.json").read_text() == "mine"


def test_evaluate_agrees_and_can_use_another_graph(regstar):
    solved = regstar.json(*QUICK, "--out", "p.json", "--attacker", "vertex")
    assert regstar.json("evaluate", "p.json").items() <= solved.items()
    assert solved["attacker"] == "vertex"
    assert (
        regstar.json("evaluate", "p.json", "--graph", "example:office-1-tight")["value"]
        > solved["value"]
    )
    assert "warning: p.json states the value" in regstar.err


def test_flags_fill_in_the_graph(regstar):
    ring = {"nodes": [{"id": 0}, {"id": 1}], "edges": [{"source": 0, "target": 1, "minutes": 0.5}]}
    Path("g.json").write_text(json.dumps(ring))
    flags = "--cost", 10, "--attack-time", 1, "--detection", 0.5, "--time-unit", 0.5
    found = regstar.json("solve", "g.json", *flags, "--time-attribute", "minutes", "--restarts", 1)
    assert found["value"] == 5


def test_a_hopeless_target_is_a_warning(regstar):
    star(4, 1).save("g.json")
    assert regstar.json("solve", "g.json")["value"] == 0
    assert regstar.err.count("cannot be reached in time: 'leaf1'") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve missing.json --out keep.json", "missing.json: No such file"),
        ("solve . --out keep.json", "Is a directory"),
        ("solve g.json --memory 0 --out keep.json", "memory must be a whole number"),
        ("solve g.json --memory many --out keep.json", "whole number or auto"),
        ("solve g.json --time-limit -1 --out keep.json", "time limit"),
        ("solve g.json --detection 90 --out keep.json", "for 90% write 0.9"),
        ("solve g.json --out g.json", "also reads"),
        ("solve g.json --out keep.json --report keep.json", "also reads or writes"),
        ("solve g.json --out keep.json --report no/r.html", "does not exist"),
        ("solve g.json --out keep.json --logdir g.json", "g.json"),
        ("solve g.json --start keep.json --out keep.json", "truncated"),
        ("evaluate keep.json", "truncated"),
        ("evaluate g.json", "not a patrol file"),
        ("graph g.json --speed 5 --out keep.json", "--speed applies to lists of sites"),
    ],
)
def test_bad_input_exits_2_and_harms_nothing(regstar, arguments, message):
    star(4, 4).save("g.json")
    Path("keep.json").write_text('{"format": "regstar-')
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in regstar.error(*arguments.split())
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_ended_search_leaves_its_best_patrol_to_resume_from(regstar, ending):
    command = [sys.executable, "-m", "regstar_torch", *map(str, QUICK[:4]), "--time-limit", "300"]
    with subprocess.Popen(
        [*command, "--json", "--out", "p.json"],
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # a background job ignores it
    ) as search:
        while not Path("p.json").exists():
            assert search.poll() is None
            time.sleep(0.05)
        search.send_signal(ending)
        printed = search.communicate()[0]
    value = rs.load_patrol("p.json").value
    if ending == signal.SIGINT:
        assert search.returncode == 130
        assert json.loads(printed).items() >= {"value": value, "ended": "interrupted"}.items()
    assert regstar.json(*QUICK, "--start", "p.json", "--out", "p.json")["value"] >= value > 0
