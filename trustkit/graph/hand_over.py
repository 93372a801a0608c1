"""A cleaned graph for other libraries, which do the paths, centralities and layouts that trustkit does not."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trustkit.errors import EngineError, UsageError
from trustkit.graph.arcs import Arcs, WholeGraph, arcs_of
from trustkit.io.ids.conversion import sort_order
from trustkit.structures.arrays import NUMPY, Array, DeviceColumns, Ids, Taken, positions_in
from trustkit.structures.payload import Payload

if TYPE_CHECKING:
    import cugraph
    import scipy.sparse


class _Everyone(NamedTuple):
    ids: Ids  # These are in the order of the table of vertices.
    positions: np.ndarray  # Each inner id has its place among them.


def _everyone(graph: WholeGraph) -> _Everyone:
    order = sort_order(codes := graph.labels.everyone())
    return _Everyone(graph.labels.shown(codes.take(order)), positions_in(NUMPY, order))


def _arcs(graph: WholeGraph, positions: np.ndarray) -> Arcs:
    """Returns the arcs between the vertices' positions, on the engine."""
    held, places = graph.report.payload or Payload(), graph.engine.to_device(positions)
    arcs = arcs_of(graph, held.directed, held.weight is not None)
    return arcs._replace(tails=places.take(arcs.tails), heads=places.take(arcs.heads))


def ids_of(graph: WholeGraph) -> np.ndarray:
    return np.asarray(_everyone(graph).ids)


def as_scipy(graph: WholeGraph) -> scipy.sparse.csr_array:
    import scipy.sparse

    with graph.engine.session():
        arcs, on_host = _arcs(graph, _everyone(graph).positions), graph.engine.to_host
        values = np.ones(len(arcs.tails), np.int64) if arcs.values is None else on_host(arcs.values)
        ends = on_host(arcs.tails), on_host(arcs.heads)
    return scipy.sparse.csr_array((values, ends), shape=(graph.report.vertices,) * 2)


def edge_frame(graph: WholeGraph) -> tuple[object, Ids]:
    """Returns each edge or arc once, in the engine's kind of frame, and all the ids. No edge leaves the device."""
    engine, (ids, positions) = graph.engine, _everyone(graph)
    if isinstance(ids, np.ndarray) and ids.dtype == object:
        raise UsageError("cuGraph takes whole numbers or text as ids, and this graph's are other objects")
    with engine.session():
        arcs = _arcs(graph, positions)
        rows = slice(graph.block.entries if arcs.is_symmetric else None)
        numbers = engine.to_device(ids) if isinstance(ids, np.ndarray) else None

        def named(ends: Array) -> Array | Taken:
            return Taken(ids, ends[rows]) if numbers is None else numbers.take(ends[rows])  # type: ignore[arg-type]

        columns: DeviceColumns = {"source": named(arcs.tails), "target": named(arcs.heads)}
        values = {} if arcs.values is None else {"weight": arcs.values[rows]}
        return engine.frame_on_device({**columns, **values}), ids


def as_cugraph(graph: WholeGraph, drop_isolated: bool) -> cugraph.Graph:
    try:
        import cudf
        import cugraph
    except ImportError as problem:
        raise EngineError(f"to_cugraph needs cuGraph, which is not installed ({problem})") from problem

    (frame, ids), held = edge_frame(graph), graph.report.payload or Payload()
    isolated = 0 if drop_isolated else graph.report.isolated_vertices
    if isolated and getattr(ids, "dtype", None) not in (np.int32, np.int64):
        raise UsageError(
            f"cuGraph knows text and unsigned ids only by their edges, and would lose the {isolated:,} isolated "
            "vertices; to leave them out, call to_cugraph(drop_isolated=True)"
        )
    vertices = cudf.Series(ids) if isolated else None
    result = cugraph.Graph(directed=held.directed)
    weight = None if held.weight is None else "weight"
    result.from_cudf_edgelist(cudf.DataFrame(frame), "source", "target", weight=weight, vertices=vertices)
    return result
