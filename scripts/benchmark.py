"""Times value plus gradient beside plain PyTorch and Algorithm 1, and shows how the cost grows.

Everything is float32 with every move in use, on one thread unless a row says otherwise. Useful
work is 6 · moves · targets · attack time floating-point operations. It takes about three minutes.
"""

import argparse
import contextlib
import ctypes
import functools
import math
import platform
import re
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import torch
from baselines import algorithm1
from baselines.plain_torch import PlainTorch
from benchmarks import cities, learning
from benchmarks.timing import row, seconds_of, table
from torch import Tensor

import regstar_torch as rs
from regstar_torch._bindings.native import INSTRUCTION_SET, INSTRUCTION_SETS

TEMPERATURE = 0.02


class Case:
    def __init__(self, graph: rs.PatrolGraph, memory: int, batch: tuple[int, ...] = ()) -> None:
        self.space = rs.StateSpace(graph, memory)
        self.sigma = rs.probabilities(self.space, torch.rand(*batch, len(self.space.moves)))
        self.logits = self.sigma.log().requires_grad_()
        self.upstream = torch.rand(*self.sigma.shape, len(graph.targets))
        self.operations = 6 * self.upstream.numel() * int(self.space.target_attack_time.max())

    def ours(self) -> tuple[Tensor, Tensor]:
        sigma = self.sigma.detach().requires_grad_()
        table = rs.protection(self.space, sigma)
        return table, torch.autograd.grad(table, sigma, self.upstream)[0]

    def step(self) -> tuple[Tensor, Tensor]:
        value = rs.soft_value(self.space, self.logits, TEMPERATURE)
        return value, torch.autograd.grad(value, self.logits)[0]


def peak_megabytes(work: Callable[[], object]) -> float:
    """How far the resident memory rises during the work. Only Linux with glibc can tell."""

    def status(field: str) -> float:
        return (
            int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
        )

    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
        before = status("VmRSS")
        work()
        return status("VmHWM") - before
    return math.nan


def office(
    floors: int, attack_time: int | None = None, targets: int | None = None
) -> rs.PatrolGraph:
    graph = rs.load_graph(f"example:office-{floors}")
    edited = graph.to_networkx()
    for number, target in enumerate(graph.targets):
        node = edited.nodes[target]
        node["attack_time"] = attack_time or node["attack_time"]
        if targets and number >= targets:
            node.clear()
    return rs.PatrolGraph.from_networkx(edited)


def city() -> rs.PatrolGraph:
    """18 sites, all joined: the size and the attack time of the paper's Montreal."""
    return rs.generate("city", 18, attack_time=68)


def compare(cases: dict[str, Case], budget: float) -> None:
    rivals = "Autograd PyTorch", "Tuned PyTorch", "Algorithm 1"
    table("Case", "ms", "GFLOP/s", "Peak MB", *(f"{rival}: ratio (MB)" for rival in rivals))
    ratios = []
    for name, case in cases.items():
        plain, targets = PlainTorch(case.space), case.upstream.shape[1]

        def printed(case: Case = case) -> tuple[Tensor, Tensor]:
            return algorithm1.one_target(case.space, case.sigma, 0)

        others = [
            lambda f=f, case=case: f(case.sigma, case.upstream)
            for f in (plain.with_autograd, plain.tuned)
        ]
        for other in others:
            torch.testing.assert_close(other(), case.ours(), rtol=2e-3, atol=1e-2)
        ours, *times = seconds_of([case.ours, *others], budget)
        algorithm1.library()
        began = time.perf_counter()
        torch.testing.assert_close(printed()[0], case.ours()[0][:, 0], rtol=2e-3, atol=1e-2)
        times.append(targets * (time.perf_counter() - began))  # it repeats for each target
        ratios.append([seconds / ours for seconds in times])
        peaks = map(peak_megabytes, (*others, printed))
        cells = (
            f"{ratio:,.0f}× ({peak:.0f})" for ratio, peak in zip(ratios[-1], peaks, strict=True)
        )
        row(name, *figures(case, ours), *cells)
    means = (f"{statistics.geometric_mean(column):,.0f}×" for column in zip(*ratios, strict=True))
    row("Geometric mean", "", "", "", *means)


def steps(cases: dict[str, Case], budget: float, peak: float) -> None:
    table("A training step", "ms", "GFLOP/s", "Of the matrix product's", "Autograd PyTorch: ratio")
    ratios = []
    for name, case in cases.items():
        plain = functools.partial(PlainTorch(case.space).step, case.logits, TEMPERATURE)
        torch.testing.assert_close(plain(), case.step(), rtol=2e-3, atol=1e-2)
        ours, theirs = seconds_of([case.step, plain], budget)
        ratios.append(theirs / ours)
        speed = case.operations / ours / 1e9
        row(name, f"{ours * 1e3:.2f}", f"{speed:.0f}", f"{speed / peak:.0%}", f"{ratios[-1]:.0f}×")
    row("Geometric mean", "", "", "", f"{statistics.geometric_mean(ratios):.0f}×")


def figures(case: Case, seconds: float) -> tuple[str, str, str]:
    speed = case.operations / seconds / 1e9
    return f"{seconds * 1e3:.2f}", f"{speed:.0f}", f"{peak_megabytes(case.ours):.0f}"


def scale(budget: float, cores: int) -> None:
    two = office(2)
    series: dict[str, tuple[tuple[int, ...], Callable[[int], Case]]] = {
        "Memory": ((1, 2, 4, 8, 16, 40), lambda m: Case(two, m)),
        "Floors, with 10 targets each": ((1, 2, 5, 10, 20), lambda f: Case(office(f), 4)),
        "Targets, on 20 floors": ((10, 20, 50, 200), lambda t: Case(office(20, 400, t), 4)),
        "Attack time": ((200, 500, 2000), lambda d: Case(office(2, d), 4)),
        "Batch": ((1, 8, 80), lambda b: Case(two, 4, (b,))),
    }
    table("Two floors with memory 4, but for", "Size", "ms", "GFLOP/s", "Peak MB")
    for name, (sizes, make) in series.items():
        for size in sizes:
            case = make(size)
            (seconds,) = seconds_of([case.ours], budget)
            row(name * (size == sizes[0]), str(size), *figures(case, seconds))

    table("Threads, for a batch of 8 with memory 8", "ms", "GFLOP/s", "Peak MB", "Speed-up")
    case, counts = Case(two, 8, (8,)), sorted({min(2**power, cores) for power in range(6)})

    def on(threads: int) -> None:
        torch.set_num_threads(threads)
        case.ours()

    times = seconds_of([functools.partial(on, threads) for threads in counts], 8 * budget)
    for threads, seconds in zip(counts, times, strict=True):
        torch.set_num_threads(threads)
        row(str(threads), *figures(case, seconds), f"{times[0] / seconds:.2f}×")


def ranges(budget: float) -> None:
    table(
        "A range, as times the cost of its longest time", "Last tenth", "Last half", "All", "Mixed"
    )
    for name, graph, memory in (
        ("Two floors, memory 1", office(2), 1),
        ("Two floors, memory 4", office(2), 4),
        ("Three floors, memory 8", office(3), 8),
        ("18 sites, memory 1", city(), 1),
        ("18 sites, memory 4", city(), 4),
    ):
        count = len(graph.targets)
        shares = [[0.9] * count, [0.5] * count, [0.0] * count, torch.rand(count).tolist()]
        cases = [Case(own, memory) for own in (graph, *(ranged(graph, s) for s in shares))]
        fixed, *others = seconds_of([case.ours for case in cases], budget)
        row(name, *(f"{seconds / fixed:.2f}" for seconds in others))


def ranged(graph: rs.PatrolGraph, shares: list[float]) -> rs.PatrolGraph:
    """Each attack time becomes a range that begins at this share of it."""
    edited = graph.to_networkx()
    for target, share in zip(graph.targets, shares, strict=True):
        longest = edited.nodes[target]["attack_time"]
        edited.nodes[target]["attack_time"] = (max(1, int(share * longest)), longest)
    return rs.PatrolGraph.from_networkx(edited)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--smoke", action="store_true", help="one tiny case, to check the script")
    parser.add_argument("--cities", action="store_true", help="solve 100 to 10,000 sites instead")
    parser.add_argument("--learning", action="store_true", help="batches and sparse spaces instead")
    options = parser.parse_args()
    if options.cities:
        columns = "Sites", "Value", "Seconds", "First checkpoint", "Peak MB", "States", "File MB"
        table(*columns, "Seconds to load and evaluate")
        for sites, seconds in (
            [(30, 1)] if options.smoke else [(100, 30), (1000, 60), (10_000, 240)]
        ):
            row(*cities.measure(sites, seconds))
        return
    cores = torch.get_num_threads()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # the evaluator does this for itself; the others get it too
    torch.manual_seed(0)
    square = torch.rand(1024, 1024)
    peak = 2 * 1024**3 / seconds_of([lambda: square @ square], 0.5)[0] / 1e9
    kernel = INSTRUCTION_SETS[INSTRUCTION_SET]
    print(f"{platform.machine()}, {kernel}, torch {torch.__version__}; matmul {peak:.0f} GFLOP/s")
    if options.learning:
        learning.run({"One floor": office(1), "18 sites": city()}, options.smoke)
        return
    if options.smoke:
        compare({"One floor, memory 1": Case(office(1), 1)}, 0.01)
        steps({"One floor, memory 1": Case(office(1), 1)}, 0.01, peak)
        return
    cases = {
        "One floor, memory 4": Case(office(1), 4),
        "Two floors, memory 4": Case(office(2), 4),
        "Two floors, memory 8": Case(office(2), 8),
        "Three floors, memory 8": Case(office(3), 8),
        "18 sites, memory 4": Case(city(), 4),
    }
    compare(cases, 1.0)
    steps(cases, 1.0, peak)
    ranges(0.5)
    scale(0.5, cores)


if __name__ == "__main__":
    main()
