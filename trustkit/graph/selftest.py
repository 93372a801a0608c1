"""A quick check of each family of an engine's kernels, on graphs whose answers are known in closed form.

The kernels that algorithms share are checked here. Each algorithm brings the checks of its own.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from io import BytesIO
from itertools import combinations
from math import comb, isclose

import numpy as np

from trustkit.engines import create_engine
from trustkit.engines.engine import Engine
from trustkit.engines.sink import PER_VERTEX, SUPPORT, Sink
from trustkit.errors import message_of
from trustkit.graph.building.executor import build
from trustkit.graph.building.memory_executor import MemoryExecutor, build_graph
from trustkit.io.read_options import ReadOptions
from trustkit.io.source import Source
from trustkit.structures.arrays import Array
from trustkit.structures.block import Block
from trustkit.structures.payload import Payload
from trustkit.structures.task import Task
from trustkit.system.thread_pool import ThreadPool

Finding = tuple[str, float, float]  # It says what was checked, what came out, and what should have.
# A check is given a clique of CLIQUE vertices beside a wheel of SPOKES, which together have TRIANGLES.
Check = Callable[[Engine, Block], Iterable[Finding]]

CLIQUE, SPOKES = 12, 40
TRIANGLES = comb(CLIQUE, 3) + SPOKES
VALUE = 0.1  # A float cannot hold it as a double does.
_LARGE_CLIQUE = 140  # It has lists of every class of length.
_SPREAD_IDS = 1 << 15
_PAST_HUBS = 1 << 17


def _clique_and_wheel(engine: Engine, size: int) -> Block:
    """Reads the graph from text, with a loop and a repeat."""
    rim = [(-1 - k, -1 - (k + 1) % SPOKES) for k in range(SPOKES)]
    edges = [*combinations(range(size), 2), *rim, *((a, size) for a, _ in rim), (0, 0), (1, 0)]
    text = BytesIO("".join(f"{a} {b}\n" for a, b in edges).encode())
    return build_graph(engine, Source.of(text, ReadOptions("edgelist"))).block


def check_sink(
    engine: Engine, block: Block, sink: Sink, values: Array | None, per_triangle: float
) -> Iterator[Finding]:
    """Checks a sink by each method, on values that make every triangle add the same amount to its outputs."""
    for method in ("trust", "pivot"):
        if engine.has_kernel(sink, method):
            total = float(engine.intersect_whole(block, sink, method, values).sum())
            yield f"{sink.name} by {method}", total, per_triangle * TRIANGLES


def _counts(engine: Engine, small: Block) -> Iterator[Finding]:
    block, triangles = _clique_and_wheel(engine, _LARGE_CLIQUE), comb(_LARGE_CLIQUE, 3) + SPOKES
    for method in ("trust", "pivot"):
        yield method, engine.count(Task.whole(block), method), triangles
    # As they are, the clique's vertices are all hubs, and never reach the pivot's hash tables.
    offsets = engine.xp.concatenate([engine.xp.zeros(_PAST_HUBS, dtype=np.int64), block.offsets])
    yield "pivot without hubs", engine.count(Task.whole(Block(offsets, block.ids + _PAST_HUBS)), "pivot"), triangles
    for sink in (SUPPORT, PER_VERTEX):
        yield from check_sink(engine, small, sink, None, 3)


def _ranks(engine: Engine, small: Block) -> Iterator[Finding]:
    """Ranks a ring whose ids are far apart, for which an engine may look for a better order than the degrees'."""
    ring = (np.arange(1, 2 * SPOKES + 1) // 2 % SPOKES * 17 % SPOKES * (_SPREAD_IDS // SPOKES)).astype(np.int32)
    chunks, degrees = [engine.to_device(ring)], engine.zeros(_SPREAD_IDS, np.uint32)
    engine.add_degrees(chunks, degrees)
    engine.keep_locality(chunks, degrees)
    yield "ranking", engine.rank(degrees).connected, SPOKES


def _merges(engine: Engine, small: Block) -> Iterator[Finding]:
    source = Source.of(np.array([(0, 1, VALUE), (1, 0, 3 * VALUE)]), ReadOptions("edgelist", weight="2"))
    for merge, expected in (("min", VALUE), ("max", 3 * VALUE), ("sum", 4 * VALUE)):
        cells = build(MemoryExecutor(engine, source, 1, Payload(False, "2", merge)))[0].host_block((0, 0)).payload
        assert cells is not None
        yield f"the {merge} of two values", float(cells[0, 0, 0]), expected


def engine_failure(engine: Engine, own_checks: Check) -> str | None:
    """Returns what went wrong, or None."""
    try:
        with engine.session():
            block = _clique_and_wheel(engine, CLIQUE)
            findings = [finding for check in (_counts, _ranks, _merges, own_checks) for finding in check(engine, block)]
    except Exception as problem:  # A broken installation can raise anything.
        return f"{type(problem).__name__}: {message_of(problem)}"
    wrong = (finding for finding in findings if not isclose(finding[1], finding[2], rel_tol=1e-11))
    return "; ".join(f"{name} gave {found:,}, not {expected:,}" for name, found, expected in wrong) or None


@cache
def gpu_failure(own_checks: Check) -> str | None:
    try:
        return engine_failure(create_engine("gpu", ThreadPool(1)), own_checks)
    except Exception as problem:
        return f"{type(problem).__name__}: {message_of(problem)}"
