"""Runs one case on each graph, as a process of its own. It is given a Job in JSON."""

import json
import os
import sys
from collections.abc import Mapping
from threading import Thread
from typing import NamedTuple

import numpy as np

from trustkit.algorithms.algorithm import all_families
from trustkit.bench.card.cases import Case
from trustkit.bench.card.comparison import Sample, disagreement
from trustkit.bench.trial import Rows
from trustkit.engines import create_engine
from trustkit.graph.selftest import engine_failure
from trustkit.system.thread_pool import ThreadPool

WRONG = 3  # The process ends with this status where an answer differs.
# Its graphs are made to reach kernels that a small generated graph would not.
SELF_TEST = Case("self-test", {})


class Job(NamedTuple):
    case: Case
    graphs: Mapping[str, str]  # Each source has the file that holds its rows.
    engine: str
    repeats: int
    is_sanitized: bool


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def _prepare_for_sanitizer() -> None:
    """Turns the pools off. Within one, an access past an array's end is an access to the pool, and goes unseen."""
    sys.modules.update(dict.fromkeys(("cudf", "rmm")))  # type: ignore[arg-type]
    import cupy

    from trustkit.engines.gpu import cuda

    cupy.cuda.set_allocator(None)
    cuda.COMPILE_OPTIONS += ("--generate-line-info",)  # type: ignore[assignment]


def _first_fault(job: Job) -> str | None:
    if (case := Case(*job.case)) == SELF_TEST:
        return engine_failure(create_engine(job.engine, ThreadPool(2)), all_families())
    for source, rows in job.graphs.items():
        print(f"on {source}:", flush=True)  # After a crash or a hang, the last of these says where.
        if found := disagreement(case, Sample(source, np.stack(Rows.load(rows)[:2])), job.engine, job.repeats):
            return found
    return None


def main(job: Job) -> int:
    Thread(target=_end_with_parent, daemon=True).start()
    if job.is_sanitized and job.engine == "gpu":
        _prepare_for_sanitizer()
    if fault := _first_fault(job):
        print(fault)
    return WRONG if fault else 0


if __name__ == "__main__":
    sys.exit(main(Job(*json.loads(sys.argv[1]))))
