"""A quick check of each family of an engine's kernels, on graphs whose answers are known in closed form.

The kernels that algorithms share are checked here. Each algorithm declares the families that it uses, its own
among them, so that a run tries only those.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from io import BytesIO
from itertools import combinations
from math import comb, isclose
from typing import Literal, NamedTuple

import numpy as np

from trustkit.engines import shared_files as shared
from trustkit.engines.cuda_file import CudaFile
from trustkit.engines.engine import Engine
from trustkit.engines.sink import PER_VERTEX, SUPPORT, Sink
from trustkit.errors import message_of
from trustkit.graph.building.executor import build
from trustkit.graph.building.memory_executor import MemoryExecutor, build_graph
from trustkit.io.read_options import ReadOptions
from trustkit.io.source import Source
from trustkit.structures.block import Block
from trustkit.structures.payload import Payload

Finding = tuple[str, float, float]  # It says what was checked, what came out, and what should have.
# A check is given a clique of CLIQUE vertices beside a wheel of SPOKES, which together have TRIANGLES.
Check = Callable[[Engine, Block], Iterable[Finding]]
# A run may have a method, and edges with cells, which hold their directions or their values.
Circumstance = Literal["trust", "pivot", "cells", "directions"]


class Family(NamedTuple):
    """Describes kernels that are compiled and checked together."""

    name: str
    files: tuple[CudaFile, ...]
    check: Check
    only_with: tuple[Circumstance, ...] = ()  # A run that lacks one of these has no use for them.


CLIQUE, SPOKES = 12, 40
TRIANGLES = comb(CLIQUE, 3) + SPOKES
_EDGES = comb(CLIQUE, 2) + 2 * SPOKES
VALUE = 0.1  # A float cannot hold it as a double does.
_SPREAD_IDS = 1 << 15


def _edges(size: int) -> list[tuple[int, int]]:
    """Returns the rows of a clique beside a wheel, with a loop and a repeat."""
    rim = [(size + k, size + (k + 1) % SPOKES) for k in range(SPOKES)]
    return [*combinations(range(size), 2), *rim, *((a, size + SPOKES) for a, _ in rim), (0, 0), (1, 0)]


def clique_and_wheel(engine: Engine, size: int) -> Block:
    return build_graph(engine, Source.of(np.array(_edges(size), np.int32), ReadOptions("edgelist"))).block


def _parsing(engine: Engine, block: Block) -> Iterator[Finding]:
    text = BytesIO("".join(f"{a} {b}\n" for a, b in _edges(CLIQUE)).encode())
    yield "parsing", build_graph(engine, Source.of(text, ReadOptions("edgelist"))).block.entries, _EDGES


def _check_sink(
    sink: Sink, method: str, value: np.generic | None, per_triangle: float, engine: Engine, block: Block
) -> Iterator[Finding]:
    values = None if value is None else engine.xp.full(block.entries, value.item(), dtype=type(value))
    total = float(engine.intersect_whole(block, sink, method, values).sum())
    yield f"{sink.name} by {method}", total, per_triangle * TRIANGLES


def only_with(circumstance: Circumstance, *families: Family) -> tuple[Family, ...]:
    return tuple(family._replace(only_with=(*family.only_with, circumstance)) for family in families)


def sink_families(sink: Sink, value: np.generic | None, per_triangle: float) -> tuple[Family, ...]:
    """Declares a sink's kernels for each method. Where all its inputs have this value, each triangle adds so much."""
    files: dict[Circumstance, tuple[CudaFile, ...]] = {
        "trust": (shared.TRUST, *sink.cuda[:1]),
        "pivot": (shared.INDEX, *(sink.cuda[1:] or [shared.PIVOT[sink.name]])),
    }
    return tuple(
        Family(
            f"{sink.name}-{method}".lower(),
            files[method],
            partial(_check_sink, sink, method, value, per_triangle),
            (method,),
        )
        for method in files
    )


def _building(engine: Engine, block: Block) -> Iterator[Finding]:
    """Ranks a ring whose ids are far apart, for which an engine may look for a better order than the degrees'."""
    ring = (np.arange(1, 2 * SPOKES + 1) // 2 % SPOKES * 17 % SPOKES * (_SPREAD_IDS // SPOKES)).astype(np.int32)
    chunks, degrees = [engine.to_device(ring)], engine.zeros(_SPREAD_IDS, np.uint32)
    engine.add_degrees(chunks, degrees)
    engine.keep_locality(chunks, degrees)
    yield "building", block.entries, _EDGES
    yield "ranking", engine.rank(degrees).connected, SPOKES


def _merges(engine: Engine, block: Block) -> Iterator[Finding]:
    source = Source.of(np.array([(0, 1, VALUE), (1, 0, 3 * VALUE)]), ReadOptions("edgelist", weight="2"))
    for merge, expected in (("min", VALUE), ("max", 3 * VALUE), ("sum", 4 * VALUE)):
        cells = build(MemoryExecutor(engine, source, 1, Payload(False, "2", merge)))[0].host_block((0, 0)).payload
        assert cells is not None
        yield f"the {merge} of two values", float(cells[0, 0, 0]), expected


def _edge_order(engine: Engine, block: Block) -> Iterator[Finding]:
    xp = engine.xp
    # Each edge is given its lower end as its count.
    ordered = engine.order_edges(block, xp.arange(block.vertices, dtype=np.int32), block.ids.copy(), 0)
    low, high, counts = ordered.columns_under(xp.arange(block.vertices, dtype=np.int64), slice(None))
    entries = engine.locate(block, high.astype(np.int32), low.astype(np.int32))
    yield "ordering edges", int((counts == low).sum()), _EDGES
    yield "finding edges", int(entries.sum()), comb(_EDGES, 2)


BUILDING = Family("building", (shared.BUILD, shared.LOCALITY), _building)
MERGING = Family("merging", (shared.ENTRIES,), _merges, ("cells",))
PARSING = Family("parsing", (shared.INGEST,), _parsing)
BY_EDGE = Family("edge-order", (shared.ENTRIES,), _edge_order)
EDGE_TRIANGLES = sink_families(SUPPORT, None, 3)
VERTEX_TRIANGLES = sink_families(PER_VERTEX, None, 3)


def engine_failure(engine: Engine, families: Sequence[Family]) -> str | None:
    """Returns what went wrong, or None."""
    try:
        engine.compile(file for family in families for file in family.files)
        with engine.session():
            block = clique_and_wheel(engine, CLIQUE)
            findings = [finding for family in families for finding in family.check(engine, block)]
    except Exception as problem:  # A broken installation can raise anything.
        return f"{type(problem).__name__}: {message_of(problem)}"
    wrong = (finding for finding in findings if not isclose(finding[1], finding[2], rel_tol=1e-11))
    return "; ".join(f"{name} gave {found:,}, not {expected:,}" for name, found, expected in wrong) or None
