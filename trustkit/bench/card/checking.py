"""The stages check and sanitize. Each case's verdict is added to a file of JSON lines as soon as it is known."""

import json
import re
import shutil
import tempfile
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from pathlib import Path
from time import perf_counter

from trustkit.bench.card.cases import Case, all_cases
from trustkit.bench.card.isolation import SANITIZER, Verdict, lifeline, run_apart, under_sanitizer
from trustkit.bench.card.one_case import SELF_TEST, Job
from trustkit.bench.card.request import Request
from trustkit.bench.harness import export
from trustkit.bench.settings import Settings
from trustkit.bench.suites import gather
from trustkit.engines import gpu_status
from trustkit.engines.traits import CUPY_ALONE
from trustkit.errors import EngineError, UsageError, printable
from trustkit.system.machine import usable_cpus

# The first has hubs and long lists. The others have enough vertices for the build to look for locality.
_CHECKED_GRAPHS = ("rmat:14", "geometric:15", "random:15")
_SANITIZED_GRAPHS = ("rmat:9",)
_Runs = Mapping[str, tuple[Case, Sequence[str]]]  # Each name has its case, and any command that wraps it.


def chosen_cases(pattern: str) -> list[Case]:
    """Puts the plainest first, so that a stage that is cut short has met every analysis."""
    if not (cases := [case for case in (SELF_TEST, *all_cases().values()) if re.search(pattern, case.name)]):
        raise UsageError(f"no case matches {pattern!r}; --list names them")
    return sorted(cases, key=lambda case: (len(case.keywords.keys() - {"add"}), case.form != "frame"))


def _exported(graphs: Sequence[str], folder: str) -> dict[str, str]:
    paths = {graph: Path(folder, f"{at}.npz") for at, graph in enumerate(graphs)}
    for subject, path in zip(gather(list(paths)), paths.values(), strict=True):
        export(subject, path, Settings(usable_cpus()))
    return {graph: str(path) for graph, path in paths.items()}


def _passed_before(path: Path, conditions: Mapping[str, object]) -> set[str]:
    """Returns the cases whose latest verdict under these conditions was a pass."""
    verdicts = map(json.loads, path.read_text().splitlines() if path.exists() else ())
    latest = {each["case"]: each["status"] for each in verdicts if conditions.items() <= each.items()}
    return {name for name, status in latest.items() if status == "ok"}


def _verdicts(
    runs: _Runs, request: Request, graphs: Sequence[str], is_sanitized: bool
) -> Generator[tuple[str, Verdict, float], None, None]:
    """Yields each run's name, verdict and seconds, as they finish."""
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(request.jobs) as pool, lifeline() as watched:
        rows = _exported(graphs, folder)

        def run(name: str) -> tuple[str, Verdict, float]:
            (case, wrapper), started = runs[name], perf_counter()
            job = Job(case, rows, request.engine, request.repeats, is_sanitized)
            return name, run_apart(job, wrapper, request.time_limit, watched), perf_counter() - started

        try:
            yield from (future.result() for future in as_completed([pool.submit(run, name) for name in runs]))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def _run_stage(stage: str, runs: _Runs, request: Request, graphs: Sequence[str]) -> bool:
    """Tells whether all the runs passed."""
    path, gpu, is_sanitized, failed = request.output / f"{stage}.jsonl", gpu_status(), stage == "sanitize", 0
    card = gpu.summary.replace(gpu.libraries, CUPY_ALONE) if is_sanitized else gpu.summary
    ran_on = card if request.engine == "gpu" else request.engine
    conditions = {"on": ran_on, "graphs": [Path(graph).name for graph in graphs], "repeats": request.repeats}
    passed = _passed_before(path, conditions) & runs.keys() if request.resumes else set()
    left = {name: run for name, run in runs.items() if name not in passed}
    with path.open("a") as results, closing(_verdicts(left, request, graphs, is_sanitized)) as verdicts:
        for number, (name, verdict, seconds) in enumerate(verdicts, len(passed) + 1):
            line = {"case": name, **verdict._asdict(), "seconds": round(seconds, 1), **conditions}
            print(json.dumps(line), file=results, flush=True)
            told = f"{number}/{len(runs)} {verdict.status}: {name} ({seconds:.0f} s)\n{verdict.detail}"
            print(printable(told.strip(), keep="\n"), flush=True)
            failed += verdict.status != "ok"
    print(f"{stage}: {len(runs) - failed:,} of {len(runs):,} cases passed on {ran_on}; see {path}", flush=True)
    return not failed


def check(request: Request) -> bool:
    runs = {case.name: (case, ()) for case in chosen_cases(request.only)}
    return _run_stage("check", runs, request, (*(request.generated or _CHECKED_GRAPHS), *request.files))


def sanitize(request: Request) -> bool:
    if not shutil.which(SANITIZER):
        raise EngineError(f"{SANITIZER} is not on the PATH; it comes with the CUDA toolkit")
    cases, tools = chosen_cases(request.only), ("memcheck", "racecheck")
    runs = {f"{tool}: {case.name}": (case, under_sanitizer(tool)) for case in cases for tool in tools}
    return _run_stage("sanitize", runs, request._replace(repeats=1), request.generated or _SANITIZED_GRAPHS)
