"""Runs one case on each graph, as a process of its own. It is given a Job in JSON."""

import json
import sys
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from trustkit.bench.card.cases import Case
from trustkit.bench.card.comparison import Sample, disagreement

WRONG = 3  # The process ends with this status where an answer differs.


class Job(NamedTuple):
    case: Case
    graphs: Mapping[str, str]  # Each source has the file that holds its rows.
    engine: str
    repeats: int
    has_pools: bool


def main(job: Job) -> int:
    if not job.has_pools and job.engine == "gpu":
        # Within a pool, an access past an array's end is an access to the pool, and no sanitizer sees it.
        sys.modules.update(dict.fromkeys(("cudf", "rmm")))  # type: ignore[arg-type]
        import cupy

        cupy.cuda.set_allocator(None)
    for source, rows in job.graphs.items():
        print(f"on {source}:", flush=True)  # After a crash or a hang, the last of these says where.
        if found := disagreement(Case(*job.case), Sample(source, np.load(rows)), job.engine, job.repeats):
            print(found)
            return WRONG
    return 0


if __name__ == "__main__":
    sys.exit(main(Job(*json.loads(sys.argv[1]))))
