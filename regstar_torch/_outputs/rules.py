"""Each `visit_every` beside the longest gap that a patrol can leave."""

import math
from collections.abc import Hashable
from typing import NamedTuple

from .._graphs import VISIT_EVERY, PatrolGraph, data_of, duration
from .._patrols import Team, parts_of
from . import wording


class Rule(NamedTuple):
    graph: PatrolGraph
    site: Hashable
    limit: int  # in steps, as is the gap
    gap: float
    defenders: tuple[int, ...] = ()  # whom alone it binds, among unlike ones

    @property
    def name(self) -> str:
        return (
            f"{self.site} ({wording.defenders(self.defenders)})"
            if self.defenders
            else str(self.site)
        )

    def binds(self, defender: int) -> bool:
        return not self.defenders or defender in self.defenders

    @property
    def is_kept(self) -> bool:
        return self.gap <= self.limit

    @property
    def limit_in_words(self) -> str:
        return duration(self.graph, self.limit)

    @property
    def gap_in_words(self) -> str:
        return longest_gap(self.graph, self.gap)

    def __str__(self) -> str:
        wait = "for ever" if self.gap == math.inf else self.gap_in_words
        return f"{self.name} can wait {wait}, where {self.limit_in_words} is allowed"


def rules_of(team: Team) -> list[Rule]:
    """Those with the least room come first."""
    rules, parts, number = [], parts_of(team), 1
    for part in parts:
        nodes = data_of(part.graph).nodes
        own = tuple(range(number, number + part.defenders)) if len(parts) > 1 else ()
        limits = {site: node[VISIT_EVERY] for site, node in nodes.items() if VISIT_EVERY in node}
        for site, limit in limits.items():
            rules.append(Rule(part.graph, site, limit, part.longest_gaps[site], own))
        number += part.defenders
    return sorted(rules, key=lambda rule: -rule.gap / rule.limit)


def longest_gap(graph: PatrolGraph, steps: float) -> str:
    """Rounded up to the tenths that are shown."""
    unit = data_of(graph).seconds_per_step or 1
    if steps == math.inf:
        return "no limit"
    return duration(graph, math.ceil(round(10 * steps * unit, 6)) / 10 / unit)
