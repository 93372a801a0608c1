"""A quick check that an engine counts correctly, on a graph whose answer is known in closed form."""

from functools import cache
from itertools import combinations
from math import comb

import numpy as np

from trustkit.engines.base import Engine
from trustkit.graph import Task
from trustkit.io.edges import ReadOptions
from trustkit.io.source import Source
from trustkit.machine import Crew

_CLIQUE, _SPOKES = 110, 300  # the clique has rows in both of TRUST's classes, and the wheel has light ones


def engine_failure(engine: Engine) -> str | None:
    """What went wrong, or None."""
    rim = [(-1 - k, -1 - (k + 1) % _SPOKES) for k in range(_SPOKES)]
    edges = np.array([*combinations(range(_CLIQUE), 2), *rim, *((a, _CLIQUE) for a, _ in rim), (0, 0), (1, 0)])
    expected = comb(_CLIQUE, 3) + _SPOKES
    try:
        with engine.session():
            task = Task.whole(engine.prepare(Source.of(edges, ReadOptions())).block)
            counts = {method: engine.count(task, method) for method in ("trust", "pivot")}
    except Exception as problem:  # a broken installation can raise anything
        return f"{type(problem).__name__}: {problem}"
    return "; ".join(f"{method} gave {n:,}, not {expected:,}" for method, n in counts.items() if n != expected) or None


@cache
def gpu_failure() -> str | None:
    from trustkit.engines import create_engine

    try:
        return engine_failure(create_engine("gpu", Crew(1)))
    except Exception as problem:
        return f"{type(problem).__name__}: {problem}"
