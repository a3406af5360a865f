"""Shifts are pieces of one walk, so joined together they lose nothing."""

import collections
import csv
import itertools
import re
from datetime import datetime, timezone
from pathlib import Path
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from graphs import city, graph_of, star

import regstar_torch as rs
from regstar_torch._shifts import departure_of

STORED = Path(__file__).parents[1] / "stored"
GPX = "{http://www.topografix.com/GPX/1/1}"


def ring(attack_time):
    """Six targets three steps apart, and a base two trips off the first."""
    edges = {(k, (k + 1) % 6): 3 for k in range(6)} | {("base", "gate"): 2, ("gate", 0): 5}
    graph = graph_of(edges, dict.fromkeys(range(6), (100, attack_time)), directed=False)
    return rs.Patrol(graph, {((k, 0), ((k + 1) % 6, 0)): 1 for k in range(6)})


def joined(shifts):
    for a, b in itertools.pairwise(shifts):
        assert a.patrolled[-1] == b.patrolled[0]
    return [shifts[0].patrolled[0], *(stop for shift in shifts for stop in shift.patrolled[1:])]


def check_trips(roster, base, duration):
    edges = roster.patrol.graph.edges
    assert min(shift.stops[0].time for shift in roster.shifts) == 0
    for stops in (shift.stops for shift in roster.shifts):
        assert stops[0].vertex == stops[-1].vertex == base
        assert stops[-1].time - stops[0].time <= duration
        assert all(b.time - a.time == edges[a[0], b[0]] for a, b in itertools.pairwise(stops))


@pytest.mark.parametrize("base", ["base", 2])
@pytest.mark.parametrize("offsets", [(0,), (0, 9), (0, 6, 12)])
def test_a_perfect_round_stays_perfect(base, offsets):
    attack_time = 18 // len(offsets)
    team = rs.Team([ring(attack_time)], [offsets])
    roster = rs.plan_shifts(team, base, 61, 9)
    check_trips(roster, base, 61)
    walks = [joined(list(own)) for _, own in itertools.groupby(roster.shifts, lambda s: s.defender)]
    begins, ends = roster.holds
    assert (team.value, len(roster.overlaps)) == (100, 8 * len(offsets))
    assert begins < 40 < 200 < ends
    for target in range(6):
        times = {s.time for walk in walks for s in walk if s.vertex == target}
        within = sorted({begins, ends, *(time for time in times if begins < time < ends)})
        assert max(np.diff(within)) == attack_time


def test_a_random_patrol_keeps_its_value_at_the_changes_and_from_day_to_day():
    """Each day is one short shift, so a cut that depended on the next draw would show."""
    edges = {("hub", "near"): 1, ("hub", "far"): 4}
    graph = graph_of(edges, {"near": (1, 12), "far": (1, 12)}, directed=False)
    hub, near, far = ("hub", 0), ("near", 0), ("far", 0)
    patrol = rs.Patrol(graph, {(hub, near): 0.5, (hub, far): 0.5, (near, hub): 1, (far, hub): 1})
    roster, visits, changes, clock = None, [], [], 0
    for day in range(600):
        roster = rs.plan_shifts(patrol, "hub", 13, after=roster, seed=day)
        first, *rest = roster.shifts[0].patrolled
        changes.append(len(visits))
        visits += [(clock + stop.time - first.time, stop.vertex) for stop in rest]
        clock = visits[-1][0]
    counts = collections.Counter(site for _, site in visits)
    assert counts["far"] / counts["hub"] == pytest.approx(0.5, abs=0.04)

    attack = patrol.attacks[0]
    trials = [
        any(
            site == attack.target and time <= visits[k][0] + 12
            for time, site in visits[k + 1 : k + 14]
        )
        for change in changes[1:-3]
        for k in range(change - 2, change + 1)
        if (visits[k][1], visits[k + 1][1]) == (attack.state[0], attack.next_state[0])
    ]
    assert len(trials) > 200
    assert np.mean(trials) == pytest.approx(patrol.value, abs=0.09)


def test_the_least_duration_is_given_and_is_enough():
    with pytest.raises(rs.InputError, match="the least is 32 steps"):
        rs.plan_shifts(ring(18), "base", 31)
    check_trips(rs.plan_shifts(ring(18), "base", 32, 20), "base", 32)


def test_shifts_begin_with_different_trips_and_work_in_a_city():
    patrol = rs.solve(city(120), defenders=2, late=0, restarts=1, seed=0).patrol
    rosters = [rs.plan_shifts(patrol, "s0", "2h", 2) for _ in range(12)]
    check_trips(rosters[0], "s0", 7200)
    assert len({roster.shifts[0].patrolled[0].vertex for roster in rosters}) > 1


def test_defenders_on_one_cycle_keep_their_distance_if_planned_one_by_one(regstar):
    rs.Team([ring(9)], [(0, 9)]).save("t.json")
    flags, visits = ("t.json", "--base", "base", "--duration", 99), []
    for defender in (1, 2):
        regstar("route", *flags, "--defender", defender, "--out", "r.csv")
        rows = [row for row in rows_in("r.csv") if (row["site"], row["duty"]) == ("3", "patrol")]
        visits.append(int(rows[0]["time"]))
    assert (visits[1] - visits[0]) % 18 == 9


def test_a_base_that_is_cut_off_is_refused():
    graph = graph_of({(0, 1): 1, (1, 1): 1}, {1: (1, 5)})
    with pytest.raises(rs.InputError, match="no way leads from the base"):
        rs.plan_shifts(rs.Patrol(graph, {((1, 0), (1, 0)): 1}), 0, 50)


def rows_in(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def night(regstar):
    """Two shifts on streets, from a base that the patrol never visits."""
    flags = STORED / "0.3/streets-patrol.json", "--base", "Base", "--duration", "1h", "--shifts", 2
    outs = "--out", "n.csv", "--out", "n.gpx", "--out", "n.html"
    regstar("route", *flags, "--depart", "2030-01-31T23:30", "--timezone", "Asia/Tokyo", *outs)
    return flags


def test_tomorrow_continues_from_today(regstar, night):
    assert re.search(r"holds for attacks .* between Thu 31 Jan 23:\d\d", regstar.out)
    assert "two guards are out for" in regstar.out
    regstar("route", *night, "--after", "n.csv", "--out", "next.csv")
    last = [row for row in rows_in("n.csv") if row["duty"] == "hand over"][-1]
    first = next(row for row in rows_in("next.csv") if row["duty"] == "take over")
    assert all(first[key] == last[key] for key in ("site", "memory", "arrival", "departure"))
    assert (last["shift"], rows_in("next.csv")[0]["seconds"]) == ("2", "0")

    regstar("route", *night, "--after", "n.csv", "--depart", "2030-02-02T00:00Z")
    assert "too late to take over" in regstar.err
    assert "also reads" in regstar.error("route", *night, "--after", "n.csv", "--out", "n.csv")
    Path("cut.csv").write_text("\n".join(Path("n.csv").read_text().splitlines()[:4]))
    assert "cut short" in regstar.error("route", *night, "--after", "cut.csv")
    assert "not a CSV file of shifts" in regstar.error("route", *night, "--after", "n.gpx")


def test_shifts_continue_from_a_file_that_a_spreadsheet_saved_again(night, regstar):
    Path("again.csv").write_text(Path("n.csv").read_text().replace(",", ";").replace(".", ","))
    plain, again = (
        regstar("route", *night, "--seed", 1, "--after", name).out
        for name in ("n.csv", "again.csv")
    )
    assert again == plain

    rows = rows_in("n.csv")
    with Path("thousands.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(row | {"seconds": f"{int(row['seconds']):,}"} for row in rows)
    assert regstar("route", *night, "--seed", 1, "--after", "thousands.csv").out == plain


def test_shifts_of_another_patrol_are_not_continued():
    patrol = ring(18)
    backwards = rs.Patrol(patrol.graph, {(b, a): 1 for a, b in patrol.transitions})
    with pytest.raises(rs.InputError, match="follow another patrol"):
        rs.plan_shifts(backwards, "base", 99, after=rs.plan_shifts(patrol, "base", 99))


def test_gpx_has_a_timed_track_on_the_streets_for_each_shift(night):
    root = ElementTree.parse("n.gpx").getroot()
    tracks = root.findall(f"{GPX}trk")
    assert [track.findtext(f"{GPX}name") for track in tracks] == ["Shift 1", "Shift 2"]
    assert len(root.findall(f"{GPX}wpt")) == len(rows_in("n.csv"))
    for track in tracks:
        points = track.findall(f".//{GPX}trkpt")
        times = [datetime.fromisoformat(p.findtext(f"{GPX}time")[:-1]) for p in points]
        steps = np.diff([(float(p.get("lon")), float(p.get("lat"))) for p in points], axis=0)
        assert times == sorted(times)
        assert ((steps != 0).sum(axis=1) == 1).all()  # the streets run north or east


def test_each_driver_sees_only_their_own_times_and_places(night):
    for shift in "12":
        sheet = Path(f"n-shift-{shift}.html").read_text()
        arrivals = [row["arrival"][11:19] for row in rows_in("n.csv") if row["shift"] == shift]
        assert re.findall(r'<td class="time">(.*?)<', sheet) == arrivals
        assert "memory" not in sheet
        assert "&lt;b&gt;Bank" in sheet


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--shifts 2", "--base SITE"),
        ("--base hub", "needs the --duration"),
        ("--base hub --duration 9 --shifts 0", "number of shifts"),
        ("--base hubb --duration 9", "is it 'hub'?"),
        ("--base hub --duration 8h", "no clock"),
        ("--base hub --duration 9 --depart 25:00", "not a time like"),
    ],
)
def test_flags_that_do_not_fit(regstar, flags, cause):
    rs.Strategy(star(4, 4)).to_patrol().save("p.json")
    assert cause in regstar.error("route", "p.json", *flags.split())


@pytest.mark.parametrize(("text", "day"), [("22:00", 31), ("9:15", 1), ("21:30", 31)])
def test_a_time_of_day_is_the_next_such_time(text, day):
    now = datetime(2030, 1, 31, 20, 30, 40, tzinfo=timezone.utc)
    moment = departure_of(text, ZoneInfo("Europe/Prague"), now)
    assert (moment.day, f"{moment:%H:%M%z}") == (day, f"{text:0>5}+0100")
