"""The code in the README and the docs runs as written, and the reference is complete."""

import re
import shlex
from pathlib import Path

import pytest
from manual import PAGES, ROOT, follow, pictures_on, text_of

import regstar_torch as rs
from regstar_torch._cli.flags import parser_of_commands

COMMANDS = parser_of_commands().commands
PLANNING = ROOT / "docs/planning.md"


@pytest.mark.parametrize("page", sorted({*PAGES} - {PLANNING}), ids=lambda page: page.name)
def test_the_code_on_a_page_runs_and_makes_its_pictures(page, regstar):
    follow(page, regstar)
    assert all(Path(picture).exists() for picture in pictures_on(page))


def test_the_planners_tutorial_shows_what_it_says(regstar):
    follow(PLANNING, regstar)
    assert all(Path(file).exists() for file in [*pictures_on(PLANNING), "tonight-shift-2.html"])
    assert rs.load_patrol("yard-patrol.json").value == pytest.approx(50, abs=0.1)
    patrol = rs.load_patrol("patrol.json")
    assert patrol.value > 30
    assert patrol.longest_gaps["School"] <= 9600
    assert "1 of 1 kept" in Path("proof.html").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_public_name_is_on_the_api_page():
    names = {*rs.__all__} - {"__version__"}
    assert {name for name in dir(rs) if not name.startswith("_")} == names
    assert set(re.findall(r"`(\w+)`", text_of(ROOT / "docs/api.md"))) == names | {"regstar_torch"}


def test_every_flag_is_documented():
    actions = [action for parser in COMMANDS.values() for action in parser._actions]
    assert all(action.help for action in actions)
    documented = set(re.findall(r"--[a-z][a-z-]+", text_of(ROOT / "docs/command-line.md")))
    assert {flag for action in actions for flag in action.option_strings} == documented | {"-h"}


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_leads_with_an_example_that_parses(command, regstar):
    example = regstar(*command.split(), "--help").out.split("\n\n")[0]
    heading, *lines = example.replace("\\\n", "").splitlines()
    assert heading == "example:"
    assert lines[0].startswith(f"  regstar {command}")
    for line in lines:
        assert parser_of_commands().parse_args(shlex.split(line)[1:]).run
