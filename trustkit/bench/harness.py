"""Runs contenders on graphs, and gathers what report.json holds."""

from __future__ import annotations

import platform
import re
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from time import perf_counter

import numpy as np

from trustkit.bench import bandwidth
from trustkit.bench.analytics import ANALYTICS
from trustkit.bench.contenders import USUAL_K, Contender
from trustkit.bench.results import ContenderRow, GraphResults, Results, Spread, Step, TrialRun
from trustkit.bench.settings import Settings
from trustkit.bench.suites import Subject
from trustkit.bench.trial import Rows, run_trial
from trustkit.engines import create_engine
from trustkit.engines.cpu import simd_path
from trustkit.engines.engine import Engine
from trustkit.engines.gpu.status import probe_gpu
from trustkit.engines.timeline import FRACTIONS, SOURCES, TARGETS, WHOLES
from trustkit.errors import TrustkitError, UsageError
from trustkit.graph.building import steps
from trustkit.graph.building.buffers import drained
from trustkit.graph.building.memory_executor import build_graph, read_dense
from trustkit.graph.events.log import part_of
from trustkit.io.read_options import ReadOptions
from trustkit.io.reading import InputPass
from trustkit.io.source import Source
from trustkit.structures.times import WHOLE, Window
from trustkit.system import machine, progress
from trustkit.system.thread_pool import ThreadPool
from trustkit.tools.diagnosis import installed_versions
from trustkit.tools.generators import generator_or
from trustkit.wording import flag

# The rows of the method auto, those on a GPU first.
_DEFAULTS = ("trustkit gpu, auto", "trustkit gpu, per vertex", "trustkit gpu", "trustkit cpu, auto", "trustkit cpu")


def select_contenders(peers: Sequence[str] | None, settings: Settings) -> list[Contender]:
    contenders = ANALYTICS[settings.analytic].contenders
    families = dict.fromkeys(contender.family for contender in contenders)
    if unknown := {peer.lower() for peer in peers or ()} - families.keys():
        raise UsageError(f"{flag('peers', spelled='--peer')} takes {', '.join(families)}, not {min(unknown)!r}")
    wanted = {"trustkit", *(peer.lower() for peer in peers or families)}
    has_cluster = bool(settings.workers or settings.scheduler)
    return [each for each in contenders if each.family in wanted and (has_cluster or not each.needs_cluster)]


def describe_machine() -> dict[str, str | float | None]:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    gpu = probe_gpu()
    return {
        "processor": processor,
        "cpus": machine.usable_cpus(),
        "simd": simd_path(),
        "memory_bytes": machine.kernel_bytes("/proc/meminfo", "MemTotal"),
        "gpu": gpu.summary if gpu.usable else None,
        "gpu_bytes_per_second": bandwidth.bytes_per_second() if gpu.usable else None,
        "system": f"{platform.system()} {platform.machine()}",
    }


def _obstacle(contender: Contender, rows: int) -> str | None:
    if find_spec(contender.module) is None:
        return f"{contender.module} is not installed"
    if contender.needs_gpu and not (gpu := probe_gpu()).usable:
        return gpu.summary
    if contender.most_rows and rows > contender.most_rows:
        return f"it is run only on graphs of up to {contender.most_rows:,} rows"
    return None


def _spread(values: list[float]) -> Spread:
    return {"median": median(values), "min": min(values), "max": max(values)}


def _row(contender: Contender, samples: list[TrialRun], ending: str, edges: int) -> ContenderRow:
    answers = sorted({int(sample["answer"]) for sample in samples})
    row: ContenderRow = {"name": contender.name, "family": contender.family, "answers": answers}
    row["like_for_like"] = contender.like_for_like
    if not (timed := [sample for sample in samples if not sample["warm_up"]]):
        return {**row, "status": "not run", "reason": ending}
    count = _spread([sample["count"] for sample in timed])
    if kernels := [seconds for sample in timed if (seconds := sample["kernels"]) is not None]:
        row["kernel_seconds"] = _spread(kernels)
    return {
        **row,
        "status": "ok",
        "remark": "; ".join(filter(None, (contender.remark, timed[-1]["remark"], ending and f"then {ending}"))),
        "runs": len(timed),
        "build_seconds": _spread([sample["build"] for sample in timed]),
        "count_seconds": count,
        "total_seconds": _spread([sample["build"] + sample["count"] for sample in timed]),
        "edges_per_second": edges / count["median"],
        "peak_host_bytes": timed[-1]["host_bytes"],
        "peak_device_bytes": timed[-1]["device_bytes"],
    }


def _dense_rows(engine: Engine, source: Source) -> Rows:
    """Returns the rows with gap-free ids, in the order of the user's where those are dense."""
    reading = InputPass(source.options, engine.pool)
    chunks, numbering = read_dense(engine, source.chunks(reading), reading)
    dense = np.cumsum(steps.count_degrees(engine, [chunks], numbering.size)[0] > 0, dtype=np.int32) - 1
    pairs = np.concatenate([np.empty(0, np.int32), *(dense[chunk.pairs] for chunk in drained(chunks))])
    return Rows(pairs[0::2], pairs[1::2])


def _events(engine: Engine, source: Source, window: Window) -> Rows:
    """Returns the events in order, at whole ticks from 0. Ties are moved apart, as each peer orders them its way."""
    events = build_graph(engine, source).events
    assert events is not None
    window.require_unit_of(events.clock, events.report.time)
    columns, step = part_of(events.ordered, 0, len(events)), WHOLE // 10 ** max(events.clock.digits, 0)
    ticks = (columns[WHOLES] - columns[WHOLES][:1]) * (WHOLE // step) + columns.get(FRACTIONS, 0) // step
    times = np.maximum.accumulate(ticks - (places := np.arange(len(ticks)))) + places
    return Rows(columns[SOURCES], columns[TARGETS], times, window.parts // step)


def export(subject: Subject, path: Path, settings: Settings) -> GraphResults:
    """Saves the rows for the contenders, and describes the graph."""
    engine, started = create_engine("cpu", ThreadPool(settings.threads)), perf_counter()
    source = Source.of(generator_or(subject.source), ReadOptions() if subject.published else settings.run.read)
    rows = _events(engine, source, settings.run.window) if settings.run.window else _dense_rows(engine, source)
    seconds = perf_counter() - started
    rows.save(path)
    graph = build_graph(engine, Source.of((rows.sources, rows.targets), ReadOptions()))
    return {
        "rows": len(rows.sources),
        "vertices": graph.report.vertices,
        "edges": graph.report.edges,
        "wedges": int(engine.count_ids(graph.block) @ graph.block.lengths()),
        "read_seconds": seconds,
    }


def measure(subject: Subject, contenders: Sequence[Contender], settings: Settings) -> GraphResults:
    about: GraphResults = {"name": subject.name, "published": subject.published}
    analytic = ANALYTICS[settings.analytic]
    is_count = analytic.answer == "triangles"
    if settings.analytic != "count":
        about |= {"result": analytic.result.replace("k-", f"{settings.k or USUAL_K}-"), "answer": analytic.answer}
    if subject.source is None:
        return {**about, "status": "not run", "reason": subject.absence, "results": [], "agreed": True}
    with tempfile.TemporaryDirectory() as folder:
        edges = Path(folder, "edges.npz")
        graph, rows = export(subject, edges, settings), []
        busy = machine.busy_share()
        for contender in contenders:
            progress.begin(f"{subject.name}: {contender.name}")
            obstacle = _obstacle(contender, graph["rows"])
            samples, ending = ([], obstacle) if obstacle else run_trial(contender, edges, graph["vertices"], settings)
            rows.append(_row(contender, samples, ending, graph["edges"]))
    graph["busy_share"] = max(busy, machine.busy_share())
    answers = {answer for row in rows for answer in row["answers"]}
    answers |= {int(subject.published["triangles"] or 0)} if subject.published and is_count else set()
    triangles = next(iter(answers)) if len(answers) == 1 and is_count else None
    return {**about, **graph, "status": "ok", "triangles": triangles, "agreed": len(answers) <= 1, "results": rows}


def run_benchmark(subjects: Sequence[Subject], contenders: Sequence[Contender], settings: Settings) -> Results:
    return {
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        "machine": describe_machine(),
        "versions": installed_versions(),
        "settings": {key: getattr(settings, key) for key in ("threads", "repeats", "time_limit", "workers")},
        "graphs": [measure(subject, contenders, settings) for subject in subjects],
    }


def check_agreement(results: Results) -> None:
    for graph in results["graphs"]:
        if not graph["agreed"]:
            found = [f"{row['name']} {row['answers']}" for row in graph["results"] if row["answers"]]
            found += [f"published {graph['published']['triangles']}"] if graph["published"] else []
            raise TrustkitError(f"the counts for {graph['name']} do not agree: {'; '.join(found)}")
        if graph["status"] == "ok" and not measured(graph):
            raise TrustkitError(f"nothing could be measured on {graph['name']}; the report gives the reasons")


def measured(graph: GraphResults, like_for_like: bool | None = None) -> list[ContenderRow]:
    rows = (row for row in graph["results"] if row["status"] == "ok")
    return [row for row in rows if like_for_like in (None, row.get("like_for_like", False))]


def our_default(graph: GraphResults, like_for_like: bool | None = None) -> ContenderRow | None:
    """Returns the row that speaks for trustkit. It is settled in advance, and never chosen by its time."""
    by_name = {row["name"]: row for row in measured(graph, like_for_like)}
    return next((by_name[name] for name in _DEFAULTS if name in by_name), None)


def fastest_peer(
    graph: GraphResults, step: Step = "count_seconds", like_for_like: bool | None = None
) -> ContenderRow | None:
    peers = (row for row in measured(graph, like_for_like) if row["family"] != "trustkit")
    return min(peers, key=lambda row: row[step]["median"], default=None)
