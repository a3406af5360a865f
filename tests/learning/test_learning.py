"""Policies that read their last visits: their space, and the environment."""

import itertools
import pickle
import random
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from graphs import city, graph_of, random_graph, star, triangle
from gymnasium.utils.env_checker import check_env

import regstar_torch as rs

pytestmark = pytest.mark.filterwarnings("ignore:these targets cannot be reached")


@pytest.mark.parametrize("length", [1, 2, 4])
@pytest.mark.parametrize("seed", range(4))
def test_there_is_a_state_for_each_walk_and_a_move_for_each_longer_one(seed, length):
    graph = random_graph(seed, density=0.3)
    space, names = rs.StateSpace.from_histories(graph, length), graph.vertices

    def walks(visits):
        every = itertools.product(range(len(names)), repeat=visits)
        edges = {(names.index(u), names.index(v)) for u, v in graph.edges}
        return [list(w) for w in every if set(itertools.pairwise(w)) <= edges]

    tails, heads = space.histories[space.move_tail], space.histories[space.move_head]
    assert sorted(space.histories.tolist()) == walks(length)
    assert sorted(torch.cat([tails, heads[:, -1:]], 1).tolist()) == walks(length + 1)
    assert torch.equal(tails[:, 1:], heads[:, :-1])
    assert torch.equal(space.histories[:, -1], space.state_vertex)
    assert torch.equal(pickle.loads(pickle.dumps(space)).histories, space.histories)
    batch = rs.SpaceBatch([space, space])
    assert torch.equal(batch.histories[:, -1], batch.state_vertex)


def test_a_policy_that_never_turns_back_is_worth_what_its_round_is():
    ring = graph_of({(v, (v + 1) % 5): 1 for v in range(5)}, {0: (1, 5), 2: (1, 5)}, directed=False)
    space = rs.StateSpace.from_histories(ring, 2)
    turns = space.histories[space.move_tail, 0] == space.state_vertex[space.move_head]
    assert rs.exact_value(space, -9.0 * turns) == rs.to_patrol(space, -9.0 * turns).value == 1


def test_too_many_histories_are_refused_with_their_number():
    with pytest.raises(rs.InputError, match="7,920,200 states and 1,576,119,800 moves"):
        rs.StateSpace.from_histories(city(200), 3)


def test_the_environment_passes_gymnasiums_checker():
    check_env(rs.PatrolEnv(triangle(), history=3), skip_render_check=True)


def test_the_mean_reward_is_the_exact_gain_of_the_average_attack():
    edges = {(0, 1): 1, (1, 2): 2, (2, 0): 1, (1, 0): 1, (0, 2): 3, (2, 3): 1}
    graph = graph_of(edges, {0: (3, (2, 6), 0.7), 2: (5, 4, 1.0)})
    env = rs.PatrolEnv(graph, history=2, max_steps=8000)
    space, (seen, _), rewards, truncated = env.state_space, env.reset(seed=0), [], False
    known = space.histories.tolist()
    while not truncated:
        assert seen.tolist() in known
        assert not env.action_masks()[3]
        seen, reward, _, truncated, _ = env.step(3)  # a dead end, so the move is a random one
        rewards.append(reward)
    sigma = rs.probabilities(space, torch.zeros(len(space.moves), dtype=torch.float64))
    flow = rs.frequencies(space, sigma)[space.move_tail] * sigma
    average = flow @ (space.target_cost - rs.protection(space, sigma)).mean(1)
    assert -sum(rewards) / 8000 == pytest.approx(average.item(), abs=0.03)


def test_without_the_extra_the_name_loads_and_says_what_to_install():
    program = (
        "import sys; sys.modules['gymnasium'] = None; from regstar_torch import *; "
        "PatrolEnv(load_graph('example:office-1'))"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "PatrolEnv needs the extra [rl]" in run.stderr


def test_the_mask_is_in_every_info_and_the_walk_can_be_rendered():
    env = rs.PatrolEnv(triangle(), history=2, reward="worst", render_mode="ansi")
    check_env(env, skip_render_check=True)
    seen, info = env.reset(seed=0)
    assert info["action_mask"].tolist() == env.action_masks().tolist()
    seen, *_, info = env.step(info["action_mask"].argmax())
    assert info["was_legal"]
    assert info["action_mask"].tolist() == env.action_masks().tolist()
    assert env.render() == "{} > {}".format(*(env.graph.vertices[v] for v in seen))
    with pytest.raises(rs.InputError, match="render_mode"):
        rs.PatrolEnv(triangle(), render_mode="human")


def test_only_the_worst_reward_prefers_a_random_walk_to_a_round():
    """On a star, a round leaves some attack certain, but is the best on average."""

    def slope_towards_the_round(reward):
        env, rng = rs.PatrolEnv(star(4, 4, 4), 2, reward=reward), random.Random(0)
        (last, here), scores, rewards = env.reset(seed=0)[0], [], []
        for _ in range(12_000):
            is_onward = rng.random() < 0.8
            action = 0 if here else 1 + (last - 1 + (1 if is_onward else 2)) % 3
            scores.append(0 if here else is_onward - 0.8)
            (last, here), earned, *_ = env.step(action)
            rewards.append(earned)
        scores, rewards = torch.tensor(scores)[2000:], torch.tensor(rewards)[2000:]
        return sum(scores[:-6] @ (rewards - rewards.mean())[k : k - 6] for k in range(6))

    assert slope_towards_the_round("average") > 0 > slope_towards_the_round("worst")


def test_an_environment_of_release_0_3_goes_on_where_it_was_stored():
    stored = pickle.loads((Path(__file__).parents[1] / "stored/0.3/env.pickle").read_bytes())
    fresh = rs.PatrolEnv(rs.load_graph("example:office-1"), 2)
    fresh.reset(seed=0)
    fresh.step(fresh.action_masks().argmax())
    rewards = [
        [env.step(env.action_masks().argmax())[1] for _ in range(60)]
        for env in (stored, pickle.loads(pickle.dumps(fresh)), fresh)
    ]
    assert rewards[0] == rewards[1] == rewards[2]
    assert min(rewards[0]) < 0


def test_gymnasium_samples_from_the_mask_and_a_step_takes_a_tensor(office):
    env = rs.PatrolEnv(office)
    _, info = env.reset(seed=0)
    for shaped in (int, torch.tensor, lambda action: torch.tensor([action])):
        action = env.action_space.sample(mask=info["action_mask"])
        seen, *_, info = env.step(shaped(action))
        assert (seen[-1], info["was_legal"]) == (action, True)
    with pytest.raises(rs.InputError, match="an action is"):
        env.step(torch.tensor(1.5))
