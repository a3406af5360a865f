"""The report, in a real browser, and the picture."""

import itertools
from pathlib import Path
from xml.etree import ElementTree

import pytest
from graphs import city, graph_of, star

import regstar_torch as rs

NAMES = ["<img src=x onerror=alert(1)>", "</script><script>alert(2)</script>", "{{ 7 * 7 }} & \"'"]
PHONE = {"viewport": {"width": 390, "height": 800}, "is_mobile": True, "has_touch": True}
STREETS = Path(__file__).parents[1] / "stored/0.3/streets-patrol.json"
CONTRACT = Path(__file__).parents[1] / "stored/0.4/contract.json"


@pytest.fixture
def visit(browser, request):
    """Opens a report, and fails the test on any script error, dialog or further request."""
    page, trouble = browser.new_page(offline=True, **getattr(request, "param", {})), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: trouble.append(message.text))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.endswith(".html") or trouble.append(request.url))

    def open_page(path):
        page.goto(Path(path).resolve().as_uri())
        return page

    yield open_page
    page.close()
    assert trouble == []


def column(page, number):
    return page.locator(f"#targets tbody td:nth-child({number})").all_inner_texts()


def test_the_page_shows_the_patrol_and_the_walk_plays(regstar, visit):
    value = regstar.json("solve", "example:office-1", "--restarts", 3, "--report", "r.html")[
        "value"
    ]
    page = visit("r.html")
    assert value - 1e-4 < float(page.inner_text("#value")) <= value + 1e-9
    assert value - 0.1 < min(float(text.strip("% ")) for text in column(page, 3)) <= value
    counts = [page.locator(part).count() for part in (".target", "#attacks tbody tr", "#curve")]
    assert counts == [10, 5, 1]
    before = page.inner_text("#caption")
    page.click("#play")
    page.locator("#caption", has_not_text=before).wait_for()
    page.click("#play")
    assert page.inner_text("#play") == "Play"


def test_names_stay_text_and_visits_are_timed(regstar, visit):
    graph = graph_of(
        {("hub", name): 1 for name in NAMES}, dict.fromkeys(NAMES, (9, 6)), directed=False
    )
    table = {((name, 0), ("hub", 0)): 1 for name in NAMES}
    table |= {(("hub", 0), (NAMES[0], 0)): 0.8, (("hub", 0), (NAMES[1], 0)): 0.2}
    rs.Patrol(graph, table, metadata={"search": {"curve": "junk"}}).save("p.json")
    regstar("report", "p.json")
    page = visit("p.html")
    assert column(page, 2) == NAMES[::-1]  # the weakest first
    assert column(page, 8) == ["never", "10 steps", "2.5 steps"]
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)


@pytest.mark.parametrize("name", ["star", "office-10", "one spot"])
def test_targets_stay_apart_and_on_the_canvas(name):
    if name == "one spot":
        crowd = star(*[99] * 12).to_networkx()
        for vertex, node in crowd.nodes.items():
            node.update(x=int(vertex == "hub"), y=0)
        graph = rs.PatrolGraph.from_networkx(crowd)
    else:
        graph = star(4, 4, 4) if name == "star" else rs.load_graph(f"example:{name}")
    rs.draw(rs.Strategy(graph).to_patrol()).save("p.svg")
    root = ElementTree.parse("p.svg").getroot()
    circles = root.findall(".//*[@class='target']/{*}circle")
    centres = [complex(float(c.get("cx")), float(c.get("cy"))) for c in circles]
    assert len(set(centres)) == len(graph.targets)
    assert min(abs(a - b) for a in centres for b in centres if a != b) >= 2 * float(
        circles[0].get("r")
    )
    assert all(
        0 < z.real < int(root.get("width")) and 0 < z.imag < int(root.get("height"))
        for z in centres
    )


def test_a_large_map_zooms_pans_and_finds_room_for_labels(visit):
    rs.write_report(rs.solve(city(400), restarts=1, seed=0).patrol, "r.html")
    page = visit("r.html")
    gains = list(map(float, column(page, 4)))
    assert gains == sorted(gains, reverse=True)
    assert page.locator("#targets tbody tr:visible").count() == 100
    page.click("#all")
    assert page.locator("#targets tbody tr:visible").count() == 400

    page.click("#closer", click_count=2)
    before = page.get_attribute("#map", "viewBox").split()
    assert float(before[2]) == 860 / 4
    assert page.locator("#labels text").count() > 10
    page.hover("#picture")
    page.mouse.down()
    page.hover("#picture", position={"x": 100, "y": 300})
    assert float(page.get_attribute("#map", "viewBox").split()[0]) > float(before[0])


def neglectful_report():
    """One costly site is guarded, and the cheap ones are left alone."""
    graph = city(400, stakes=lambda rng, time: (1, time, 1)).to_networkx()
    graph.nodes["s0"].update(cost=100, detection=0.5)
    table = {((a, 0), (b, 0)): 1 for a, b in (("s0", "s1"), ("s1", "s0"))}
    rs.write_report(rs.Patrol(rs.PatrolGraph.from_networkx(graph), table), "r.html", base="s399")
    return "r.html"


def test_the_page_opens_with_what_is_protected_and_what_is_not(visit):
    page = visit(neglectful_report())
    assert "protects 2 of the 400 targets" in page.inner_text("#protects")
    assert "398 targets are never visited: s2, s3" in page.inner_text("#unprotected")
    assert all(
        words in page.inner_text("#assumes") for words in ("36 km/h", "no breaks", "on time")
    )
    assert column(page, 2)[-2:] == ["s0", "s1"]
    plain, technical = page.inner_text("main").split("For specialists")
    assert all(word in technical and word not in plain for word in ("states", "memory"))


def test_streets_a_scale_the_base_and_the_sites_left_out_are_shown(regstar, visit):
    regstar("report", STREETS, "--base", "Mill", "--out", "r.html")
    page = visit("r.html")
    assert "Farm (76,267 m from the nearest street)" in page.inner_text("#unprotected")
    assert "an attack takes 10 min" in page.inner_text("#assumes")
    assert page.get_attribute("#streets", "d").count("M") == 24
    assert "Base: Mill" in page.locator(".label.wide text").all_text_contents()

    def metres_between_two_sites():
        (a, b), bar = (
            (
                page.locator(f"[data-label='{n}'] circle").bounding_box()
                for n in ("Base: Mill", "Mill (2)")
            ),
            page.locator("#scale path").evaluate("path => path.getBBox().width"),
        )
        length, unit = page.text_content("#scale text").split()
        return (a["x"] - b["x"]) / bar * float(length) * {"m": 1, "km": 1000}[unit]

    assert metres_between_two_sites() == pytest.approx(556, rel=0.02)
    page.click("#closer")
    assert metres_between_two_sites() == pytest.approx(556, rel=0.02)
    assert "Farm" in regstar("evaluate", STREETS).out.split("For specialists")[0]


def test_a_copy_that_is_not_confidential_shows_nothing_of_the_moves(regstar, visit):
    graph = graph_of(
        dict.fromkeys(itertools.permutations("abcdefg", 2), 1), dict.fromkeys("abcdefg", (9, 7))
    )
    for order in ("abcdefg", "acegbdf"):
        table = {((a, 0), (b, 0)): 1 for a, b in itertools.pairwise(order + "a")}
        rs.Patrol(graph, table).save("p.json")
        regstar("report", "p.json", "--no-confidential", "--out", f"{order}.html")
    assert Path("abcdefg.html").read_text() == Path("acegbdf.html").read_text()
    assert visit("abcdefg.html").locator("#attacks, #walk").count() == 0
    regstar("report", "p.json")
    assert "Confidential" in visit("p.html").text_content("h3")


@pytest.mark.parametrize("visit", [PHONE], indirect=True)
def test_on_a_phone_all_can_be_read_and_a_pinch_zooms_the_map(visit):
    page = visit(neglectful_report())
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    heights = page.locator("svg text:visible").evaluate_all(
        "all => all.map(text => parseFloat(getComputedStyle(text).fontSize)"
        " * Math.hypot(text.getScreenCTM().a, text.getScreenCTM().b))"
    )
    assert len(heights) > 10
    assert min(heights) >= 11
    assert "Base: s399" in page.locator(".label.narrow text").all_text_contents()
    caught = page.locator("#targets th", has_text="Caught").bounding_box()
    assert caught["x"] + caught["width"] < 390

    page.locator("#picture").scroll_into_view_if_needed()
    box, touch = page.locator("#picture").bounding_box(), page.context.new_cdp_session(page)
    for kind, span in [
        ("touchStart", 20),
        *(("touchMove", k) for k in (30, 45, 60)),
        ("touchEnd", 0),
    ]:
        points = [{"x": 195 + side * span, "y": box["y"] + 150} for side in (-1, 1) if span]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    assert float(page.get_attribute("#map", "viewBox").split()[2]) == pytest.approx(
        860 / 3, rel=0.05
    )
    assert page.evaluate("visualViewport.scale") == 1


def test_in_print_every_target_is_there_in_colour(visit):
    page = visit(neglectful_report())
    page.emulate_media(media="print")
    assert page.locator("#targets tbody tr:visible").count() == 400
    swatch = page.locator("#targets i").first
    assert swatch.evaluate("i => getComputedStyle(i).printColorAdjust") == "exact"


@pytest.mark.parametrize("visit", [PHONE], indirect=True)
def test_a_site_is_found_by_a_part_of_its_name_or_by_a_tap(visit):
    page = visit(neglectful_report())
    page.fill("#find", "S35")  # which ten other names contain
    assert page.locator("#targets tbody tr:visible").count() == 11
    assert page.locator("#targets tbody tr:visible .name").first.inner_text() == "s35"
    assert page.locator("#found circle").count() == 1
    page.fill("#find", "s357")
    assert "between visits" in page.locator("#targets th:visible").last.inner_text()
    page.fill("#find", "")
    page.locator("[data-name='s0'] circle").scroll_into_view_if_needed()
    box = page.locator("[data-name='s0'] circle").bounding_box()
    page.touchscreen.tap(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    assert page.inner_text("#chosen").startswith("s0. Caught, at least: ")


@pytest.mark.parametrize("visit", [PHONE | {"color_scheme": "dark"}], indirect=True)
def test_a_driver_ticks_off_stops_and_finds_their_place_again(regstar, visit):
    night = ["--depart", "2030-10-26T23:00", "--timezone", "Europe/London", "--out", "s.html"]
    regstar("route", CONTRACT, "--base", "Depot", "--duration", "5h", *night)
    page = visit("s.html")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(17, 17, 17)"
    assert "Leave Depot at 23:00:00" in page.inner_text("p")
    assert page.locator(".clocks", has_text="The clocks go back by 1 h").count() == 1
    mill = page.locator(".stop", has_text="Mill").first
    assert "4 Weir Lane\nGate code on <b>the fob" in mill.inner_text()
    assert mill.locator("a").get_attribute("href").endswith("destination=52.634200,1.297500")
    page.locator(".stop input").nth(29).check()
    page.reload()
    assert page.locator(".stop input:checked").count() == 1
    assert page.inner_text(".next .tick") == "31"
    assert 0 < page.locator(".next").bounding_box()["y"] < 800


def test_corridors_are_folded_into_the_next_stop(regstar, visit, office_patrol):
    office_patrol.save("p.json")
    regstar("route", "p.json", "--stops", 30, "--out", "s.html")
    places = visit("s.html").locator(".stop td:nth-child(3)").all_inner_texts()[1:-1]
    assert {place.split("\n")[0] for place in places} <= set(office_patrol.graph.targets)
    assert all("\nvia " in place for place in places)


def test_a_clients_page_holds_nothing_of_any_other_site(regstar, visit):
    regstar("report", CONTRACT, "--site", "Chapel", "--out", "c.html")
    patrol, text = rs.load_patrol(CONTRACT), Path("c.html").read_text()
    assert not any(str(site) in text for site in patrol.graph.vertices if site != "Chapel")
    assert not any(secret in text for secret in ("<script", "<svg", "52.6", "contract"))
    facts = visit("c.html").inner_text(".facts")
    assert all(
        words in facts for words in ("on average", "Longest gap", "always kept", "An attack")
    )
    assert "every site" in regstar.error("report", CONTRACT, "--site", "Mill", "--out", "c.svg")
