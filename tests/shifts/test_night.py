"""One firm's night: sheets, a call-out, rests, an early relief, and the morning's proof."""

import csv
import itertools
from pathlib import Path
from xml.etree import ElementTree

import pytest
from graphs import graph_of
from referee import shifts_in, walks_in

import regstar_torch as rs

STORED = Path(__file__).parents[1] / "stored/0.4"
NIGHT = ["route", STORED / "contract.json", "--base", "Depot", "--duration", "3h"]
TEN = ["--depart", "2030-01-01T22:00Z"]


def test_each_driver_gets_a_gpx_file_whose_names_do_not_repeat(regstar):
    regstar(*NIGHT, "--shifts", 2, "--out", "n.gpx")
    names = []
    for shift in (1, 2):
        root = ElementTree.parse(f"n-shift-{shift}.gpx")
        assert len(root.findall("{*}trk")) == 1
        names += [name.text for name in root.findall("{*}wpt/{*}name")]
    assert (names[0], len(set(names))) == ("1.001 Depot", len(names))
    assert len(ElementTree.parse("n.gpx").findall("{*}wpt")) == len(names)


@pytest.mark.parametrize("site", ["Mill", "Depot"])
def test_after_a_call_out_the_shift_begins_at_the_site_and_ends_at_the_base(site, regstar):
    regstar(*NIGHT, *TEN, "--start", site, "--out", "c.csv")
    ((_, rows),) = shifts_in("c.csv")
    assert (rows[0]["site"], rows[-1]["site"]) == (site, "Depot")
    assert 2.5 * 3600 < rows[-1]["at"] - rows[0]["at"] <= 3 * 3600
    patrol = rs.load_patrol(NIGHT[1])
    (walk,) = walks_in(["c.csv"], patrol.graph.to_networkx(), patrol.late)
    states = [(at, int(memory)) for _, at, memory in walk]
    assert set(itertools.pairwise(states)) <= patrol.transitions.keys()
    assert "rules for visits are kept, on every walk, counting from" in regstar.out
    assert "leave out --after" in regstar.error(*NIGHT, "--start", site, "--after", "c.csv")
    assert "leave the start" in regstar.error(*NIGHT[:-1], 60, "--start", site)


@pytest.mark.parametrize(("rest", "guards"), [("35min", 2), ("4h", 3), ("7h", 4)])
def test_every_guard_gets_their_rest_across_files_too(rest, guards, regstar):
    regstar(*NIGHT, *TEN, "--shifts", 7, "--rest", rest, "--out", "a.csv")
    assert f"take {guards} guards" in regstar.out
    assert f"{guards} are enough" in regstar.out
    regstar(*NIGHT, "--shifts", 5, "--rest", rest, "--after", "a.csv", "--out", "b.csv")
    back = {}
    for _, rows in shifts_in("a.csv", "b.csv"):
        least = {"35min": 2100, "4h": 14400, "7h": 25200}[rest]
        assert rows[0]["at"] - back.get(rows[0]["guard"], 0) >= least
        back[rows[0]["guard"]] = rows[-1]["at"]
    assert len(back) == guards


def test_a_relief_who_leaves_early_waits_and_the_walk_is_unbroken(regstar):
    regstar(*NIGHT, *TEN, "--out", "a.csv")
    assert (
        regstar(*NIGHT, "--after", "a.csv", "--depart", "2030-01-02T00:00Z", "--out", "b.csv").err
        == ""
    )
    patrol = rs.load_patrol(NIGHT[1])
    assert walks_in(["a.csv", "b.csv"], patrol.graph.to_networkx(), patrol.late)
    (_, first), (_, second) = shifts_in("a.csv", "b.csv")
    assert second[0]["at"] - first[0]["at"] == pytest.approx(7200, abs=2)
    assert second[-1]["at"] - second[0]["at"] <= 3 * 3600
    regstar(*NIGHT, "--after", "b.csv", "--out", "c.csv")
    assert walks_in(["a.csv", "b.csv", "c.csv"], patrol.graph.to_networkx(), patrol.late)
    assert "so early" in regstar.error(*NIGHT, "--after", "a.csv", "--depart", "2030-01-01T20:00Z")


def test_the_mornings_proof_counts_what_a_plain_count_does(regstar):
    regstar(*NIGHT, *TEN, "--shifts", 2, "--out", "n.csv")
    scans = [
        (row["at"], row["site"], row["departure"])
        for _, rows in shifts_in("n.csv")
        for row in rows
        if row["duty"] in ("patrol", "hand over")
    ]
    with Path("scans.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            [("time", "site"), *((text, site) for _, site, text in scans if site != "Chapel")]
        )
    facts = regstar.json(
        "audit", "scans.csv", "--graph", NIGHT[1], "--visits", "--out", "proof.html"
    )
    kept = [scan for scan in scans if scan[1] != "Chapel"]
    for site in {site for _, site, _ in kept}:
        times = [kept[0][0], *(at for at, other, _ in kept if other == site), kept[-1][0]]
        gap = max(b - a for a, b in itertools.pairwise(times))
        assert (facts["visits"][site]["count"], facts["visits"][site]["longest_gap"]) == (
            len(times) - 2,
            gap,
        )
    assert (facts["broken_rules"], facts["visits"]["Chapel"]["count"]) == (["Chapel"], 0)
    assert "broken at Chapel" in Path("proof.html").read_text()
    assert "too short" in regstar.error("audit", "scans.csv", "--graph", NIGHT[1])


def test_a_gap_runs_on_across_a_change_of_shift_but_not_across_the_day(regstar):
    Path("sites.csv").write_text("name,x,y,visit_every\nA,0,0,2h\nB,900,0,\n")
    scans = ["22:00,A,1", "22:30,B,1", "23:50,B,2", "23:59,A,2"]
    rows = (f"2030-01-0{day} {scan}{day}\n" for day in (1, 2, 3) for scan in scans)
    Path("log.csv").write_text("time,site,shift\n" + "".join(rows))
    facts = regstar.json("audit", "log.csv", "--graph", "sites.csv", "--speed", 20, "--visits")
    assert (facts["visits"]["A"]["longest_gap"], facts["visits"]["A"]["kept"]) == (7140, None)


def test_a_comparison_says_how_many_targets_get_nothing(regstar):
    far = {("hub", k): 9 for k in range(3)} | {(k, k): 1 for k in range(3)}
    graph_of(far, {0: (1000, 4), 1: (100, 4), 2: (20, 4)}, directed=False).save("g.json")
    solve = "solve", "g.json", "--defenders", 2, "--compare", "--report", "r.html"
    solve += "--restarts", 3, "--seed", 0
    sizes = regstar.json(*solve)["by_defenders"]
    assert [(size["value"], size["unprotected"]) for size in sizes] == [(900, 2), (980, 1)]
    assert (
        "980    1 of 3 targets unprotected, the others caught at least 100%" in regstar(*solve).out
    )
    assert '">980</td><td class="n">1</td><td class="n">100%<' in Path("r.html").read_text()


def test_one_figure_reads_the_same_everywhere_and_is_never_rounded_up(regstar):
    graph = graph_of({(0, 0): 1}, {0: (100, 1, 0.666666666666)}).to_networkx()
    graph.nodes[0]["attack_time"] = 2
    rs.Patrol(rs.PatrolGraph.from_networkx(graph), {((0, 0), (0, 0)): 1}, late=0.15).save("p.json")
    out = regstar("evaluate", "p.json").out
    assert all(text in out for text in ("66.6 of 100", "66.6 at 15%", "66.66666666\n"))
    regstar("report", "p.json")
    page = Path("p.html").read_text()
    assert all(text in page for text in ("66.6 of 100", ">15%<", ">66.6666<"))
    assert "66.7" not in page.split("<h2>If")[0]
