"""Runs the code on a page of the manual, in the present folder."""

import json
import re
import shlex
import shutil
from pathlib import Path

import regstar_torch as rs

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"(?:`(\S+)`:\n\n)?^```(python|sh|json|csv)\n(.*?)^```", re.M | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


def pictures_on(page):
    return re.findall(r"\]\(pictures/(.*?)\)", text_of(page))


def follow(page, regstar):
    """Python blocks share their names. Of shell blocks, the `regstar` commands are run."""
    if "examples/" in text_of(page):  # the tutorials must work in an empty folder
        shutil.copytree(ROOT / "examples", "examples")
    names = {"__name__": "__main__"}
    for file, language, code in BLOCK.findall(text_of(page)):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            for command in re.findall(r"^regstar (.*)", code.replace("\\\n", ""), re.M):
                assert regstar(*shlex.split(command, comments=True)).out
        else:
            path = Path(file or "sample.json")
            path.write_text(code, encoding="utf-8")
            if language == "json":
                (rs.load_patrol if "transitions" in json.loads(code) else rs.load_graph)(path)
