"""Drafts from networkx graphs."""

from typing import Any

from .draft import Draft


def draft_of(graph: Any) -> Draft:
    draft = Draft(attributes=dict(graph.graph))
    for vertex, attributes in graph.nodes(data=True):
        draft.add_node(vertex, attributes)
    for tail, head, attributes in graph.edges(data=True):
        draft.add_edge(tail, head, attributes, graph.is_directed())
    return draft
