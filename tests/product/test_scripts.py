"""The examples and the measuring scripts, at sizes that only show that they work."""

import csv
import re
import runpy
import sys
from pathlib import Path

import pytest
import torch

import regstar_torch as rs

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run(monkeypatch, capsys):
    def script(path, *arguments):
        monkeypatch.syspath_prepend((ROOT / path).parent)
        monkeypatch.setattr(sys, "argv", [path, *map(str, arguments)])
        runpy.run_path(str(ROOT / path), run_name="__main__")
        return capsys.readouterr().out

    threads = torch.get_num_threads()
    yield script
    torch.set_num_threads(threads)
    torch.set_flush_denormal(False)


def values_in(text):
    return [float(number) for number in re.findall(r"value (\d+\.\d+)", text)]


def test_training_loop(run):
    (value,) = values_in(run("examples/training_loop.py", "--steps", 100))
    assert value > 30
    assert list(Path("runs/training-loop").glob("events.*"))


def test_team_training(run):
    whole, lost, *surviving = values_in(run("examples/team_training.py", "--steps", 100))
    assert whole > lost < surviving[1] < surviving[0]


def test_coordinated_pair(run):
    coordinated, independent = values_in(run("examples/coordinated_pair.py", "--seconds", 1))
    assert min(coordinated, independent) > 25


def test_the_sweep(run):
    out = run("scripts/sweep.py", "--families", "tree", "--sizes", 8, "--time-limit", 0.2)
    uniform, solved, *others = map(float, out.splitlines()[1].split("|")[3:-2])
    assert len(others) == 6
    assert solved > uniform


def test_graph_network(run):
    *others, solved = values_in(run("examples/graph_network.py", "--steps", 3))
    assert len(others) == 6
    assert solved > max(others[:-1])


def test_partial_sight(run):
    before, guaranteed, after, _ = values_in(run("examples/partial_sight.py", "--restarts", 1))
    assert after > before >= guaranteed


def test_learned_policy(run):
    values = values_in(run("examples/learned_policy.py", "--seconds", 0.3))
    assert len(values) == 2
    assert all(0 < value < 66 for value in values)


def test_audit_policy(run):
    greedy, solved, exact = values_in(run("examples/audit_policy.py", "--stops", 30_000))
    assert greedy == 0
    assert solved == pytest.approx(exact, abs=5)


def test_sensor_budget(run):
    values = values_in(run("examples/sensor_budget.py", "--steps", 150))
    assert 0 < values[0] < values[1]
    assert 0 < values[2] < values[3]


@pytest.mark.filterwarnings("ignore::regstar_torch.PatrolWarning")
def test_city(run):
    (value,) = values_in(run("examples/city.py", "--sites", 60, "--seconds", 2))
    assert value == pytest.approx(rs.load_patrol("runs/city.json").value, abs=0.01)


@pytest.mark.filterwarnings("ignore::regstar_torch.PatrolWarning")
def test_the_scaling_benchmark(run):
    assert "| 30 |" in run("scripts/benchmark.py", "--cities", "--smoke")


def test_score_policy(run):
    value, simulated, *improved = values_in(run("examples/score_policy.py"))
    assert simulated == pytest.approx(value, abs=0.5)
    assert min(improved) > value


def test_the_benchmark_checks_its_baselines_against_the_evaluator(run):
    assert "Geometric mean" in run("scripts/benchmark.py", "--smoke")


def test_the_benchmark_of_learning(run, monkeypatch):
    monkeypatch.delattr("os.sched_setaffinity", raising=False)  # it would slow the other tests
    assert "4 of `lattice`" in run("scripts/benchmark.py", "--learning", "--smoke")


def test_the_reproduction_writes_tables_and_plots_and_resumes(run):
    command = "scripts/reproduce.py", "--only", "tight", "--memory", 1, "--out", "out"
    first = run(*command)
    with Path("out/tight.csv").open() as file:
        paper, default = csv.DictReader(file)
    assert (paper["method"], paper["runs"], default["method"]) == ("N1", "2", "default")
    assert float(paper["mean"]) <= float(paper["best"])
    assert "<svg" in Path("out/tight.svg").read_text()

    written = {piece: piece.stat().st_mtime_ns for piece in Path("out/pieces").iterdir()}
    assert run(*command) == first
    assert {piece: piece.stat().st_mtime_ns for piece in Path("out/pieces").iterdir()} == written
