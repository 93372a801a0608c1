"""Memory limits, the balance of a partition, and more threads and workers."""

import heapq
import json
import time
from argparse import Namespace
from statistics import median

import psutil
from common import TRUSTKIT, count_command, generated, print_table, ratio, require_equal, run_parts

import trustkit
from trustkit.bench.processes import time_commands
from trustkit.bench.report import seconds
from trustkit.graph.building.memory_executor import split_graph
from trustkit.graph.tasks import Tasks
from trustkit.structures.arrays import NUMPY
from trustkit.structures.block import entry_owners
from trustkit.structures.task import Task
from trustkit.system.machine import format_size


def memory(arguments: Namespace) -> None:
    rows = []
    for spec, limit, repeats in (("rmat:20", "200MB", 3), ("rmat:23", "600MB", 1)):
        count = count_command(generated(spec))
        free, bounded = time_commands({"free": count, "bounded": [*count, "--memory-limit", limit]}, repeats).values()
        require_equal(free.output, bounded.output)
        peaks = format_size(bounded.peak_bytes), format_size(free.peak_bytes)
        rows.append([spec, limit, *peaks, seconds(bounded.seconds), ratio(bounded.seconds, free.seconds)])
    print_table(["Text file", "Limit", "Peak", "Unbounded peak", "Time", "Against unbounded"], rows)


def _probes(task: Task) -> int:
    """The lookups that TRUST makes."""
    u = entry_owners(NUMPY, task.walk)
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
    tasks = Tasks(partition.entries, 2)
    results = [
        found for _, found in partition.run(tasks, lambda engine, task: (_probes(task), engine.count(task, "pivot")))
    ]
    require_equal(sum(count for _, count in results), trustkit.count_triangles(graph))
    work, space = [probes for probes, _ in results], [block.nbytes for block in partition.blocks.values()]
    ratios = [f"{max(sizes) / min(sizes):.3f}" for sizes in (work, space)]
    print_table(
        ["Imbalance", "Tasks", "Work (probes)", "Space (block bytes)"], [["rmat:22, n = 8, m = 2", len(tasks), *ratios]]
    )
    counts = (1, 2, 8, 32, 128, 512, 1024)
    speedups = [f"{sum(work) / _makespan(work, workers):.1f}" for workers in counts]
    print_table(["Workers", *map(str, counts)], [["Projected speed-up", *speedups]])


def serial(arguments: Namespace) -> None:
    """With two threads on two free CPUs, one CPU stands idle for as long as the work is not shared out.

    The system's count of idle time leaves out the time that a virtual machine's host takes away.
    """
    path = generated("rmat:22")
    trustkit.count_triangles(generated("rmat:6"))  # for the imports
    started = time.perf_counter()
    answer = trustkit.count_triangles(path, engine="cpu", threads=1)
    alone, idle_times = time.perf_counter() - started, []
    for _ in range(arguments.repeats):
        before, started = psutil.cpu_times().idle, time.perf_counter()
        require_equal(answer, trustkit.count_triangles(path, engine="cpu", threads=2))
        unused = (psutil.cpu_count() - 2) * (time.perf_counter() - started)  # Any further CPUs are idle throughout.
        idle_times.append(psutil.cpu_times().idle - before - unused)
    idle = median(idle_times)
    row = ["rmat:22 text", seconds(idle), seconds(alone), f"{idle / alone:.1%}"]
    print_table(["Two threads", "One CPU idle", "A one-thread run", "Share"], [row])


def threads(arguments: Namespace) -> None:
    stats = [*TRUSTKIT, "stats", generated("rmat:22"), "--engine", "cpu", "--json", "--threads"]
    runs = time_commands({count: [*stats, count] for count in ("2", "64")}, 1)
    require_equal(*(json.loads(run.output)["triangles"] for run in runs.values()))
    print_table(
        ["Threads, stats of rmat:22", "Peak"], [[count, format_size(run.peak_bytes)] for count, run in runs.items()]
    )


def workers(arguments: Namespace) -> None:
    """Each run starts its own cluster, so the workers are cold. The phases of its JSON leave that start out."""
    count = count_command(generated("rmat:22"), "--json")
    runs = [
        time_commands({"process": count, "workers": [*count, "--workers", "2"]}, 1) for _ in range(arguments.repeats)
    ]
    answers = {name: [json.loads(run[name].output) for run in runs] for name in runs[0]}
    require_equal(*(answer["triangles"] for each in answers.values() for answer in each))
    phases = (
        median(sum(answer["seconds"][phase] for phase in ("read", "prepare", "count")) for answer in each)
        for each in answers.values()
    )
    whole = (median(run[name].seconds for run in runs) for name in answers)
    times = {"Reading, preparing and counting": phases, "Whole process": whole}
    rows = [[title, seconds(one), seconds(two), ratio(two, one)] for title, (one, two) in times.items()]
    print_table(["rmat:22 text", "Two threads", "Two workers", "Times as long"], rows)


if __name__ == "__main__":
    run_parts(__doc__, [memory, balance, serial, threads, workers])
