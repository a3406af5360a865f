"""What trackers and forms really write. Each log is of one round, whose true value is known."""

import json
from datetime import datetime, timedelta, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import regstar_torch as rs

SITES = {"Pier": (59.9, 10.7), "Yard": (59.9, 10.71), "Dock": (59.905, 10.705)}
LEG, BEGAN = 600, datetime(2032, 6, 13, 5, tzinfo=timezone.utc)


def graph_with(attack_time, detection=1.0):
    rows = "".join(f"{name},{lat},{lon}\n" for name, (lat, lon) in SITES.items())
    Path("sites.csv").write_text("name,lat,lon\n" + rows)
    return rs.load_sites(
        "sites.csv", speed=6, cost=100, attack_time=attack_time, detection=detection
    )


def visits(count=600, began=BEGAN):
    return [(began + timedelta(seconds=LEG * k), list(SITES)[k % 3]) for k in range(count)]


def value_of(header, rows, graph, **options):
    Path("log.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    return rs.audit("log.csv", graph, **options).value


def later(time, seconds):
    return (time + timedelta(seconds=seconds)).isoformat()


@pytest.mark.parametrize("between", ["lost", "drifted", "other device"])
def test_a_stop_is_one_visit_whatever_comes_between_its_positions(between):
    rows = []
    for time, site in visits():
        lat, lon = SITES[site]
        other = {"lost": "0,0", "drifted": f"{lat + 0.0007},{lon}", "other device": "59.95,10.9"}
        for k in range(5):
            rows.append(f"{later(time, 30 * k)},{other[between] if k % 2 else f'{lat},{lon}'}")
    assert value_of("time,lat,lon", rows, graph_with(1800, 0.5)) == pytest.approx(50)


@pytest.mark.parametrize(("stay", "events"), [(450, ("an", "ab")), (550, ("ENTER", "EXIT"))])
def test_a_row_for_entering_and_one_for_leaving_are_one_visit(stay, events):
    pairs = [(0, events[0]), (stay, events[1])]
    rows = [f"{later(time, k)},{site},{event}" for time, site in visits() for k, event in pairs]
    graph = graph_with(1800, 0.5)
    assert value_of("time,site,event", rows, graph) == pytest.approx(50)


SPELLINGS = [
    lambda t: f"{t.timestamp() * 1e6:.0f}",
    lambda t: f"{t:%Y-%m-%d %H:%M:%S} CEST",
    lambda t: f"{t:%a %b %d %Y %H:%M:%S} GMT+0200 (Central European Summer Time)",
    lambda t: f"{t:%Y-%m-%d %H:%M} Europe/Oslo",
    lambda t: f"{t:%Y/%m/%d} {'下午' if t.hour > 11 else '上午'}{t:%I:%M:%S}",
    lambda t: f"{t:%Y-%m-%d} {t:%p %I:%M}",
    lambda t: f"{t:%Y-%m-%d %I:%M:%S}\u00a0{'p' if t.hour > 11 else 'a'}.\u00a0m.",
    lambda t: f"{t:%d/%m/%Y %I:%M:%S} {'CH' if t.hour > 11 else 'SA'}",
    lambda t: f"{t:%a %b %d %H:%M:%S} CEST {t:%Y}",
    lambda t: f"{t:%H:%M %d/%m/%Y}",
    lambda t: f"{t:%d.%m.%Y %H.%M.%S}",
    lambda t: f"{t:%Y-%m-%d %H:%M} (UTC\u221204:00)",
    lambda t: f"{t:%Y年%m月%d日 %H時%M分%S秒}",
    lambda t: f"{t.year}年{t.month}月{t.day}日 星期一 {t.hour}時{t:%M}分",
    lambda t: f"{t:%Y-%m-%d %H:%M} America/New_York",
    lambda t: f"{t:%d/%b/%Y:%H:%M:%S} +0000",
    lambda t: f"{t:%Y:%m:%d %H:%M:%S}",
    lambda t: f"{t:%Y-%m-%d_%H-%M-%S}",
    lambda t: f"/Date({t.timestamp() * 1e3:.0f}+0200)/",
    lambda t: f"{t.day} июня {t.year} {t:%H:%M}",
    lambda t: f"\u200e{t:%Y/%m/%d %H:%M}".translate({48 + k: 0x660 + k for k in range(10)}),
]


@pytest.mark.parametrize("spelled", SPELLINGS)
def test_spellings_of_a_time(spelled):
    rows = [f"{spelled(time)},{site}" for time, site in visits()]
    assert [value_of("time,site", rows, graph_with(d)) for d in (1800, 1790)] == [100, 0]


def test_an_unknown_word_for_the_afternoon_is_refused():
    rows = [f"{t:%Y-%m-%d} {'ЖЖ' if t.hour > 11 else 'ЩЩ'} {t:%I:%M},{s}" for t, s in visits()]
    with pytest.raises(rs.InputError, match="ЩЩ"):
        value_of("time,site", rows, graph_with(1800))


@pytest.mark.parametrize("other", ["received_at", "engine hours", "minutes"])
def test_the_time_of_the_visit_is_preferred_to_a_batch_or_a_counter(other):
    def cell(k, time):
        return k * 77 if other in ("engine hours", "minutes") else later(time, LEG * (-k % 4))

    rows = [f"{cell(k, t)},{t.isoformat()},{site}" for k, (t, site) in enumerate(visits())]
    assert value_of(f"{other},gps time,site", rows, graph_with(1800)) == 100


@pytest.mark.parametrize("zone", ["Europe/Oslo", "Europe/London", "America/Chicago"])
@pytest.mark.parametrize("month", [3, 10])
def test_a_change_of_the_clocks_is_no_gap_and_no_overlap(zone, month):
    local = [
        (t.astimezone(ZoneInfo(zone)), s)
        for t, s in visits(4000, datetime(2032, month, 12, tzinfo=timezone.utc))
    ]
    Path("log.csv").write_text(
        "time,site\n" + "".join(f"{t:%Y-%m-%d %H:%M},{s}\n" for t, s in local)
    )
    graph = graph_with(1800)
    with pytest.raises(rs.InputError, match=r"clocks may have changed.*--log-timezone"):
        rs.audit("log.csv", graph)
    found = rs.audit("log.csv", graph, timezone=zone)
    assert (found.value, found.visits) == (100, 4000)


def test_a_track_and_positions_in_one_column():
    graph, fixes = graph_with(1800), [(t.isoformat(), *SITES[site]) for t, site in visits()]
    assert (
        value_of("when;where", [f"{t};({lat:.4f}, {lon:.4f})" for t, lat, lon in fixes], graph)
        == 100
    )
    points = "".join(f'<trkpt lat="{a}" lon="{b}"><time>{t}</time></trkpt>' for t, a, b in fixes)
    Path("log.gpx").write_text(f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>")
    features = [
        {"properties": {"timestamp": t}, "geometry": {"type": "Point", "coordinates": [b, a]}}
        for t, a, b in fixes
    ]
    Path("log.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert [rs.audit(name, graph).value for name in ("log.gpx", "log.geojson")] == [100, 100]


@pytest.mark.filterwarnings("ignore:the log is too short to tell much")
def test_a_nightly_break_is_found_and_named():
    rng, rows, names = np.random.default_rng(0), [], list(SITES)
    for night in range(30):
        time, site, has_rested = BEGAN + timedelta(days=night, hours=17), 0, False
        for _ in range(70):
            rows.append(f"{time.isoformat()},{names[site]}")
            is_due = not has_rested and 1 <= time.hour < 22
            time += timedelta(seconds=int(rng.integers(380, 420)) + 1500 * is_due)
            site, has_rested = (site + rng.integers(1, 3)) % 3, has_rested or is_due
    with pytest.warns(
        rs.PatrolWarning, match=r"at about 0[01]:\d\d each day, when it takes a break"
    ):
        assert value_of("time,site", rows, graph_with(2000)) < 45


@pytest.mark.parametrize("header", ["ts", "created_at", "Hora del registro"])
@pytest.mark.parametrize("counter", ["hours", "Driving time", "minutes"])
def test_a_time_and_a_site_are_found_beside_a_counter(header, counter):
    rows = [f"{k * 77},{t.timestamp() * 1e3:.0f},{site}" for k, (t, site) in enumerate(visits())]
    assert value_of(f"{counter},{header},Geofence", rows, graph_with(1800)) == 100


def test_a_clock_of_twelve_hours_needs_its_halves():
    rows = [f"{t:%Y-%m-%d,%I:%M},{site},{t:%p}" for t, site in visits()]
    Path("log.csv").write_text("date,time,site,half\n" + "\n".join(rows))
    assert rs.audit("log.csv", graph_with(1800)).visits == 600
    with pytest.raises(rs.InputError, match="24 hours"):
        value_of("date,time,site", [row[:-3] for row in rows], graph_with(1800))


@pytest.mark.parametrize(
    "position",
    ["geo:{},{}", "https://example.org/map?q={},{}", "{{'lng': {1}, 'lat': {0}}}", "{} {} 12.0 4"],
)
def test_spellings_of_a_position(position):
    rows = [f"{time.isoformat()};{position.format(*SITES[site])}" for time, site in visits()]
    assert value_of("time;Location", rows, graph_with(1800)) == 100


@pytest.mark.filterwarnings("ignore:some rows are no visits")
def test_a_lost_fix_may_be_any_word():
    rows = [
        f"{later(time, k)},{'NaN,null' if k == 1 else '{},{}'.format(*SITES[site])}"
        for time, site in visits()
        for k in range(3)
    ]
    assert value_of("time,lat,lon", rows, graph_with(1800, 0.5)) == pytest.approx(50)


def test_a_track_in_kml_and_records_in_json():
    fixes = [{"at": t.isoformat(), "lat": SITES[s][0], "lon": SITES[s][1]} for t, s in visits()]
    track = "".join("<when>{at}</when><coord>{lon} {lat} 0</coord>".format(**f) for f in fixes)
    texts = {
        "log.kml": f"<kml><Placemark><Track>{track}</Track></Placemark></kml>",
        "log.json": json.dumps(fixes),
        "log.jsonl": "\n".join(map(json.dumps, fixes)),
    }
    for name, text in texts.items():
        Path(name).write_text(text)
        assert rs.audit(name, graph_with(1800)).value == 100


@pytest.mark.parametrize("header", ["gateway time,gps time", "heard,recorded"])
def test_a_column_that_follows_another_in_batches_is_not_the_time(header):
    rows = [f"{later(t, -t.timestamp() % 700)},{later(t, 0)},{site}" for t, site in visits()]
    assert value_of(header + ",site", rows, graph_with(1800)) == 100


def test_two_columns_of_times_that_disagree_need_the_flag():
    rows = [f"{later(t, -t.timestamp() % 700)},{later(t, 0)},{site}" for t, site in visits()]
    with pytest.raises(rs.InputError, match="--log-column time="):
        value_of("time,fix,site", rows, graph_with(1800))
    assert value_of("time,fix,site", rows, graph_with(1800), columns={"time": "fix"}) == 100


def test_a_plan_under_an_unknown_name_does_not_replace_the_times_of_a_late_guard():
    late = np.random.default_rng(0).integers(0, 300, 600).tolist()
    rows = [
        f"{later(t, 0)},{later(t, k)},{site}" for (t, site), k in zip(visits(), late, strict=True)
    ]
    assert value_of("slot,time,site", rows, graph_with(1800)) < 50


def test_times_of_day_without_colons():
    rows = [f"{time:%Y-%m-%d,%H%M%S},{site}" for time, site in visits()]
    assert [value_of("date,time,site", rows, graph_with(d)) for d in (1800, 1790)] == [100, 0]


def test_rows_from_a_clock_that_was_not_set_are_left_out():
    rows = [f"{time.timestamp() * 1e3:.0f},{site}" for time, site in visits()]
    rows[100:100] = ["0,Yard", "1000,Yard"]
    with pytest.warns(rs.PatrolWarning, match="2 rows from a clock that was not set"):
        assert value_of("time,site", rows, graph_with(1800)) == 100


def test_positions_are_read_as_their_header_says():
    def value(header, written, **options):
        rows = [f"{later(time, 0)},{written(*SITES[site])}" for time, site in visits()]
        return value_of("time," + header, rows, graph_with(1800), **options)

    assert value("latitudeE7,longitudeE7", lambda a, b: f"{a * 1e7:.0f},{b * 1e7:.0f}") == 100
    with pytest.raises(rs.InputError, match="--log-column lat="):
        value("lon,lat", "{},{}".format)
    with pytest.raises(rs.InputError, match="--log-column lon_lat="):
        value("position", '"[{1}, {0}]"'.format)
    assert value("position", '"[{1}, {0}]"'.format, columns={"lon_lat": "position"}) == 100


def test_a_line_with_a_time_for_each_point_and_records_in_an_answer():
    times, places = zip(*((later(t, 0), SITES[site][::-1]) for t, site in visits()), strict=True)
    line = {"type": "LineString", "coordinates": places}
    records = [{"tst": t, "lon": x, "lat": y} for t, (x, y) in zip(times, places, strict=True)]
    for document in (
        {"type": "Feature", "properties": {"coordTimes": times}, "geometry": line},
        {"count": len(records), "data": records},
    ):
        Path("log.json").write_text(json.dumps(document))
        assert rs.audit("log.json", graph_with(1800)).value == 100


def test_a_repeated_hour_in_a_sorted_log_is_a_break_and_proves_no_visits(regstar):
    oslo = ZoneInfo("Europe/Oslo")
    night = visits(600, datetime(2032, 10, 29, tzinfo=timezone.utc))
    rows = sorted(f"{time.astimezone(oslo):%Y-%m-%d %H:%M},{site}" for time, site in night)
    with pytest.raises(rs.InputError, match="--log-timezone"):
        value_of("time,site", rows, graph_with(1800))
    with pytest.warns(rs.PatrolWarning, match="12 rows of an hour that came twice"):
        values = [
            value_of("time,site", rows, graph_with(d), timezone=oslo.key) for d in (1800, 1790)
        ]
    assert values == [100, 0]
    graph_with(1800).save("graph.json")
    error = regstar.error(
        "audit", "log.csv", "--graph", "graph.json", "--visits", "--log-timezone", oslo.key
    )
    assert "the two passes of that hour" in error
