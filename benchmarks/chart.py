"""Draws the README's chart from the report of `counting.py peers`. Usage: REPORT.json... CHART.svg."""

import json
import sys
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from trustkit.bench.harness import fastest
from trustkit.bench.report import OURS

if __name__ == "__main__":
    reports = [json.loads(Path(path).read_text()) for path in sys.argv[1:-1]]
    leads = {}
    for graph in (graph for report in reports for graph in report["graphs"]):  # the last of a name wins
        ours, peer = fastest(graph, True), fastest(graph, False)
        if ours and peer:
            leads[graph["name"]] = peer["count_seconds"]["median"] / ours["count_seconds"]["median"]
    names = sorted(leads, key=leads.__getitem__)
    matplotlib.rcParams.update({"svg.fonttype": "none", "font.size": 10})
    figure = Figure(figsize=(7, 2.8), layout="constrained")
    figure.suptitle("Count on a built graph, on the CPU: times as fast as the fastest peer", x=0.01, ha="left", size=10)
    axes = figure.subplots()
    axes.bar_label(axes.barh(names, [leads[name] for name in names], color=OURS), fmt="%.1fx", padding=3)
    axes.set(xticks=[], xlim=(0, 1.12 * max(leads.values())))
    axes.tick_params(length=0)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    figure.savefig(sys.argv[-1], format="svg", metadata={"Date": None, "Creator": None})
