"""What starts without torch."""

import ast
import pydoc
import subprocess
import sys
from pathlib import Path

import pytest

import regstar_torch as rs

WATCHED = """
import runpy, sys
try:
    runpy.run_module("regstar_torch", run_name="__main__")
except SystemExit as stop:
    print(stop.code, *sorted({"torch", "scipy", "networkx"} & set(sys.modules)))
"""


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("--help", "0"),
        ("--version", "0"),
        ("solve --memory", "2"),
        ("graph example:office-1 --out g.json", "0 scipy"),
    ],
)
def test_a_command_imports_only_what_it_needs(arguments, expected):
    command = [sys.executable, "-c", WATCHED, *arguments.split()]
    assert subprocess.check_output(command, text=True).splitlines()[-1] == expected


def test_type_checkers_see_every_name_that_loads_on_first_use():
    imported = ast.walk(ast.parse(Path(rs.__file__ + "i").read_text(encoding="utf-8")))
    seen = {
        alias.name for node in imported if isinstance(node, ast.ImportFrom) for alias in node.names
    }
    assert seen == set(rs.__all__)
    assert "Search for the patrol" in pydoc.render_doc(rs)
    assert not hasattr(rs, "missing")
