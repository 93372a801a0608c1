"""Draws the README's chart from the report of `counting.py peers`. Usage: REPORT.json... CHART.svg."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path

from trustkit.bench.harness import fastest_peer, our_default
from trustkit.bench.results import GraphResults


def draw_headline(graphs: Iterable[GraphResults], path: Path) -> None:
    """With the weakest case first. The last graph of a name wins."""
    import matplotlib
    from matplotlib.figure import Figure

    ratios = {}
    for graph in graphs:
        if (ours := our_default(graph)) and (peer := fastest_peer(graph)):
            ratios[graph["name"]] = peer["count_seconds"]["median"] / ours["count_seconds"]["median"]
    names = sorted(ratios, key=ratios.__getitem__)
    figure = Figure(figsize=(7, 2.8), layout="constrained")
    axes = figure.subplots()
    axes.bar_label(axes.barh(names, [ratios[name] for name in names]), fmt="%.1fx", padding=3)
    axes.set_title("Count on a built graph, on the CPU: times as fast as the fastest peer", fontsize=10)
    axes.invert_yaxis()
    axes.set_xticks([])
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "headline"}):
        figure.savefig(path, format="svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    reports = [json.loads(Path(path).read_text()) for path in sys.argv[1:-1]]
    draw_headline((graph for report in reports for graph in report["graphs"]), Path(sys.argv[-1]))
