"""The GPU kernels, on the emulator's counters. None of these figures is a speed."""

from argparse import Namespace
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from common import against, print_table, public_graph, run_parts

from trustkit import commands
from trustkit.analytics.evaluation import STUDIES
from trustkit.engines.gpu import modules, nvrtc
from trustkit.engines.gpu.tuning import KernelTuning

SKEWED = ("rmat:14", "facebook_combined.txt.gz", "socfb-MIT.mtx", "email-Enron.txt.gz")
SPARSE = ("grid3d:30", "random:15", "rome99.gr")


def _profile(arguments: Namespace, name: str, studies: list[str]) -> tuple[list[dict[str, Any]], str]:
    graph = name if ":" in name else public_graph(arguments, name)
    with commands.profile(graph, {"engine": "emulator"}, studies) as outcome:
        return outcome.figures["variants"], outcome.run.method


def _methods(arguments: Namespace, name: str) -> tuple[dict[str, Any], dict[str, Any], str]:
    """TRUST with its best reordering, the pivot, and what auto takes."""
    (*trust, pivot), chosen = _profile(arguments, name, ["methods"])
    return min(trust, key=lambda row: row["memory_steps"]), pivot, chosen


def methods(arguments: Namespace) -> None:
    rows, ratios = [], {}
    for name in (*SKEWED, *SPARSE):
        trust, pivot, _ = _methods(arguments, name)
        ratios[name] = trust["memory_steps"] / pivot["memory_steps"]
        steps = f"{trust['memory_steps']:,}", f"{pivot['memory_steps']:,}", f"{ratios[name]:.2f}x"
        fewer = [f"{trust[key] / pivot[key]:.2f}x" for key in ("probes", "sectors")]
        rows.append(
            [name.partition(".")[0], *steps, *fewer, f"{trust['probing_lanes']:.0%}", f"{pivot['probing_lanes']:.0%}"]
        )
    header = [
        "Graph",
        "TRUST steps",
        "Pivot steps",
        "Fewer steps",
        "Fewer probes",
        "Fewer sectors",
        "TRUST lanes",
        "Pivot lanes",
    ]
    print_table(header, rows)
    print(f"Geometric mean on the skewed graphs: {against(geometric_mean(ratios[name] for name in SKEWED), 3)}\n")


def choice(arguments: Namespace) -> None:
    """Every graph in the folder: auto's steps over the better method's. A million skewed edges take minutes."""
    rows = []
    for path in sorted(Path(public_graph(arguments, ".")).iterdir()):
        if path.name != "expected.tsv":
            trust, pivot, chosen = _methods(arguments, path.name)
            steps = {"trust": trust["memory_steps"], "pivot": pivot["memory_steps"]}
            excess = max(steps[chosen], 1) / max(min(steps.values()), 1) - 1
            rows.append([path.name, *(f"{count:,}" for count in steps.values()), chosen, f"{excess:.0%}"])
    print_table(["Graph", "TRUST steps", "Pivot steps", "auto", "Excess (bar 10%)"], rows)


def paper(arguments: Namespace) -> None:
    graphs = ("rmat:14", "facebook_combined.txt.gz", "random:15")
    studies = [study for study in STUDIES if study != "methods"]
    runs = [_profile(arguments, name, studies)[0] for name in graphs]
    for study in studies:
        rows = []
        for variants in zip(*([row for row in run if row["study"] == study] for run in runs), strict=True):
            if study == "collisions":
                cells = [f"{row['max_collision']} / {row['phi'] / 1e3:,.0f}" for row in variants]
            else:
                cells = [
                    " / ".join(f"{row[key] / 1e3:,.0f}" for key in ("memory_steps", "sectors"))
                    + f" / {row['longest_task']:,}"
                    for row in variants
                ]
            rows.append([variants[0]["variant"], *cells])
        print_table([study, *(name.partition(".")[0] for name in graphs)], rows)


def occupancy(arguments: Namespace) -> None:
    tuning, rows = KernelTuning(), []
    threads = {
        "trust<SmallRows, Count>": tuning.warp_kernel_threads,
        "trust<LargeRows, Count>": tuning.block_kernel_threads,
        "pivot<WarpItems, Count>": tuning.pivot_warp_threads,
        "pivot<BlockItems, Count>": tuning.pivot_block_threads,
        "pivot_light<Count>": tuning.pivot_warp_threads,
    }
    usage = {
        arch: {
            name: used
            for module in ("trust", "pivot")
            for name, used in nvrtc.compile_module(modules.load_module(module, tuning), arch).usage.items()
        }
        for arch in nvrtc.CHECKED_ARCHITECTURES
    }
    for name, size in threads.items():
        cells = [
            f"{used[name].registers}, {nvrtc.occupancy(used[name], size, arch):.0%}" for arch, used in usage.items()
        ]
        rows.append([f"`{name}`", size, f"{usage['sm_80'][name].shared_bytes:,}", *cells])
    print_table([f"NVRTC {nvrtc.nvrtc_version()}", "Threads", "Shared bytes", *usage], rows)


if __name__ == "__main__":
    run_parts(__doc__, [methods, choice, paper, occupancy])
