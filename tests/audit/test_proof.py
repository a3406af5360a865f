"""`audit --visits`: what a log proves of a contract, and the page that a client is sent."""

from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

pytestmark = pytest.mark.filterwarnings("default::regstar_torch.PatrolWarning")
SITES = "name,x,y,visits\nKiln,0,0,5\nQuay,1200,0,3\nSilo,1200,1200,2\nPump,0,1200,0\n"
NAMES = ["Kiln", "Quay", "Silo", "Pump"]
AUDIT = ["audit", "log.csv", "--graph", "sites.csv", "--speed", 20, "--per", "10h", "--visits"]
DUTY = ["--duty", "20:00-06:00"]
FIRST = datetime(2030, 5, 6, 20)


def night(day=0, hours=range(10), sites=NAMES, first=FIRST):
    """A round every hour."""
    start = first + timedelta(day)
    return [
        (start + timedelta(hours=hour, minutes=5 + 15 * NAMES.index(site)), site)
        for hour in hours
        for site in sites
    ]


def write(rows, header="time,site", spelled=str):
    Path("sites.csv").write_text(SITES)
    lines = (",".join([spelled(time), *rest]) for time, *rest in rows)
    Path("log.csv").write_text("\n".join([header, *lines]))


def kept(regstar, *flags):
    visits = regstar.json(*AUDIT, *flags)["visits"]
    return [visits[site]["kept"] for site in NAMES[:3]]


@pytest.mark.parametrize(
    ("rows", "with_duty", "without"),
    [
        (night() + night(1), [True] * 3, [None] * 3),
        ([(FIRST - timedelta(hours=5), "Kiln"), *night()], [True] * 3, [None] * 3),
        (night(hours=range(7)), [False, False, True], [None] * 3),
        (night(hours=[0, 1, 9]), [False] * 3, [None] * 3),
        (night() + night(2), [False] * 3, [None] * 3),
        (night(sites=["Kiln", "Silo", "Pump"]), [True, False, True], [None, False, None]),
    ],
    ids=["perfect", "a trial scan", "home early", "absent", "a night skipped", "a site skipped"],
)
def test_only_the_hours_of_duty_show_that_a_rule_was_kept(regstar, rows, with_duty, without):
    write(rows)
    assert (kept(regstar, *DUTY), kept(regstar)) == (with_duty, without)


def test_gaps_that_all_fit_can_still_leave_the_count_short(regstar):
    write([(FIRST + timedelta(hours=hours), "Kiln") for hours in (2, 4, 6, 8)])
    kiln = regstar.json(*AUDIT, *DUTY)["visits"]["Kiln"]
    assert (kiln["longest_gap"], kiln["count"], kiln["owed"], kiln["kept"]) == (7200, 4, 5, False)


@pytest.mark.parametrize(("days", "is_kept"), [((0, 2, 4), True), ((0, 4), False)])
def test_a_long_rule_is_judged_on_the_periods_joined(regstar, days, is_kept):
    rows = [row for day in range(5) for row in night(day, sites=["Kiln"])]
    write(sorted(rows + [row for day in days for row in night(day, [3], ["Quay"])]))
    Path("sites.csv").write_text("name,x,y,visit_every\nKiln,0,0,2h\nQuay,1200,0,20h\n")
    flags = [flag for flag in AUDIT if flag not in ("--per", "10h")]
    assert regstar.json(*flags, *DUTY)["visits"]["Quay"]["kept"] is is_kept


def test_a_night_is_an_hour_longer_when_the_clocks_go_back(regstar):
    prague, utc = ZoneInfo("Europe/Prague"), ZoneInfo("UTC")
    rows = night(hours=range(11), first=datetime(2030, 10, 26, 18, tzinfo=utc))
    zone = ["--log-timezone", "Europe/Prague"]
    write(rows, spelled=lambda time: time.astimezone(prague).isoformat())
    assert regstar.json(*AUDIT, *DUTY)["seconds"] == 11 * 3600
    for spelled in (lambda time: f"{time:%Y-%m-%dT%H:%MZ}", lambda time: f"{time.timestamp():.0f}"):
        write(rows, spelled=spelled)
        assert "--log-timezone" in regstar.error(*AUDIT, *DUTY)
        facts = regstar.json(*AUDIT, *DUTY, *zone)
        assert (facts["seconds"], facts["visits"]["Kiln"]["count"]) == (11 * 3600, 11)


def test_times_with_no_date_prove_one_night_only(regstar):
    write(night(), spelled=lambda time: f"{time:%H:%M}")
    assert kept(regstar, *DUTY) == [True] * 3
    write(night() + night(2), spelled=lambda time: f"{time:%H:%M}")
    assert "no dates" in regstar.error(*AUDIT, *DUTY)


@pytest.mark.parametrize(
    ("header", "usual", "at_kiln", "is_kept"),
    [
        ("Remarks", "", "Missed", True),
        ("Guard notes", "", "Fire extinguisher missing", True),
        ("Padlock", "ok", "missing", True),
        ("Gate status", "ok", "missing", True),
        ("Status", "OK", "Completed late", True),
        ("Status", "OK", "Missing", False),
        ("Scan result", "Accepted", "Rejected (GPS)", False),
        ("Result", "Valid", "GPS out of range", False),
        ("Outcome", "Scanned", "Skipped", False),
        ("Accepted", "yes", "no", False),
    ],
)
def test_only_a_column_of_statuses_undoes_a_visit(regstar, header, usual, at_kiln, is_kept):
    rows = [(time, site, at_kiln if site == "Kiln" else usual) for time, site in night()]
    write(rows, f"time,site,{header}")
    assert kept(regstar, *DUTY) == [is_kept, True, True]


def test_a_status_that_is_not_understood_is_refused_by_name(regstar):
    write([(t, s, "Quarantined" if s == "Kiln" else "OK") for t, s in night()], "time,site,Status")
    assert "'Quarantined' in 'Status'" in regstar.error(*AUDIT, *DUTY)
    assert kept(regstar, *DUTY, "--log-where", "Status=OK") == [False, True, True]
    write([(t, s, "Missed" if s == "Kiln" else "Blue") for t, s in night()], "time,site,Extra")
    assert "status=Extra" in regstar.error(*AUDIT, *DUTY)
    assert kept(regstar, *DUTY, "--log-column", "comment=Extra") == [True] * 3


def test_a_last_night_that_is_all_marked_as_missed_is_judged(regstar):
    rows = [(*row, "Done") for row in night()] + [(*row, "Missed") for row in night(1)]
    write(rows, "time,site,status")
    assert kept(regstar, *DUTY) == [False] * 3


@pytest.mark.parametrize("header", ["Checked by", "User name", "Pracovnik"])
def test_two_guards_under_any_header(regstar, header):
    opposite = dict(zip(NAMES, NAMES[2:] + NAMES[:2], strict=True))
    rows = [(t, s, "first") for t, s in night()] + [(t, opposite[s], "other") for t, s in night()]
    write(sorted(rows), f"time,site,{header}")
    flags = ["--log-column", f"defender={header}"] if header == "Pracovnik" else []
    if flags:
        assert f"defender={header}" in regstar.error(*AUDIT, *DUTY)
    visits = regstar.json(*AUDIT, *DUTY, *flags)["visits"]
    assert [visits[site]["count"] for site in NAMES] == [20] * 4


@pytest.mark.parametrize("hours", ["22-6", "25:00-06:00", "22:00"])
def test_hours_that_are_none_are_refused(regstar, hours):
    write(night())
    assert "like 22:00-06:00" in regstar.error(*AUDIT, "--duty", hours)


def test_the_page_is_for_one_client_and_reads_on_a_phone(regstar, browser):
    write(night() + night(1, range(3)))
    page = browser.new_page(viewport={"width": 390, "height": 800}, is_mobile=True)
    for flags in ([], ["--site", "Quay"]):
        regstar(*AUDIT, *DUTY, *flags, "--out", "proof.html")
        page.goto(Path("proof.html").resolve().as_uri())
        widths = (
            "[...document.querySelectorAll('html, .table')].map(e => e.scrollWidth - e.clientWidth)"
        )
        assert page.evaluate(widths) == [0, 0]
    text = page.inner_text("main")
    assert "Mon 06 May 2030: 10 made, 3 owed" in text
    assert "Tue 07 May 2030: 3 made, 3 owed. Longest gap 7 h 40 min. BROKEN" in text
    assert "20:20, 21:20, 22:20" in text
    assert not any(
        other in Path("proof.html").read_text() + regstar.out for other in ("Kiln", "Silo")
    )
