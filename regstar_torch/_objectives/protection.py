"""Protection as an objective, with the extension's fused steps."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from .._base import Flags, Floats, InputError, Ints, amount, at_least, figure
from .._bindings import INSTRUCTION_SET, explaining_failure, operators
from .._budget import Budget
from .._evaluator import (
    Beat,
    Chain,
    Layout,
    Scored,
    Worst,
    losses_of,
    worst_attacks,
    worst_by_class,
    worst_loss,
)
from .._graphs import (
    NO_RULES,
    AttackTimes,
    Game,
    PatrolGraph,
    Reach,
    Rules,
    counted_loss,
    game_of,
    least_times,
    warn_of_unreachable_targets,
    why_worth_nothing,
)
from .descent import DECAYS, DEPTH, EPSILON, Descent
from .named import Attack, NamedObjective
from .objective import GrowthCourse, Objective, nearest_power_of_two
from .soft import JUMP

_STEPS_PER_ATTACK = 100  # the least resolution of a coarse clock
_MOST_GROWN_TARGETS = 256  # the widest row of the growth's tables
_LEAST_SCALE = 1 / 256  # of the highest cost; float32 resolves no colder runs
_MULTIPLY_ADDS_PER_SECOND, _MULTIPLY_ADDS_PER_MOVE = 1e9, 100  # of a slow machine


@dataclass(frozen=True, eq=False)
class Protection(Objective):
    """An attack gains the target's cost, unless it is detected within its attack time."""

    game: Game
    attacker: str
    name = "protection"
    measure, best = "value", "best"
    on_large_games = "stretches"

    def losses(self, chain: Chain) -> Floats:
        table = losses_of(chain.layout(self.game), chain.p, self.attacker)
        return table if self.attacker == "edge" else table[chain.tail]

    def worst(self, chain: Chain, threaded: bool = False) -> Worst:
        return worst_attacks(self.game, chain, self.attacker, threaded=threaded)[0]

    def beat(self, chain: Chain, offsets: Sequence[int] = (0,)) -> Beat:
        return Beat.of(self.game, chain, self.attacker, offsets)

    def together(self, beats: Sequence[Beat]) -> Scored:
        return Scored.of([self.game], beats, self.attacker)

    def best_class(self, layout: Layout, p: Floats) -> tuple[Flags, Worst]:
        """One evaluation serves all the classes, unless each is quicker alone by its forks."""
        used, sees_move = p > 0, self.attacker == "edge"
        if layout.is_mostly_forced(used):
            return super().best_class(layout, p)
        losses = losses_of(layout, p, self.attacker)
        moves = layout.states, layout.tail, layout.head
        worst, classes = worst_by_class(*moves, used, losses.max(axis=1), sees_move)
        states = classes == classes[worst.argmin()]
        return states, Worst.of(losses[used & states[layout.tail] if sees_move else states])

    def loss_of(self, worst: Worst) -> float:
        return worst_loss(self.game, worst.loss)

    def shown(self, loss: float) -> float:
        return self.game.highest_cost - loss

    def loss_given(self, protection: Scored) -> float:
        return protection.loss

    def metadata(self, loss: float) -> dict[str, str | float | None]:
        return {}

    def why_no_good(self, graph: PatrolGraph, defenders: int, late: float) -> str:
        cause = why_worth_nothing(graph, self.attacker, defenders, late)
        return f"the {'team' if defenders > 1 else 'patrol'} is worth 0: {cause}"

    def warn_in_advance(self, graph: PatrolGraph) -> None:
        warn_of_unreachable_targets(graph)

    def descend(self, descent: Descent, temperatures: Floats, rates: Floats) -> float:
        game, highest = self.game, self.game.highest_cost
        alone = np.ones((len(descent.layouts), len(game.cost)))
        with explaining_failure():
            state, misses, losses = operators.adam_steps(
                layout=torch.cat([layout.packed for layout in descent.layouts]),
                cost=_single(game.cost / highest),
                detection=_single(np.concatenate([at.game.detection for at in descent.layouts])),
                vertex_attacker=self.attacker == "vertex",
                jump=JUMP * descent.weighted,
                state=torch.from_numpy(descent.state),
                misses=_single(alone if descent.misses is None else descent.misses),
                steps_before=descent.steps,
                temperatures=_single(temperatures * (descent.scale / highest)),
                rates=_single(rates),
                first_decay=DECAYS[0],
                second_decay=DECAYS[1],
                epsilon=EPSILON,
                depth=DEPTH,
                instruction_set=INSTRUCTION_SET,
            )
        descent.state, descent.misses = state.numpy(), misses.numpy().astype(np.float64)
        descent.steps += len(temperatures)
        return highest * float(losses.numpy()[-1])

    def step_seconds(self, layout: Layout) -> float:
        sweeps = 3 * layout.measures.multiply_adds * len(self.game.cost)
        return (sweeps + _MULTIPLY_ADDS_PER_MOVE * len(layout.tail)) / _MULTIPLY_ADDS_PER_SECOND

    @property
    def growth_work(self) -> float:
        targets, horizon = len(self.game.cost), int(self.game.longest_attack_time.max(initial=1))
        return targets * horizon if targets <= _MOST_GROWN_TARGETS else math.inf

    def grow(
        self,
        start: Chain,
        edges: Ints,
        caps: Ints,
        course: GrowthCourse,
        seed: int,
        budget: Budget,
        rules: Rules = NO_RULES,
        exact_times: Ints | None = None,
    ) -> tuple[Chain | None, int]:
        """No new move breaks the rules, which go by the edges' `exact_times`."""
        game, every = self.game, np.arange(self.game.vertices)
        vertex, ends, p, steps = operators.grown_patrol(
            map=Layout.of_moves(game, every, game.tail[edges], game.head[edges]).packed,
            exact_times=torch.from_numpy(game.time[edges] if exact_times is None else exact_times),
            rules=torch.from_numpy(np.stack([rules.vertex, rules.limit])),
            caps=torch.from_numpy(caps),
            cost=torch.from_numpy(game.cost / game.highest_cost),
            detection=torch.from_numpy(game.detection),
            vertex_attacker=self.attacker == "vertex",
            chain=start.layout(game).packed,
            vertex=torch.from_numpy(start.vertex),
            sigma=torch.from_numpy(start.p),
            **{name: torch.from_numpy(column) for name, column in course._asdict().items()},
            seed=seed,
            seconds=budget.seconds_left,
            stop=torch.from_numpy(budget.stop.flag),
            instruction_set=INSTRUCTION_SET,
        )
        tail, head = ends.numpy().T
        return Chain.of(vertex.numpy(), tail, head, p.numpy()) if len(p) else None, steps

    def scale(self, best: Scored | None) -> float:
        return self.game.highest_cost if best is None else self.scale_at(best.loss)

    def scale_at(self, loss: float) -> float:
        """Near either end all attacks gain alike, and only a colder run tells them apart."""
        highest = self.game.highest_cost
        from_end = min(loss, highest - loss) / highest
        return highest * nearest_power_of_two(np.clip(3 * from_end, _LEAST_SCALE, 1))

    @property
    def greatest_loss(self) -> float:
        return self.game.highest_cost

    @cached_property
    def least_loss(self) -> float:
        by_reach = self.game.highest_cost - Reach(self.game, self.attacker).value_bound()
        return max(by_reach, counted_loss(self.game, self.attacker))

    def least_loss_keeping(self, rules: Rules) -> float:
        """The edge attacker may strike as the trip to a ruled vertex begins."""
        if not rules or self.attacker != "edge":
            return self.least_loss
        is_lost = least_times(self.game, rules.vertex)[0] > self.game.longest_attack_time
        return max(self.least_loss, float(self.game.cost[is_lost].max(initial=0)))

    def usable_edges(self) -> Flags:
        """Without those that would leave a costliest target without a chance."""
        if self.least_loss == self.greatest_loss:
            return self.game.home_edges
        reach = Reach(self.game, self.attacker)
        usable = reach.usable_edges(reach.costliest)
        usable[usable] = self.game.with_edges(usable).home_edges  # several parts may see them all
        return usable

    def deadlines(self, loss: float) -> Floats:
        return np.where(self.game.cost > loss, self.game.attack_time, np.inf)

    @property
    def coarsest_unit(self) -> float:
        return float(self.game.usual_attack_time.min()) / _STEPS_PER_ATTACK

    def coarsened(self, unit: float, hurry: float = 1.0) -> "Protection":
        def coarse(game: Game) -> Game:
            game = game.coarsened(unit)
            times = AttackTimes(*(game.windows * hurry).astype(np.int64).clip(min=1))
            return replace(game, attack_times=times)

        return self.changed(coarse)

    def changed(self, change: Callable[[Game], Game]) -> "Protection":
        return replace(self, game=change(self.game))


def as_protection(objective: Objective, what: str) -> Protection:
    """For teams, bounds and the paper's methods, which reason about protection itself."""
    if not isinstance(objective, Protection):
        raise InputError(f"{what} for protection only, not for the objective {objective.name}")
    return objective


class NamedProtection(NamedObjective):
    name, label, has_value = Protection.name, "Value", True
    legend = "Chance of catching the best attack", "0%", "50%", "100%"
    columns = {"outcome": "Caught, at least", "loss": "Average loss", "cost": "Cost"}  # noqa: RUF012
    columns |= {"attack_time": "An attack takes", "detection": "A visit notices"}

    def objective(self, attacker: str, late: float) -> Protection:
        return Protection(game_of(self.graph, late).with_attack_times(), attacker)

    def worst(self, beat: Beat, attacker: str) -> Worst:
        return Worst(beat.worst.moment, beat.worst.loss.clip(0, game_of(self.graph).cost))

    def caught(self, target: int, loss: float) -> float:
        return 1 - loss / float(game_of(self.graph).cost[target])

    def headline(self, loss: float) -> str:
        highest = game_of(self.graph).highest_cost
        return f"{amount(highest - loss, highest)} of {figure(highest)}"

    def figure(self, loss: float) -> str:
        return amount(loss, game_of(self.graph).highest_cost, upward=True)

    def outcome(self, attack: Attack) -> str:
        return at_least(attack.caught)

    def fate(self, attack: Attack) -> str:
        return f"caught {self.outcome(attack)} of the time"

    def promise(self, attacks: Sequence[Attack]) -> str:
        least = min(attack.caught for attack in attacks)
        often = f"is caught at least {at_least(least)} of the time"
        return often if least < 1 else "is always caught"

    def safety(self, attack: Attack, worst: Attack) -> float:
        return attack.caught


def _single(array: Floats) -> Tensor:
    return torch.from_numpy(array.astype(np.float32))
