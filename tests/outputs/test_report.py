"""The report, in a real browser, and the picture."""

import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from graphs import city, graph_of, star
from playwright.sync_api import sync_playwright

import regstar_torch as rs

NAMES = ["<img src=x onerror=alert(1)>", "</script><script>alert(2)</script>", "{{ 7 * 7 }} & \"'"]


@pytest.fixture(scope="module")
def browser():
    program = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if program is None and not os.environ.get("CI"):
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Opens a report, and fails the test on any script error, dialog or further request."""
    page, trouble = browser.new_page(offline=True), []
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
    assert page.inner_text("#value") == f"{value:.6g}"
    assert min(map(float, column(page, 6))) == pytest.approx(value, abs=1e-3)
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
    assert column(page, 8) == ["never", "10", "2.5"]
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
    gains = [100 - float(protection) for protection in column(page, 6)]
    assert (len(gains), page.locator("#others tbody tr").count()) == (100, 300)
    assert gains == sorted(gains, reverse=True)

    page.click("#closer", click_count=2)
    before = page.get_attribute("#map", "viewBox").split()
    assert float(before[2]) == 860 / 4
    assert page.locator("#labels text").count() > 10
    page.hover("#picture")
    page.mouse.down()
    page.hover("#picture", position={"x": 100, "y": 300})
    assert float(page.get_attribute("#map", "viewBox").split()[0]) > float(before[0])
