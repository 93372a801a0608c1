"""A quick check of each family of an engine's kernels, on graphs whose answers are known in closed form."""

from collections.abc import Callable, Iterator
from functools import cache
from io import BytesIO
from itertools import combinations
from math import comb, isclose

import numpy as np

from trustkit.analytics import formulas, listing, similarity, triads, truss
from trustkit.engines import create_engine
from trustkit.engines import sink as sinks
from trustkit.engines.engine import Engine
from trustkit.graph.building.executor import build
from trustkit.graph.building.memory_executor import MemoryExecutor, build_graph
from trustkit.io.read_options import ReadOptions
from trustkit.io.source import Source
from trustkit.structures.block import Block
from trustkit.structures.payload import Payload
from trustkit.structures.task import Task
from trustkit.system.thread_pool import ThreadPool

Finding = tuple[str, float, float]  # What was checked, what came out, and what should have.

_LARGE_CLIQUE = 140  # It has rows of every class.
_SMALL_CLIQUE = 12
_SPOKES = 40  # A wheel has tiny rows.
_PAST_HUBS = 1 << 17
_VALUE = 0.1  # A float cannot hold it as a double does.


def _clique_and_wheel(engine: Engine, size: int) -> tuple[Block, int]:
    """Returns the graph, read from text with a loop and a repeat, and its number of triangles."""
    rim = [(-1 - k, -1 - (k + 1) % _SPOKES) for k in range(_SPOKES)]
    edges = [*combinations(range(size), 2), *rim, *((a, size) for a, _ in rim), (0, 0), (1, 0)]
    text = BytesIO("".join(f"{a} {b}\n" for a, b in edges).encode())
    return build_graph(engine, Source.of(text, ReadOptions("edgelist"))).block, comb(size, 3) + _SPOKES


def _counts(engine: Engine) -> Iterator[Finding]:
    block, triangles = _clique_and_wheel(engine, _LARGE_CLIQUE)
    for method in ("trust", "pivot"):
        yield method, engine.count(Task.whole(block), method), triangles
    # As they are, the clique's vertices are all hubs, and never reach the pivot's hash tables.
    offsets = engine.xp.concatenate([engine.xp.zeros(_PAST_HUBS, dtype=np.int64), block.offsets])
    yield "pivot without hubs", engine.count(Task.whole(Block(offsets, block.ids + _PAST_HUBS)), "pivot"), triangles


def _sinks(engine: Engine) -> Iterator[Finding]:
    """Every edge or vertex has the same value, so each triangle adds the same amount to a sink's outputs."""
    block, triangles = _clique_and_wheel(engine, _SMALL_CLIQUE)
    on_edges, on_vertices = (engine.xp.full(size, _VALUE) for size in (block.entries, block.rows))
    for sink, values, per_triangle in (
        (sinks.SUPPORT, None, 3),
        (sinks.PER_VERTEX, None, 3),
        (triads.CENSUS, engine.xp.full(block.entries, 1, dtype=np.uint8), 1),
        (formulas.PRODUCT, on_edges, 3 * _VALUE**3),
        (formulas.OPPOSITE, on_edges, 3 * _VALUE),
        (similarity.COMMON, on_vertices, 3 + 3 * _VALUE),
    ):
        for method in ("trust", "pivot"):
            if engine.has_kernel(sink, method):
                total = float(engine.intersect_whole(block, sink, method, values).sum())
                yield f"{sink.name} by {method}", total, per_triangle * triangles


def _listing_and_peeling(engine: Engine) -> Iterator[Finding]:
    block, triangles = _clique_and_wheel(engine, _SMALL_CLIQUE)
    keys = engine.xp.arange(block.rows, dtype=np.int32)
    yield "the listing", len(engine.run(listing.LIST_WINDOW, block, keys, 0, block.entries)[0]), triangles
    engine.run(truss.PEEL, block, support := engine.intersect_whole(block, sinks.SUPPORT, "pivot"))
    yield "peeling", int(support.sum()), comb(_SMALL_CLIQUE, 2) * (_SMALL_CLIQUE - 2) + 2 * _SPOKES


def _merges(engine: Engine) -> Iterator[Finding]:
    rows = np.array([(0, 1, _VALUE), (1, 0, 3 * _VALUE)])
    for merge, expected in (("min", _VALUE), ("max", 3 * _VALUE), ("sum", 4 * _VALUE)):
        executor = MemoryExecutor(
            engine, Source.of(rows, ReadOptions("edgelist", weight="2")), 1, Payload(False, "2", merge)
        )
        cells = build(executor)[0].host_block((0, 0)).payload
        assert cells is not None
        yield f"the {merge} of two values", float(cells[0, 0, 0]), expected


_CHECKS: tuple[Callable[[Engine], Iterator[Finding]], ...] = (_counts, _sinks, _listing_and_peeling, _merges)


def engine_failure(engine: Engine) -> str | None:
    """Returns what went wrong, or None."""
    try:
        with engine.session():
            findings = [finding for check in _CHECKS for finding in check(engine)]
    except Exception as problem:  # A broken installation can raise anything.
        return f"{type(problem).__name__}: {problem}"
    wrong = (finding for finding in findings if not isclose(finding[1], finding[2], rel_tol=1e-11))
    return "; ".join(f"{name} gave {found:,}, not {expected:,}" for name, found, expected in wrong) or None


@cache
def gpu_failure() -> str | None:
    try:
        return engine_failure(create_engine("gpu", ThreadPool(1)))
    except Exception as problem:
        return f"{type(problem).__name__}: {problem}"
