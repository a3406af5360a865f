"""Every move of the planner, by line. docs/internals/algorithms.md says what each does."""

from functools import partial

from . import classes, rounds
from .coarse import moves as coarse
from .direct import growth, moves as whole
from .move import Line, Move, Turn
from .ruled import moves as ruled
from .team import moves as team


def _always(turn: Turn) -> float:
    return 1.0


_WHOLE = (
    Move("tour", True, whole.tour_weight, whole.plan_tour),
    Move("random start", True, whole.random_weight, whole.plan_random),
    Move("even start", True, whole.even_weight, partial(whole.plan_random, is_even=True)),
    Move("split", False, whole.split_weight, partial(whole.plan_child, kind="split")),
    Move("rebuild", False, _always, partial(whole.plan_child, kind="rebuild")),
    Move("doubling", False, whole.doubling_weight, partial(whole.plan_child, kind="doubling")),
)
_STRETCHES = (
    Move("new stretches", True, _always, coarse.plan_fresh),
    Move("new cuts", False, coarse.recut_weight, coarse.plan_recut),
    Move("refit", False, coarse.refit_weight, coarse.plan_refit),
    Move("varied stretches", False, coarse.variation_weight, coarse.plan_variation),
    Move("doubled stretches", False, coarse.doubling_weight, coarse.plan_doubling),
)
_ADOPTION = (Move("adoption", False, _always, whole.plan_adoption),)
_GROWTH = (Move("growth", False, _always, growth.plan),)
_CLASSES = (Move("classes", True, _always, classes.plan),)
_ROUNDS = (Move("round", True, _always, rounds.plan),)
_RULES = (
    Move("ruled cycle", True, _always, ruled.plan),
    Move("ruled growth", False, _always, ruled.plan),
)
_TEAMS = (
    Move("draft", True, _always, team.plan_draft),
    Move("joint climb", False, team.climb_weight, team.plan_climb),
    Move("new borders", False, team.borders_weight, team.plan_borders),
    Move("moved border", False, team.moved_weight, team.plan_moved),
    Move("response", False, team.response_weight, team.plan_response),
)

LINES = (
    Line("whole", whole.price, lambda task: task.tuning.pools.whole, _WHOLE),
    Line("stretches", coarse.price, lambda task: task.tuning.pools.stretches, _STRETCHES),
    Line(
        "adoption",
        whole.adoption_price,
        lambda task: task.tuning.pools.adoption,
        _ADOPTION,
        whole.adoptee,
    ),
    Line("growth", growth.price, lambda task: task.tuning.pools.growth, _GROWTH, growth.parent),
    Line("classes", classes.price, lambda task: task.tuning.pools.classes, _CLASSES),
    Line("rounds", rounds.price, lambda task: task.tuning.pools.classes, _ROUNDS),
    Line("rules", ruled.price, lambda task: task.tuning.pools.rules, _RULES),
    Line("teams", team.price, team.pool_tuning, _TEAMS),
)
