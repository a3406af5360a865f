"""GraphML, by way of networkx."""

import json
import math
import re
import warnings
from collections.abc import Hashable

from .._base import InputError, as_float, parse_json, warn, xml_safe
from .._stored import newest_graphml
from .draft import TARGET_FIELDS, Attributes, Draft, unquoted
from .node_link import VERSION, check_version, read_id
from .rules import VISIT_EVERY

# GraphML has only text ids and scalar values. Others are stored as JSON under these names.
_JSON, _EXACT_ID = ":json", "id:json"
_VERSION_KEY = "regstar-version"
_TAKEN_BY_NETWORKX = ("id", "key")
# OSMnx and some editors declare every attribute as text.
_NUMERIC = (*TARGET_FIELDS, VISIT_EVERY, "time", "x", "y", "length", "travel_time", "speed_kph")


def read(text: str) -> Draft:
    import networkx as nx  # slow to import

    if not re.search(r"<graphml[\s/>]", text[:10_000]):
        raise InputError("unknown format: this is XML, but not GraphML")
    if "<!ENTITY" in text or len(re.findall(r"<graph[\s>]", text)) > 1:
        raise InputError("XML entity declarations, and nested or several graphs, are not supported")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about ports, and keys with no type
            graph = nx.parse_graphml(
                re.sub(r"^\s*<\?xml.*?\?>", "", text, count=1), force_multigraph=True
            )
    except (nx.NetworkXError, SyntaxError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"not valid GraphML, perhaps truncated: {error}") from None
    if len(graph) != len(re.findall(r"<node[\s/>]", text)):  # networkx would add or merge them
        raise InputError("an edge ends at an unknown vertex, or a vertex is listed twice")
    defaults = {kind: graph.graph.pop(f"{kind}_default") for kind in ("node", "edge")}
    nodes = {name: _decoded(defaults["node"] | data) for name, data in graph.nodes(data=True)}
    if version := newest_graphml(graph.graph, list(nodes.values()), _VERSION_KEY):
        check_version({"version": version}, VERSION)
    ids = {
        name: read_id(node.pop("id")) if _EXACT_ID in graph.nodes[name] else name
        for name, node in nodes.items()
    }
    if "yfiles.type" in text:
        ids = _as_drawn(nodes)
    draft = Draft(attributes=_decoded(graph.graph), is_directed=graph.is_directed())
    for name, node in nodes.items():
        draft.add_node(ids[name], node)
    for tail, head, data in graph.edges(data=True):
        draft.add_edge(ids[tail], ids[head], _decoded(defaults["edge"] | data), draft.is_directed)
    return draft


def _decoded(data: Attributes) -> Attributes:
    decoded = Attributes()
    for name, value in data.items():
        if name.endswith(_JSON):
            name, value = name.removesuffix(_JSON), parse_json(str(value))
        elif name in _NUMERIC and isinstance(value, str):
            value = unquoted(value) if value.strip() else None
        decoded[name] = value
    return decoded


def _as_drawn(nodes: dict[str, Attributes]) -> dict[str, Hashable]:
    """yEd's labels are the ids, and its y runs down the page."""
    for node in nodes.values():
        node.update({"y": -y} if math.isfinite(y := as_float(node.get("y"))) else {})
    labels = {
        name: " ".join(str(n.get("label") or "").split()) or name for name, n in nodes.items()
    }
    if len(set(labels.values())) == len(labels):
        return dict(labels)
    warn("some vertices have the same label, so all go by their ids")
    return {name: name for name in nodes}


def write(document: Attributes) -> str:
    """GraphML for a node-link document."""
    import networkx as nx

    vertices = [node["id"] for node in document["nodes"]]
    names = {vertex: xml_safe(str(vertex)) for vertex in vertices}
    if len(set(names.values())) < len(names):  # 1 and "1"
        names = {vertex: f"n{number}" for number, vertex in enumerate(vertices)}
    graph = nx.DiGraph()
    graph.graph.update(_encoded(document["graph"]) | {_VERSION_KEY: VERSION})
    for node in document["nodes"]:
        is_named = names[node["id"]] == node["id"]
        graph.add_nodes_from([(names[node["id"]], _encoded(node, *["id"] * is_named))])
    for edge in document["edges"]:
        ends = names[edge["source"]], names[edge["target"]]
        graph.add_edges_from([(*ends, _encoded(edge, "source", "target"))])
    return "\n".join(['<?xml version="1.0" encoding="utf-8"?>', *nx.generate_graphml(graph), ""])


def _encoded(attributes: Attributes, *left_out: str) -> Attributes:
    encoded = Attributes()
    for name, value in ((k, v) for k, v in attributes.items() if k not in left_out):
        is_text = isinstance(value, str) and value.isprintable() and name not in _NUMERIC
        is_plain = (is_text or type(value) in (bool, int, float)) and name not in _TAKEN_BY_NETWORKX
        encoded[xml_safe(name) + _JSON * (not is_plain)] = value if is_plain else json.dumps(value)
    return encoded
