"""Times as people write them, and what the commands say of lateness."""

import csv
import io
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
from graphs import graph_of

import regstar_torch as rs

SITES = "sites.csv", "--speed", 36, "--crs", "metres", "--cost", 100


def write_sites(header="", cells=("", "")):
    rows = [f"name,x,y{header}", f"a,0,0{cells[0]}", f"b,1000,0{cells[1]}"]
    Path("sites.csv").write_text("\n".join(rows), encoding="utf-8")


def attack_times(regstar, *source):
    regstar("graph", *source, "--out", "out.json")
    return rs.load_graph("out.json")._data.game.windows[:, 0].tolist()


@pytest.mark.parametrize(
    "text", ["300-600", "5-10min", "5min-10min", "300s–10 min", "5 to 10 min", "3e2-6e2"]
)
def test_a_range_in_a_flag_or_a_cell(regstar, text):
    write_sites()
    assert attack_times(regstar, *SITES, "--attack-time", text) == [300, 600]
    write_sites(",attack_time", (f",{text}", ",400"))
    assert attack_times(regstar, *SITES) == [300, 600]


def test_a_range_in_two_columns_has_one_unit(regstar):
    write_sites(",attack time (min),longest attack time", (",5,10", ",7,"))
    assert attack_times(regstar, *SITES) == [300, 600]


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        (",attack_time", (",600-300", ",5"), "runs backwards"),
        (",attack_time,longest_attack_time", (",600,300", ",5,5"), "runs backwards"),
        (",attack_time", (",10-May", ",5-9"), "made a date"),
        (",attack_time", (",05/10/2030", ",5-9"), "made a date"),
        (",attack_time", (",46152", ",5-9"), "turned into a date"),
        (",attack_time", (",5min-600", ",5"), "a unit at both ends"),
        (",attack_time_min,attack_time_max", (",300,600", ",5,9"), "minutes or the minimum"),
    ],
)
def test_a_doubtful_range_is_refused(regstar, header, cells, message):
    write_sites(header, cells)
    assert message in regstar.error("graph", *SITES, "--out", "out.json")


def test_a_workbooks_date_is_no_attack_time(regstar):
    book = openpyxl.Workbook()
    for row in (["name", "x", "y", "attack_time"], ["a", 0, 0, datetime(2030, 5, 10)]):
        book.active.append(row)
    book.save("sites.xlsx")
    assert "made a date" in regstar.error("graph", "sites.xlsx", *SITES[1:], "--out", "out.json")


def test_a_unit_needs_a_clock(regstar):
    nodes = '"nodes": [{"id": 0}], "edges": [{"source": 0, "target": 0, "time": 1}]'
    Path("g.json").write_text(f"{{{nodes}}}")
    flags = "g.json", "--cost", 1, "--attack-time", "45min"
    assert "no clock" in regstar.error("graph", *flags, "--out", "out.json")
    regstar("solve", *flags[:-1], 5, "--time-limit", "1min")
    assert "no clock" in regstar.error("route", "patrol.json", "--duration", "8h")
    Path("g.json").write_text(f'{{{nodes}, "graph": {{"seconds_per_step": 120}}}}')
    assert attack_times(regstar, *flags) == [22, 22]


@pytest.mark.parametrize(("late", "message"), [("10", "11 times as long"), ("-5%", "negative")])
def test_a_doubtful_lateness_is_refused(regstar, late, message):
    assert message in regstar.error("solve", "example:office-1", "--late", late)


def test_a_tight_round_is_said_to_be_fragile(regstar):
    graph_of({(0, 1): 50}, dict.fromkeys((0, 1), (100, 104)), directed=False).save("g.json")
    found = regstar.json("solve", "g.json", "--report", "r.html")
    assert found["if_late"] == {"0": 100, "0.01": 100, "0.05": 0, "0.1": 0, "0.2": 0}
    for text in (regstar("evaluate", "patrol.json").out, Path("r.html").read_text("utf-8")):
        assert "every trip and stop is on time" in text
        assert "only 5% longer, the value falls to 0" in text
    assert "solve with a larger --late" in regstar.out
    assert regstar.json("evaluate", "patrol.json", "--late", "5%")["value"] == 0
    assert regstar.json("bound", "g.json", "--late", "0.05")["bound"] == 0


def test_a_route_is_on_the_slow_clock_and_gives_the_slack(regstar):
    write_sites()
    regstar("solve", *SITES, "--attack-time", "5min", "--stop-time", "0.5min", "--late", "10%")
    assert "more than 10% longer" in regstar.out
    rows = list(
        csv.DictReader(io.StringIO(regstar("route", "patrol.json", "--duration", "4min").out))
    )
    assert [(row["seconds"], float(row["slack_seconds"])) for row in rows] == [
        ("0", 0),
        ("143", 13),
        ("286", 13),
    ]
