"""Scoring a policy from its log."""

import itertools
import random
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from graphs import graph_of

import regstar_torch as rs


def ring(attack_time, detection=1.0):
    edges = dict.fromkeys(zip("abcd", "bcda", strict=True), 60)
    return graph_of(
        edges, {site: (100 - k, attack_time, detection) for k, site in enumerate("abcd")}
    )


ROUND = [(60 * k, "abcd"[k % 4]) for k in range(2000)]
MIDNIGHT = datetime(2030, 1, 12)


def at(seconds, form):
    return (MIDNIGHT + timedelta(hours=22, seconds=seconds)).strftime(form)


@pytest.mark.parametrize("attacker", ["edge", "vertex"])
def test_a_solved_patrol_is_found_near_its_exact_value(office, attacker):
    patrol = rs.solve(office, 1, attacker=attacker, restarts=4, seed=0).patrol
    found = rs.audit(
        itertools.islice(rs.Walker(patrol, seed=0), 200_000), office, attacker=attacker
    )
    assert found.value == pytest.approx(patrol.value, abs=3)
    assert found.low < found.value < found.high < found.low + 4
    assert (found.heading is None) == (attacker == "vertex")


def test_the_interval_holds_the_truth_about_as_often_as_it_says():
    edges = {(u, v): 1 for u in range(4) for v in range(4) if u != v}
    graph = graph_of(edges, {0: (100, 5, 0.5)})
    patrol = rs.Patrol(graph, {((u, 0), (v, 0)): 1 / 3 for u, v in edges})
    logs = (itertools.islice(rs.Walker(patrol, seed=seed), 4000) for seed in range(60))
    audits = [rs.audit(log, graph) for log in logs]
    assert sum(found.low <= patrol.value <= found.high for found in audits) >= 52


@pytest.mark.parametrize(
    ("attack_time", "detection", "value"), [(239, 1, 0), (240, 1, 100), (500, 0.5, 75)]
)
def test_a_fixed_round(attack_time, detection, value):
    found = rs.audit(ROUND, ring(attack_time, detection))
    assert found.value == pytest.approx(value)


def test_the_attack_is_named(regstar):
    ring(200).save("ring.json")
    Path("log.csv").write_text("time,site\n" + "".join(f"{t},{site}\n" for t, site in ROUND))
    out = regstar("audit", "log.csv", "--graph", "ring.json").out
    assert "on a, after the visits a, as the defender leaves for b" in out
    assert "upper estimate" in out
    facts = regstar.json("audit", "log.csv", "--graph", "ring.json")
    assert facts["value"] == facts["low"] == 0 < facts["high"] < 2


def test_a_route_of_a_team_is_a_log(regstar):
    graph = ring(120)
    rs.solve(graph, defenders=2, restarts=1).patrol.save("team.json")
    regstar("route", "team.json", "--stops", 2000, "--out", "log.csv")
    assert rs.audit("log.csv", graph).value == 100


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Site;Memory;Time", lambda t, site: f"{site.upper()};0;{t}"),
        ("Night log\n\ntime (min),checkpoint", lambda t, site: f"{t // 60}, {site}"),
        ("time_ms\tsite", lambda t, site: f"{1000 * t}\t{site}"),
        ("time,site", lambda t, site: f"{at(t, '%H:%M')},{site}"),
        ("time,site", lambda t, site: f"{at(t, '%I:%M:%S %p')},{site}"),
        ("timestamp,site", lambda t, site: f"{at(t, '%Y-%m-%dT%H:%M:%SZ')},{site}"),
        ("timestamp,site", lambda t, site: f"{at(t, '%m/%d/%Y %H:%M')},{site}"),
        ("date;time;site", lambda t, site: f"{at(t, '%d.%m.%Y;%H:%M:%S')};{site}"),
        ("Datum;Zeit;Posten site", lambda t, site: f"{at(t, '%d. %m. %Y;%H:%M')};{site}"),
        ("log date;time;site", lambda t, site: f"{at(t, '%a %d-%b-%y;%X')};{site}"),
        ("time;site", lambda t, site: f"{at(t, '%B %d, %Y at %I:%M %p')};{site}"),
        ("time,site", lambda t, site: f"{at(t, '%Y%m%dT%H%M%S+0130')},{site}"),
        ("date,site", lambda t, site: f"{47000.5 + t / 86400:.8f},{site}"),
    ],
)
def test_any_spelling_of_a_log_reads_the_same(header, row):
    Path("log.csv").write_text("\n".join([header, *(row(*visit) for visit in ROUND)]))
    assert [rs.audit("log.csv", ring(time)).value for time in (239, 240)] == [0, 100]


@pytest.mark.parametrize(
    ("log", "shifts"),
    [
        ([(t + 50_000 * (k // 201), site) for k, (t, site) in enumerate(ROUND)], 10),
        (ROUND[:201] * 10, 10),
        (ROUND[::-1], 1),
        (random.Random(0).sample(ROUND, len(ROUND)), 1),
        (sorted(ROUND, key=lambda visit: visit[1]), 1),
    ],
    ids=["breaks", "episodes", "newest first", "shuffled", "by site"],
)
def test_breaks_are_no_gaps_and_order_does_not_matter(log, shifts):
    found = rs.audit(log, ring(240))
    assert (found.value, found.shifts) == (100, shifts)


def test_a_pause_is_an_opening_unless_it_is_said_to_be_a_break():
    log = [(t + 900 * (k // 20), site) for k, (t, site) in enumerate(ROUND)]
    assert rs.audit(log, ring(240)).value < 90
    found = rs.audit(log, ring(240), longest_gap=500)
    assert found.value == 100
    assert "99 breaks between shifts, of 95,040 steps" in found.reading


def written(header, row, log=ROUND):
    Path("log.csv").write_text("\n".join([header, *(row(*visit) for visit in log)]))
    return "log.csv"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,site,outcome", lambda t, site: f"{t},{site},{'Skipped' if t % 480 == 0 else 'ok'}"),
        ("time,site,missed", lambda t, site: f"{t},{site},{t % 480 == 0}"),
        ("time,site,done", lambda t, site: f"{t},{site},{'no' if t % 480 == 0 else 'yes'}"),
        ("site,time", lambda t, site: f"{site},{t if t % 480 else ''}"),
    ],
)
def test_a_visit_that_was_not_made_protects_nothing(header, row):
    with pytest.warns(rs.PatrolWarning, match="Left out: 250 rows"):
        assert rs.audit(written(header, row), ring(240)).value == 0


def test_a_plan_is_no_record():
    def row(t, site):
        return f"{t},{site},{at(2 * t, '%Y-%m-%d %H:%M')}"

    assert rs.audit(written("planned time,site,time", row), ring(250)).value == 0
    with pytest.raises(rs.InputError, match=r"disagree.*--log-column time"):
        rs.audit(written("seconds,site,timestamp", row), ring(250))


def test_a_tag_read_twice_is_one_visit():
    twice = [(t + again, site) for t, site in ROUND for again in (0, 2)]
    assert rs.audit(twice, ring(240, 0.5)).value == pytest.approx(50)


def test_scans_that_no_trip_allows_are_left_out():
    forged = [(t - 57 * (k % 4) * (k % 12 < 4), site) for k, (t, site) in enumerate(ROUND)]
    with pytest.warns(rs.PatrolWarning, match="501 visits are impossible"):
        assert rs.audit(forged, ring(240)).value < 60


def test_a_meal_at_one_time_each_night_is_named():
    night = [(t + 600 * (t >= 7200), site) for t, site in ROUND[:300]]
    log = [(86400 * day + t, site) for day in range(24) for t, site in night]
    path = written("time,site", lambda t, site: f"{at(t, '%Y-%m-%d %H:%M')},{site}", log)
    with pytest.warns(rs.PatrolWarning, match=r"at about 23:5. each day"):
        found = rs.audit(path, ring(300))
    assert (found.value < 5, found.shifts) == (True, 24)


def test_a_flag_settles_the_order_of_the_dates():
    path = written("time,site", lambda t, site: f"{at(t - 7e5, '%d/%m/%Y %X')},{site}")
    assert rs.audit(path, ring(240), dates="day-first").shifts == 1
    assert rs.audit(path, ring(240), dates="month-first").shifts == 3


def test_positions_become_visits():
    Path("s.csv").write_text("name,x (m),y (m)\na,0,0\nb,600,0")
    path = written("time,x,y", lambda t, _: f"{t},{[0, 10, 300, 600, 300][t // 60 % 5]},20")
    values = [
        rs.audit(
            path, rs.load_sites("s.csv", speed=18, cost=100, attack_time=time, detection=0.5)
        ).value
        for time in (290, 300)
    ]
    assert values == pytest.approx([0, 50])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,site\n0,a\n60,b\n120,c", "too short to tell"),
        ("time,site\n0,a\n60,Depot\n120,x", "not in the graph: 'Depot', 'x'"),
        ("time,site\n0,a\nsoon,b", "row 3: the time 'soon'"),
        ("time,who\n0,someone", "no column was found for the site.*--log-column"),
        ("time,site\n01/02/2030 10:00,a\n02/01/2030 10:00,b", "--log-dates day-first"),
        ("time,site", "no visits"),
    ],
)
def test_bad_logs_name_the_cause(text, message):
    Path("log.csv").write_text(text)
    with pytest.raises(rs.InputError, match=message):
        rs.audit("log.csv", ring(240))
