"""Folders are the layers, and imports run one way between them."""

import ast
import importlib
import re
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx

ROOT = Path(__file__).parents[2]
FILES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for file in ROOT.glob("regstar_torch/**/*.py")
}
LAYERS = {file.parent.name for file in ROOT.glob("regstar_torch/*/__init__.py")}


def imports():
    """Each module, a module that it imports from, and the name that it takes."""
    for module, file in FILES.items():
        package = ".".join(file.parent.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((module, source, alias.name) for alias in node.names)


def layer_of(module):
    return [*module.split("."), ""][1]


def test_no_import_is_circular():
    graph = nx.DiGraph(
        (module, f"{source}.{name}" if f"{source}.{name}" in FILES else source)
        for module, source, name in imports()
    )
    assert len(graph.edges) > 100
    assert list(nx.simple_cycles(graph)) == []


def test_layers_take_only_what_those_above_them_offer():
    drawn = (ROOT / "docs/internals/architecture.md").read_text(encoding="utf-8")
    order = re.findall(r"^\| `(_\w+)` \|", drawn, re.MULTILINE)
    assert sorted(order) == sorted(LAYERS)
    offered = {(module, name) for module, _, name in imports()}
    for module, source, name in imports():
        if layer_of(source) in LAYERS - {layer_of(module)}:
            assert source.count(".") == 1, f"{module} reaches into {source}"
            assert (source, name) in offered or name == "main"
            if layer_of(module) in LAYERS:
                assert order.index(layer_of(source)) < order.index(layer_of(module)), module


def test_every_layer_says_what_it_is_for_and_no_module_lies_loose():
    assert all(importlib.import_module(f"regstar_torch.{layer}").__doc__ for layer in LAYERS)
    loose = {file.stem for file in ROOT.glob("regstar_torch/*.py")}
    assert loose == {"__init__", "__main__", "_version"}


def test_only_the_budget_reads_the_clock():
    readers = {
        module for module, file in FILES.items() if "\nimport time\n" in file.read_text("utf-8")
    }
    assert {layer_of(module) for module in readers} == {"_budget"}


def test_the_cpp_folders_include_one_way_and_only_the_bindings_know_torch():
    between = nx.DiGraph()
    for file in ROOT.glob("csrc/*/*"):
        text, folder = file.read_text(encoding="utf-8"), file.parent.name
        included = set(re.findall(r'#include "(\w+)/', text)) - {folder}
        between.add_edges_from((folder, other) for other in included)
        assert folder == "bindings" or "<torch/" not in text
    assert len(between) > 5
    assert list(nx.simple_cycles(between)) == []
