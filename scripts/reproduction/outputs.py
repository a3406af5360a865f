"""An experiment's table and plot."""

import io
from pathlib import Path

from matplotlib.figure import Figure

from regstar_torch._base import write_text

from . import published
from .experiments import Cell, Summary

_COLUMNS = (
    "graph,memory,method,runs,best,mean,close (%),iterations,time (s),published best,published mean"
)
_COLOURS = {"N1": "#2156a0", "Np": "#8e44ad", "baseline": "#b35806", "default": "#0a8f5a"}


def write_tables(results: dict[Cell, Summary], stem: Path) -> str:
    """Writes CSV and Markdown, and returns the Markdown."""
    rows = [_COLUMNS.split(",")]
    for cell, found in results.items():
        runs = 1 if cell.method == "default" else cell.effort
        row = cell.graph, cell.memory, cell.method, runs, f"{found.best:.2f}", f"{found.mean:.2f}"
        row += f"{found.close:.0f}", f"{found.iterations:.0f}", f"{found.seconds:.3f}"
        row += (
            published.best(cell.graph, cell.memory),
            published.MEAN.get((cell.graph, cell.memory), ""),
        )
        rows.append(list(map(str, row)))
    write_text(stem.with_suffix(".csv"), "".join(",".join(row) + "\n" for row in rows))
    rows.insert(1, ["---"] * len(rows[0]))
    markdown = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    write_text(stem.with_suffix(".md"), markdown)
    return markdown


def write_plot(results: dict[Cell, Summary], stem: Path) -> None:
    places = list(dict.fromkeys((cell.graph, cell.memory) for cell in results))
    figure = Figure(figsize=(max(6, 0.33 * len(places) + 2), 6.5), layout="constrained")
    values, times = figure.subplots(2, sharex=True)
    bests = [published.best(*place) for place in places]
    values.plot(bests, "k_", markersize=14, label="published")
    for method in dict.fromkeys(cell.method for cell in results):
        found = [summary for cell, summary in results.items() if cell.method == method]
        style = {"marker": "o", "linestyle": "", "color": _COLOURS[method], "alpha": 0.8}
        values.plot([summary.best for summary in found], label=method, **style)
        if method != "default":  # its time is just its limit
            times.plot([summary.seconds for summary in found], **style)
    values.set(title=stem.name.capitalize(), ylabel="Best value")
    times.set(ylabel="Seconds for one run", yscale="log", xlim=(-0.6, len(places) - 0.4))
    times.set_xticks(range(len(places)), [f"{graph}, m={m}" for graph, m in places], rotation=90)
    for axes in (values, times):
        axes.grid(alpha=0.3)
    values.legend(loc="upper left", bbox_to_anchor=(1, 1))
    svg = io.StringIO()
    figure.savefig(svg, format="svg")
    write_text(stem.with_suffix(".svg"), svg.getvalue())
