"""Memory limits, the balance of a partition, and more workers."""

import heapq
import json
from argparse import Namespace

from common import TRUSTKIT, against, generated, print_table, require_equal, run_parts

import trustkit
from trustkit.arrays import NUMPY
from trustkit.bench.processes import time_commands
from trustkit.bench.report import seconds
from trustkit.building.memory import split_graph
from trustkit.graph import Task, row_of_each_entry
from trustkit.machine import format_size
from trustkit.tasks import task_ids


def memory(arguments: Namespace) -> None:
    rows = []
    for spec, limit, repeats in (("rmat:20", "200MB", 3), ("rmat:23", "600MB", 1)):
        count = [*TRUSTKIT, "count", generated(spec), "--engine", "cpu"]
        free, bounded = time_commands({"free": count, "bounded": [*count, "--memory-limit", limit]}, repeats).values()
        require_equal(free.output, bounded.output)
        peaks = format_size(bounded.peak_bytes), format_size(free.peak_bytes)
        rows.append(
            [spec, limit, *peaks, seconds(bounded.seconds), against(bounded.seconds / free.seconds, 4, at_most=True)]
        )
    print_table(["Text file", "Limit", "Peak", "Unbounded peak", "Time", "Against unbounded"], rows)


def _probes(task: Task) -> int:
    """The lookups that TRUST makes."""
    u = row_of_each_entry(NUMPY, task.walk)
    working = (u % task.splits == task.split) & (task.table.lengths()[u] > 0)
    return int(task.scan.lengths()[task.walk.ids[working]].sum())


def _makespan(work: list[int], workers: int) -> int:
    """Each task, in order, goes to the first worker that is free."""
    loads = [0] * workers
    for probes in work:
        heapq.heapreplace(loads, loads[0] + probes)
    return max(loads)


def balance(arguments: Namespace) -> None:
    graph = trustkit.load("rmat:22", engine="cpu")
    partition = split_graph(graph, 8)
    tasks = task_ids(partition.entries, 2)
    results = [
        found for _, found in partition.run(tasks, lambda engine, task: (_probes(task), engine.count(task, "pivot")))
    ]
    require_equal(sum(count for _, count in results), trustkit.count_triangles(graph))
    work, space = [probes for probes, _ in results], [block.nbytes for block in partition.blocks]
    ratios = [f"{max(sizes) / min(sizes):.3f}" for sizes in (work, space)]
    print_table(
        ["Imbalance", "Tasks", "Work (probes)", "Space (block bytes)"], [["rmat:22, n = 8, m = 2", len(tasks), *ratios]]
    )
    counts = (1, 2, 8, 32, 128, 512, 1024)
    speedups = [f"{sum(work) / _makespan(work, workers):.1f}" for workers in counts]
    print_table(["Workers", *map(str, counts)], [["Projected speed-up", *speedups]])


def workers(arguments: Namespace) -> None:
    count = [
        *TRUSTKIT,
        "count",
        generated("rmat:20"),
        *["--engine", "cpu", "--threads", "1", "--partitions", "3", "--json", "--workers"],
    ]
    one, two = (json.loads(run.output) for run in time_commands({w: [*count, w] for w in "12"}, 1).values())
    require_equal(one["triangles"], two["triangles"], trustkit.count_triangles("rmat:20"))
    steps = [(step, one["seconds"][step], two["seconds"][step]) for step in one["seconds"]]
    print_table(
        ["rmat:20, n = 3", "One worker", "Two", "Speed-up"],
        [[step, seconds(a), seconds(b), f"{a / b:.2f}x"] for step, a, b in steps],
    )


if __name__ == "__main__":
    run_parts(__doc__, [memory, balance, workers])
