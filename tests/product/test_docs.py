"""The code in the README and the docs runs as written, and the reference is complete."""

import inspect
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import regstar_torch as rs
from regstar_torch._cli.flags import parser_of_commands

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|sh|json)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_on_a_page_runs(page, regstar):
    """Python blocks share their names. Of shell blocks, the `regstar` commands are run."""
    shutil.copytree(ROOT / "examples", "examples")
    names = {"__name__": "__main__"}
    for language, code in BLOCK.findall(text_of(page)):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "json":
            Path("sample.json").write_text(code)
            load = rs.load_patrol if "transitions" in json.loads(code) else rs.load_graph
            load("sample.json")
        else:
            for command in re.findall(r"^regstar (.*)", code.replace("\\\n", ""), re.MULTILINE):
                assert regstar(*shlex.split(command, comments=True)).out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_public_name_and_argument_is_documented():
    assert {name for name in dir(rs) if not name.startswith("_")} == {*rs.__all__} - {"__version__"}
    needed = set(rs.__all__)
    for thing in (getattr(rs, name) for name in rs.__all__):
        if inspect.isclass(thing) and issubclass(thing, tuple):
            needed |= set(thing._fields)
        elif inspect.isclass(thing):
            needed |= {name for name in vars(thing) if not name.startswith("_")}
        elif callable(thing):
            needed |= set(inspect.signature(thing).parameters)
    documented = set(re.findall(r"\w+", text_of(ROOT / "docs/api.md")))
    assert needed - documented == {"forward", "extra_repr"}  # these are torch's


def test_every_flag_is_documented():
    (commands,) = parser_of_commands()._subparsers._group_actions
    usage = " ".join(parser.format_usage() for parser in commands.choices.values())
    flags = re.compile(r"--[a-z][a-z-]+")
    documented = set(flags.findall(text_of(ROOT / "docs/command-line.md")))
    assert set(flags.findall(usage)) == documented - {"--help"}
