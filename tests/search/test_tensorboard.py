from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import regstar_torch as rs


def curves(folder):
    events = EventAccumulator(str(folder)).Reload()
    return {tag: [event.value for event in events.Scalars(tag)] for tag in events.Tags()["scalars"]}


def test_a_search_is_one_run_with_its_restarts_and_its_moves_accounts(office):
    result = rs.solve(office, 2, restarts=3, seed=0, logdir="runs")
    logged = curves("runs/solve-1")
    assert len(logged["value/soft"]) >= 30
    assert logged["search/restart"] == pytest.approx([run.value for run in result.runs])
    assert logged["value/best"][-1] == logged["search/best"][-1] == pytest.approx(result.value)
    seconds = [curve[-1] for tag, curve in logged.items() if tag.startswith("seconds by move/")]
    assert sum(seconds) == pytest.approx(sum(run.seconds for run in result.runs))
    assert logged["earned by move/tour"][-1] > 0
    assert rs.solve(office, 2, restarts=3, seed=0).value == result.value


@pytest.mark.filterwarnings("ignore:the result keeps every visit_every")
@pytest.mark.parametrize(
    ("reading", "settings"),
    [
        ({"attack_time": 1100}, {"defenders": 2, "survive": 1}),
        ({"visit_every": 3000, "attack_time": 1100}, {}),
        ({"sight": 150}, {}),
        ({"attack_time": 9000}, {}),  # which the first result solves
        ({"attack_time": "unknown"}, {"objective": "detection-time"}),
    ],
)
def test_every_search_gives_a_curve_and_a_picture(reading, settings):
    Path("s.csv").write_text("name,x,y\nGate,0,0\n仓库,100,0\nPier,300,200\nKiln,0,400")
    graph = rs.load_sites("s.csv", **{"speed": 4, "cost": 1, "attack_time": 800} | reading)
    rs.solve(graph, 2, restarts=1, seed=0, logdir="runs", **settings)
    assert curves("runs/solve-1")["search/best"]
    assert EventAccumulator("runs/solve-1").Reload().Images("patrol/best")[-1].width > 500


def test_a_users_loop_logs_the_same_in_one_call(office, office_patrol):
    good, bad = rs.Strategy.from_patrol(office_patrol), rs.Strategy(office)
    with rs.TensorBoardLogger("runs") as logger:
        values = [
            logger.log(strategy, step, 0.1).value for step, strategy in enumerate((good, bad))
        ]
    assert {tag: curve for tag, curve in curves("runs").items() if "value/" in tag} == {
        "value/exact": pytest.approx(values),
        "value/soft": pytest.approx([good.soft_value(0.1).item(), bad.soft_value(0.1).item()]),
        "value/best": pytest.approx([logger.best.value] * 2),
    }
    assert logger.best.value == values[0]


def test_searches_that_start_together_get_folders_of_their_own(office):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: rs.solve(office, 1, restarts=1, logdir="log"), range(4)))
    assert sorted(path.name for path in Path("log").iterdir()) == [f"solve-{k}" for k in "1234"]


def test_any_models_output_is_logged_with_its_targets_and_each_better_picture(office_patrol):
    space, team = rs.StateSpace(office_patrol.graph), rs.Team([office_patrol] * 2)
    with rs.TensorBoardLogger("runs") as logger:
        things = (space, torch.zeros(len(space.moves))), team, office_patrol
        values = [logger.log(thing, step).value for step, thing in enumerate(things)]
    logged = curves("runs")
    assert (logged["value/exact"], len(logged["value/soft"])) == (pytest.approx(values), 1)
    weakest = office_patrol.attacks[0]
    assert logged[f"protection/{weakest.target}"][-1] == pytest.approx(100 - weakest.loss)
    pictures = EventAccumulator("runs").Reload().Images("patrol/best")
    assert ([picture.step for picture in pictures], logger.best) == ([0, 1], team)
