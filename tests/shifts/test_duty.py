"""Hours of duty, call-outs and chains of files, held against the files that guards are handed."""

import csv
import itertools
import stat
from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path

import pytest

import regstar_torch as rs
from regstar_torch._shifts import departure_of

pytestmark = pytest.mark.filterwarnings("default::regstar_torch.PatrolWarning")
SITES = """name,x,y,cost,visit_every,stop_time
Base,-4000,0,0,,
Bank,900,400,100,,2min
Shop,-700,900,90,,2min
Store,1500,-900,100,,2min
School,-1600,-500,10,160min,20min
Chapel,300,2100,5,2h,2min
Weir,3000,2100,5,13h,2min
"""
LIMITS = {"School": 9600, "Chapel": 7200}
ROUTE = ["route", "patrol.json", "--base", "Base", "--duration", "4h"]
DUTY = ["--duty", "22:00-06:00"]


@pytest.fixture(scope="module")
def patrols(tmp_path_factory):
    (path := tmp_path_factory.mktemp("duty") / "sites.csv").write_text(SITES)
    graph = rs.load_sites(path, speed=20, attack_time="50min", time_unit=60)
    return {k: rs.solve(graph, defenders=k, restarts=1, seed=0).patrol for k in (1, 2)}


def rows_in(*paths):
    rows = [row for path in paths for row in csv.DictReader(Path(path).read_text().splitlines())]
    return [row | {"at": datetime.fromisoformat(row["departure"])} for row in rows]


@pytest.mark.parametrize("defenders", [1, 2])
@pytest.mark.parametrize("zone", ["UTC", "America/St_Johns"])
def test_shifts_for_a_duty_pass_their_own_audit_on_every_seed(regstar, patrols, defenders, zone):
    patrols[defenders].save("patrol.json")
    for seed in range(8):
        regstar(*ROUTE, *DUTY, "--timezone", zone, "--seed", seed, "--out", "night.csv")
        facts = regstar.json("audit", "night.csv", "--graph", "patrol.json", "--visits", *DUTY)
        assert (facts["periods"], facts["broken_rules"]) == (1, [])
        assert [facts["visits"][site]["owed"] for site in LIMITS] == [3, 4]


def test_shifts_with_no_stop_times_are_audited_by_their_arrivals(regstar):
    Path("sites.csv").write_text("\n".join(row.rpartition(",")[0] for row in SITES.splitlines()))
    graph = rs.load_sites("sites.csv", speed=20, attack_time="50min", time_unit=60)
    rs.solve(graph, restarts=1, seed=0).patrol.save("patrol.json")
    regstar(*ROUTE, *DUTY, "--out", "night.csv")
    assert "departure" not in Path("night.csv").read_text()
    facts = regstar.json("audit", "night.csv", "--graph", "patrol.json", "--visits", *DUTY)
    assert (facts["periods"], facts["broken_rules"]) == (1, [])


def test_the_patrol_is_unbroken_through_the_period_and_ends_with_it(patrols):
    roster = rs.plan_shifts(patrols[1], "Base", "4h", duty="22:00-06:00", timezone="UTC")
    begins, ends = (roster.departure + timedelta(minutes=steps) for steps in roster.holds)
    assert roster.departure < begins <= roster.period[0] < roster.period[1] <= ends
    assert ends - roster.period[1] < timedelta(hours=1)
    assert [f"{moment:%H:%M}" for moment in roster.period] == ["22:00", "06:00"]
    with pytest.raises(rs.InputError, match="give neither"):
        rs.plan_shifts(patrols[1], "Base", "4h", 2, duty="22:00-06:00")


def test_nights_that_continue_each_other_keep_a_rule_that_outlasts_one(regstar, patrols):
    patrols[1].save("patrol.json")
    nights = [f"{k}.csv" for k in range(7)]
    assert "those of Weir outlast a period" in regstar(*ROUTE, *DUTY, "--out", nights[0]).out
    for before, night in itertools.pairwise(nights):
        assert regstar(*ROUTE, *DUTY, "--after", before, "--out", night).err == ""
    scans = (f"{r['departure']},{r['site']},{r['shift']}" for r in rows_in(*nights))
    Path("week.csv").write_text("\n".join(["time,site,guard", *scans]))
    facts = regstar.json("audit", "week.csv", "--graph", "patrol.json", "--visits", *DUTY)
    assert (facts["periods"], facts["broken_rules"]) == (7, [])


def test_a_call_out_goes_first_where_a_visit_is_due(regstar, patrols):
    patrols[1].save("patrol.json")
    regstar(*ROUTE, "--shifts", 2, "--depart", "2031-03-14T22:00Z", "--seed", 1, "--out", "a.csv")
    night, checked = rows_in("a.csv"), 0
    for seed, row in enumerate(r for r in night[:25] if r["duty"] == "patrol"):
        call = ["--start", row["site"], "--depart", f"{row['at']:%H:%M:%S}", "--seed", seed]
        assert regstar(*ROUTE, *call, "--after", "a.csv", "--out", "b.csv").err == ""
        again = rows_in("b.csv")[1]  # and once more, from the new file alone
        call = ["--start", again["site"], "--depart", again["departure"], "--seed", seed]
        assert regstar(*ROUTE, *call, "--after", "b.csv", "--out", "c.csv").err == ""
        made = [r for r in night if r["at"] <= row["at"]] + rows_in("b.csv")[:2] + rows_in("c.csv")
        for site, limit in LIMITS.items():
            times = sorted(r["at"].timestamp() for r in made if r["site"] == site)
            assert max(b - a for a, b in itertools.pairwise(times)) <= limit
        checked += 1
    assert checked > 10


def test_a_call_out_counts_no_visit_that_the_guard_cannot_have_made(regstar, patrols):
    patrols[1].save("patrol.json")
    regstar(*ROUTE, "--shifts", 2, "--depart", "2031-03-14T22:00Z", "--seed", 1, "--out", "a.csv")
    made, planned = [row["at"] for row in rows_in("a.csv") if row["site"] == "Chapel"][:2]
    call = [*ROUTE, "--start", "Base", "--after", "a.csv", "--out", "b.csv", "--depart"]
    regstar(*call, (planned + timedelta(minutes=1)).isoformat())
    stop, again = next(
        (k, r["at"]) for k, r in enumerate(rows_in("b.csv")) if r["site"] == "Chapel"
    )
    assert stop == 1 or (again - made).total_seconds() <= LIMITS["Chapel"]
    assert "outside the shifts" in regstar.error(*call, "12:00")


def test_one_of_a_team_is_called_out_for_the_rest_of_a_duty(regstar, patrols):
    rs.Team([patrols[1], patrols[1]]).save("patrol.json")
    regstar(*ROUTE, *DUTY, "--rest", "2h", "--out", "a.csv", "--out", "a.html")
    call = ["--start", "Bank", "--depart", "03:00", "--after", "a.csv", "--defender", 2]
    regstar(*ROUTE, *DUTY, *call, "--rest", "2h", "--out", "b.csv", "--out", "a.html")
    new, old = rows_in("b.csv"), [row for row in rows_in("a.csv") if row["defender"] == "2"]
    assert new[0]["guard"] == [row for row in old if row["at"] <= new[0]["at"]][-1]["guard"]
    assert f"{new[-1]['at']:%H}" in ("06", "07")
    assert {path.stem.split("-shift")[0] for path in Path().glob("a*.html")} == {
        "a",
        "a-defender-1",
    }


@pytest.mark.parametrize(("typed", "day"), [("23:30", 14), ("00:30", 15), ("19:00", 15)])
def test_a_time_that_has_only_just_passed_is_tonights(typed, day):
    for now in (datetime(2031, 3, 14, 23, 35), datetime(2031, 3, 15, 0, 10)):
        assert departure_of(typed, None, now).day == day


def test_a_rest_holds_along_a_chain_of_files(regstar, patrols):
    patrols[1].save("patrol.json")
    files, flags = [f"{k}.csv" for k in range(9)], [*ROUTE, "--rest", "11h"]
    regstar(*flags, "--depart", "2031-03-14T22:00Z", "--out", files[0])
    for before, file in itertools.pairwise(files):
        regstar(*flags, "--after", before, "--out", file)
    worked = defaultdict(list)
    for rows in map(rows_in, files):
        worked[rows[0]["guard"]].append((rows[0]["at"], rows[-1]["at"]))
    rests = [b[0] - a[1] for spans in worked.values() for a, b in itertools.pairwise(spans)]
    assert len(worked) <= 6
    assert min(rests) >= timedelta(hours=11)


def test_a_rerun_leaves_no_stale_sheet_and_nobody_elses_file_is_removed(regstar, patrols):
    patrols[1].save("patrol.json")
    Path("n-shift-9.html").write_text("mine")
    for count, sheets in (
        (3, ["-shift-1", "-shift-2", "-shift-3"]),
        (1, [""]),
        (2, ["-shift-1", "-shift-2"]),
    ):
        regstar(*ROUTE, "--shifts", count, "--out", "n.html")
        assert {p.stem for p in Path().glob("n*.html")} == {f"n{s}" for s in [*sheets, "-shift-9"]}


@pytest.mark.parametrize("failing", range(8))
def test_a_nights_files_are_written_all_or_none(regstar, patrols, monkeypatch, failing):
    patrols[1].save("patrol.json")
    regstar(*ROUTE, "--shifts", 3, "--out", "n.html", "--out", "n.csv")
    before, calls, replace = (
        {p: p.read_bytes() for p in Path().iterdir()},
        itertools.count(),
        Path.replace,
    )

    def flaky(path, target):
        if next(calls) == failing:
            raise OSError(28, "No space left on device")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", flaky)
    assert "No space" in regstar.error(*ROUTE, "--shifts", 2, "--out", "n.html", "--out", "n.csv")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_secrets_are_their_owners_alone(regstar, patrols):
    Path("patrol.json").touch(0o644)
    patrols[1].save("patrol.json")
    regstar(*ROUTE, "--shifts", 2, "--out", "n.html", "--out", "n.csv")
    for name in ("report.html", "map.svg"):
        regstar("report", "patrol.json", "--out", name)
        regstar("report", "patrol.json", "--no-confidential", "--out", f"open-{name}")
    Path("open-usual").touch()
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in Path().iterdir()}
    assert modes == {name: modes["open-usual"] if "open" in name else 0o600 for name in modes}


def test_ticks_belong_to_one_sheet_and_survive_a_second_tab(patrols, browser):
    roster, context = rs.plan_shifts(patrols[1], "Base", "4h", seed=0), browser.new_context()
    address, tabs = roster.save("sheet.html")[0].resolve().as_uri(), []
    for _ in range(2):
        tabs.append(context.new_page())
        tabs[-1].goto(address)
    for number, tab in enumerate(tabs):
        tab.locator(".stop input").nth(number).check()
    tabs[0].reload()
    assert tabs[0].locator(".stop input:checked").count() == 2
    assert "ticks are not kept" not in tabs[0].inner_text("body")
    roster.save("sheet.html")
    tabs[0].reload()
    assert tabs[0].locator(".stop input:checked").count() == 0
    plain = browser.new_context(java_script_enabled=False).new_page()
    plain.goto(address)
    assert "ticks are not kept" in plain.inner_text("body")
