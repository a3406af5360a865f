"""Imports run one way, in the order that docs/architecture.md gives."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx

ROOT = Path(__file__).parents[2]


def imports():
    graph = nx.DiGraph()
    files = {
        ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
        for file in ROOT.glob("regstar_torch/**/*.py")
    }
    for module, file in files.items():
        package = ".".join(file.parent.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = resolve_name("." * node.level + (node.module or ""), package)
                for name in (f"{source}.{alias.name}" for alias in node.names):
                    graph.add_edge(module, name if name in files else source)
    return graph


def test_no_import_is_circular():
    assert list(nx.simple_cycles(imports())) == []


def test_no_layer_imports_from_a_later_one():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8").partition("## C++")[0]
    rows = [line.split("|")[2] for line in page.splitlines() if line.startswith("|")]
    layer = {name: k for k, row in enumerate(rows) for name in re.findall(r"`(_\w+)`", row)}
    pairs = [(a, b) for a, b in imports().edges if a != "regstar_torch"]
    assert len(pairs) > 100
    assert [(a, b) for a, b in pairs if layer[b.split(".")[1]] > layer[a.split(".")[1]]] == []
