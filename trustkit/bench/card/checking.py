"""The stages check and sanitize. Each case's verdict is added to a file of JSON lines as soon as it is known."""

import json
import re
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from trustkit.bench.card.cases import Case, all_cases
from trustkit.bench.card.isolation import run_apart, under_sanitizer
from trustkit.bench.card.one_case import Job
from trustkit.bench.card.request import Request
from trustkit.bench.harness import export
from trustkit.bench.settings import Settings
from trustkit.bench.suites import gather
from trustkit.engines import gpu_status
from trustkit.engines.traits import CUPY_ALONE
from trustkit.errors import EngineError, UsageError, printable
from trustkit.system.machine import usable_cpus

# The first has hubs, and the others have enough vertices for the build to look for locality.
_CHECKED_GRAPHS = ("rmat:13", "random:15", "grid3d:33")
_SANITIZED_GRAPHS = ("rmat:8",)


def _cases(request: Request) -> list[Case]:
    """Puts the plainest first, so that a stage that is cut short has met every analysis."""
    if not (cases := [case for name, case in all_cases().items() if re.search(request.only, name)]):
        raise UsageError(f"no case matches {request.only!r}")
    return sorted(cases, key=lambda case: (len(case.keywords.keys() - {"add"}), case.form != "frame"))


def _exported(graphs: Sequence[str], folder: str) -> dict[str, str]:
    paths = {graph: Path(folder, f"{at}.npy") for at, graph in enumerate(graphs)}
    for subject, path in zip(gather(list(paths), None, None, False), paths.values(), strict=True):
        export(subject, path, Settings(usable_cpus()))
    return {graph: str(path) for graph, path in paths.items()}


def _passed_before(path: Path, request: Request) -> list[str]:
    lines = path.read_text().splitlines(keepends=True) if request.resumes and path.exists() else []
    return [line for line in lines if line.endswith("\n") and json.loads(line)["status"] == "ok"]


def _run_stage(
    stage: str, request: Request, graphs: Sequence[str], wrappers: Mapping[str, Sequence[str]], has_pools: bool
) -> bool:
    """Runs each case under each wrapper, and tells whether all passed."""
    path, gpu, failed = request.output / f"{stage}.jsonl", gpu_status(), 0
    kept = _passed_before(path, request)
    done = {json.loads(line)["case"] for line in kept}
    ran_on = gpu.summary.replace(gpu.libraries, gpu.libraries if has_pools else CUPY_ALONE)
    runs = {f"{prefix}{case.name}": (case, wrapper) for case in _cases(request) for prefix, wrapper in wrappers.items()}
    with tempfile.TemporaryDirectory() as folder, path.open("w") as results, ThreadPoolExecutor(request.jobs) as pool:
        print(*kept, sep="", end="", file=results, flush=True)
        settings = _exported(graphs, folder), request.engine, request.repeats if has_pools else 1, has_pools
        waiting = {
            pool.submit(run_apart, Job(case, *settings), request.time_limit, wrapper): name
            for name, (case, wrapper) in runs.items()
            if name not in done
        }
        try:
            for future in as_completed(waiting):
                verdict, name = future.result(), waiting[future]
                about = {"on": ran_on if request.engine == "gpu" else request.engine, "graphs": list(graphs)}
                print(json.dumps({"case": name, **verdict._asdict(), **about}), file=results, flush=True)
                print(printable(f"{verdict.status:<8}{name}\n{verdict.detail}".strip(), keep="\n"), flush=True)
                failed += verdict.status != "ok"
        finally:
            pool.shutdown(cancel_futures=True)
    print(f"{stage}: {len(runs) - failed:,} of {len(runs):,} cases passed; see {path}", flush=True)
    return not failed


def check(request: Request) -> bool:
    graphs = *(request.generated or _CHECKED_GRAPHS), *request.files
    return _run_stage("check", request, graphs, {"": ()}, has_pools=True)


def sanitize(request: Request) -> bool:
    if not shutil.which(under_sanitizer("memcheck")[0]):
        raise EngineError("compute-sanitizer is not on the PATH; it comes with the CUDA toolkit")
    wrappers = {f"{tool}: ": under_sanitizer(tool) for tool in ("memcheck", "racecheck")}
    return _run_stage("sanitize", request, request.generated or _SANITIZED_GRAPHS, wrappers, has_pools=False)
