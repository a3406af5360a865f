"""What a client is told of a patrol: what is protected, what is not, and what that assumes."""

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable
from functools import cached_property

import numpy as np

from .._base import Floats, amount, as_float, time_in_words
from .._graphs import data_of, duration, game_of
from .._objectives import judged_by
from .._patrols import (
    Team,
    against_edge_attacker,
    attacks_on,
    beat_of,
    games_of,
    parts_of,
    scored_of,
    worst_first,
)
from . import wording
from .rules import rules_of

_NO_CHANCE = _NO_COST = 1e-3  # a smaller share would read as 0
AT_SITES = "every defender is at a site as the attack begins, and none is on the way"
_FENCE = "a defender at a post of a fence checks it halfway to the next post on each side"


class Brief:
    def __init__(self, team: Team) -> None:
        self.team, self._graph = team, team.graph
        made_for = team.metadata.get("objective") if team.defenders == 1 else None
        self.objective = judged_by(team.graph, made_for)
        if team.defenders > 1:
            self.attacks = team.attacks
        else:
            (patrol,) = team.patrols
            self.attacks = worst_first(attacks_on(patrol, beat_of(patrol), self.objective))
        self.has_sight = any(game.has_sight for game in games_of(team))
        pairs = zip(games_of(team), scored_of(team).chains, strict=True)
        self.guarded = [game.guarded_from(chain.vertex) for game, chain in pairs]  # by patrol
        visited = set(itertools.compress(team.graph.targets, np.any(self.guarded, axis=0)))
        self.checked = "seen" if self.has_sight else "visited"  # the word for what defenders do
        self.unvisited: list[Hashable] = [t for t in team.graph.targets if t not in visited]
        hopeless = (attack.target for attack in self.attacks if attack.caught < _NO_CHANCE)
        self.evadable = [target for target in hopeless if target in visited]
        self.protected = [attack for attack in self.attacks if attack.caught >= _NO_CHANCE]

        self.rules = rules_of(team)
        self.broken = [rule for rule in self.rules if not rule.is_kept]

    @property
    def rules_kept(self) -> str:
        count, broken = len(self.rules), len(self.broken)
        present = ", while no defender is lost" if self.team.survive and not broken else ""
        if count == 1:
            often = "not always" if broken else "always"
            return f"the one required visit is {often} made in time{present}"
        if broken:
            return f"{broken:,} of the {count:,} rules for visits can be broken"
        return f"all {count:,} rules for visits are kept, on every walk{present}"

    @property
    def without_rules(self) -> float | None:
        """The value that a short search found without the rules, or else this patrol's."""
        search = self.team.metadata.get("search")
        value = as_float(search.get("without_rules")) if isinstance(search, dict) else math.nan
        is_known = self.rules and self.objective.has_value and math.isfinite(value)
        return max(value, self.team.value) if is_known else None

    @property
    def rules_cost(self) -> str:
        if (free := self.without_rules) is None:
            return ""
        highest, cost = game_of(self._graph).highest_cost, free - self.team.value
        they_cost, them = ("they cost", "them") if len(self.rules) > 1 else ("that costs", "it")
        if cost < _NO_COST * highest:
            return f"a short search without {them} found no better patrol"
        return (
            f"{they_cost} roughly {amount(cost, highest)} of the value, since a short search "
            f"without {them} found {amount(free, highest)}"
        )

    @property
    def headline(self) -> str:
        """Such as "27.8 of 100"."""
        return self.objective.headline(self.attacks[0].loss)

    @property
    def left_out(self) -> list[str]:
        """The sites of the list that the graph does not have, each with the reason."""
        pairs = data_of(self._graph).attributes.get("left_out")
        pairs = pairs if isinstance(pairs, list) else []
        return [f"{p[0]} ({p[1]})" for p in pairs if isinstance(p, list) and len(p) == 2]

    @property
    def scope(self) -> str:
        """Such as "53 of the 400 targets"."""
        count, total = len(self.protected), len(self._graph.targets)
        if total == 1:
            return "the one target" if count else "no target"
        share = "all" if count == total else f"{count or 'none'} of the"
        return f"{share} {total:,} targets"

    @property
    def coverage(self) -> tuple[float, int]:
        """The least chance of a catch at a protected target, and how many are not protected."""
        least = min((attack.caught for attack in self.protected), default=0.0)
        return least, len(self.attacks) - len(self.protected)

    @property
    def promise(self) -> str:
        """What holds for each protected target, at the worst moment. Empty if there is none."""
        return self.objective.promise(self.protected) if self.protected else ""

    @property
    def assumptions(self) -> list[str]:
        """What holds for only some of unlike defenders says for which."""
        parts, numbers = parts_of(self.team), itertools.count(1)
        whose: dict[str, list[int]] = defaultdict(list)
        for part in parts:
            own = list(itertools.islice(numbers, part.defenders))
            for assumption in (self if len(parts) == 1 else Brief(part))._of_site:
                whose[assumption] += own
        site = [
            text if len(own) == self.team.defenders else f"for {wording.defenders(own)}, {text}"
            for text, own in whose.items()
        ]
        return [*site, *self.conduct, *filter(None, [self.all_at_sites])]

    @property
    def _of_site(self) -> list[str]:
        fence = [_FENCE] if data_of(self._graph).attributes.get("visits_fence") else []
        return [self._travel, *self._stops, *fence, *self._attack_times, *self.sight]

    @property
    def after_loss(self) -> str:
        """For a team that must survive one, which loss is worst and what it costs."""
        team, highest = self.team, game_of(self._graph).highest_cost
        if not team.survive:
            return ""
        return (
            f"{amount(team.value_with_all, highest)} with all {team.defenders} present, and "
            f"{amount(team.value, highest)} after the worst loss of {team.survive}, "
            f"which is that of {wording.defenders(team.worst_loss)}"
        )

    @cached_property
    def if_trips_are_seen(self) -> "Brief | None":
        """For a team that was valued against the vertex attacker, the same against the other."""
        team = against_edge_attacker(self.team)
        return Brief(team) if team else None

    @property
    def all_at_sites(self) -> str:
        """What a team's value against the vertex attacker assumes, and what it is without that."""
        if not (seen := self.if_trips_are_seen):
            return ""
        return (
            f"{AT_SITES} (against the edge attacker, who sees where each is heading, the value is "
            f"{seen.headline})"
        )

    @property
    def conduct(self) -> list[str]:
        """The assumptions that tell nothing of any site."""
        team = self.team
        sees = "each trip as it begins" if team.attacker == "edge" else "each arrival"
        lost = f"at most {team.survive} of the defenders can be lost, and the rest go on as planned"
        return [
            *([lost] if team.survive else []),
            wording.punctuality(team),
            "there are no breaks: the patrol goes on even at a change of shift",
            f"the attacker knows the plan and sees {sees}, but cannot foresee its random choices",
        ]

    @property
    def _travel(self) -> str:
        attributes = data_of(self._graph).attributes
        speed, is_on_streets = as_float(attributes.get("speed_kmh")), attributes.get("on_streets")
        if speed > 0:
            way = "along the streets" if is_on_streets else "with no detours"
            return f"travel is at {speed:g} km/h, {way}"
        if is_on_streets:
            return "travel is at the street map's speeds"
        return "trips take the times given"

    @property
    def _stops(self) -> list[str]:
        graph = self._graph
        if not data_of(graph).seconds_per_step:
            return []
        data = data_of(graph)
        seconds = [data.stop_seconds(target) for target in graph.targets if target in data.stops]
        if not any(seconds):
            return ["passing a site is enough to check it"]
        return [f"a stop takes {_span(time_in_words(min(seconds)), time_in_words(max(seconds)))}"]

    @property
    def _attack_times(self) -> list[str]:
        graph, game = self._graph, game_of(self._graph)
        look = "look" if game.has_sight else "visit"
        noticed = f"a {look} notices an attack {_percents(game.looks.chance)} of the time"
        if not self.objective.has_value:
            return [noticed]
        first, last = game.attack_time.min(), game.longest_attack_time.max()
        span = _span(duration(graph, first), duration(graph, last))
        return [f"an attack takes {span}, and {noticed}"]

    @property
    def sight(self) -> list[str]:
        if not game_of(self._graph).has_sight:
            return []
        looks = "a defender looks once at each stop, and each look is a chance of its own"
        if data_of(self._graph).attributes.get("sight_by_distance"):
            return [looks, "sight goes by distance alone: no wall, tree or darkness blocks it"]
        return [looks]


def _percents(chances: Floats) -> str:
    return _span(f"{100 * chances.min():.4g}%", f"{100 * chances.max():.4g}%")


def _span(least: str, most: str) -> str:
    return least if least == most else f"{least} to {most}"
