"""Draws the README's chart from the report of `counting.py peers`. Usage: REPORT.json... CHART.svg."""

import json
import sys
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from trustkit.bench.harness import fastest
from trustkit.bench.report import OURS, PEERS, seconds
from trustkit.bench.results import GraphResults

NAMES = {"trustkit": "trustkit", "graphblas": "GraphBLAS", "networkit": "NetworKit", "igraph": "igraph"}

if __name__ == "__main__":
    reports = [json.loads(Path(path).read_text()) for path in sys.argv[1:-1]]
    graphs = {graph["name"]: graph for report in reports for graph in report["graphs"]}.values()  # the last wins
    matplotlib.rcParams.update({"svg.fonttype": "none", "font.size": 10})
    figure = Figure(figsize=(9, 2), layout="constrained")
    figure.suptitle("Count on a built graph, on the CPU; each library's best variant", x=0.01, ha="left", size=10)
    for axes, graph in zip(figure.subplots(1, len(graphs)), graphs, strict=True):
        times = {}
        for family, name in NAMES.items():
            own: GraphResults = {"results": [row for row in graph["results"] if row["family"] == family]}
            if best := fastest(own, family == "trustkit"):
                times[name] = best["count_seconds"]["median"]
        bars = axes.barh(list(times), list(times.values()), color=[OURS] + [PEERS] * (len(times) - 1))
        axes.bar_label(bars, [seconds(time) for time in times.values()], padding=3)
        axes.set(title=graph["name"], xticks=[], xlim=(0, 1.4 * max(times.values())))
        axes.invert_yaxis()
        axes.tick_params(length=0)
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    figure.savefig(sys.argv[-1], format="svg", metadata={"Date": None, "Creator": None})
