"""A quick check that an engine counts correctly, on a graph whose answer is known in closed form."""

from functools import cache
from itertools import combinations
from math import comb

import numpy as np

from trustkit.building.memory import build_graph
from trustkit.engines import create_engine
from trustkit.engines.base import Engine
from trustkit.graph import Block, Task
from trustkit.io.reading import ReadOptions
from trustkit.io.source import Source
from trustkit.threads import ThreadPool

_CLIQUE, _SPOKES = 140, 300  # the clique has rows of every class, and the wheel has tiny ones
_PAST_HUBS = 1 << 17


def engine_failure(engine: Engine) -> str | None:
    """What went wrong, or None."""
    rim = [(-1 - k, -1 - (k + 1) % _SPOKES) for k in range(_SPOKES)]
    edges = np.array([*combinations(range(_CLIQUE), 2), *rim, *((a, _CLIQUE) for a, _ in rim), (0, 0), (1, 0)])
    expected = comb(_CLIQUE, 3) + _SPOKES
    try:
        with engine.session():
            block = build_graph(engine, Source.of(edges, ReadOptions())).block
            counts = {method: engine.count(Task.whole(block), method) for method in ("trust", "pivot")}
            # As they are, the clique's vertices are all hubs, and never reach the pivot's hash tables.
            offsets = engine.xp.concatenate([engine.xp.zeros(_PAST_HUBS, dtype=np.int64), block.offsets])
            counts["pivot without hubs"] = engine.count(Task.whole(Block(offsets, block.ids + _PAST_HUBS)), "pivot")
    except Exception as problem:  # a broken installation can raise anything
        return f"{type(problem).__name__}: {problem}"
    return "; ".join(f"{method} gave {n:,}, not {expected:,}" for method, n in counts.items() if n != expected) or None


@cache
def gpu_failure() -> str | None:
    try:
        return engine_failure(create_engine("gpu", ThreadPool(1)))
    except Exception as problem:
        return f"{type(problem).__name__}: {problem}"
