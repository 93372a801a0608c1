"""The surroundings of some vertices of a graph in one block, for the price of one pass over its ids."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from trustkit.analytics.clustering import PerVertex
from trustkit.analytics.formulas import by_formula, largest_value
from trustkit.engines.engine import Engine
from trustkit.graph.partition import ResidentPartition
from trustkit.io.id_lists import IdList
from trustkit.io.ids.conversion import sort_order
from trustkit.io.ids.lookup import find_vertices
from trustkit.run.run import Run
from trustkit.structures.arrays import Array, ArrayModule, Columns, distinct, interleave, running_total, scatter_into
from trustkit.structures.block import Block, rows_of_entries

_LARGEST_SHARE = 0.5  # of the entries. Beyond it, cutting a part out costs more than it saves


def _entries_of(xp: ArrayModule, block: Block, rows: Array) -> tuple[Array, Array]:
    """Those of some rows, and where each row's start among them."""
    begins, ends = block.offsets[rows], block.offsets[rows + 1]
    starts = running_total(xp, ends - begins)
    filled = xp.flatnonzero(ends > begins)
    steps = xp.full(int(starts[-1]), 1, dtype=np.int64)
    jumps = begins[filled] - xp.concatenate([xp.zeros(1, dtype=np.int64), ends[filled] - 1])[:-1]
    scatter_into(steps, starts[filled], jumps)
    return xp.cumsum(steps, dtype=np.int64), starts


def neighbours(engine: Engine, block: Block, vertices: Array) -> Block:
    """All the neighbours of these sorted int32s, in their rows. The other rows are empty."""
    xp, (own, _), theirs = engine.xp, _entries_of(engine.xp, block, vertices), engine.entries_to(block, vertices)
    lower = interleave(rows_of_entries(xp, block, own), block.ids[own], xp=xp)
    higher = interleave(block.ids[theirs], rows_of_entries(xp, block, theirs), xp=xp)
    return engine.sort([lower, higher], None, block.rows)


def _around(run: Run, vertices: np.ndarray) -> tuple[Run, np.ndarray] | None:
    """A run on the graph among the vertices and their neighbours, and those in order. Their order by degree stays."""
    engine, xp, block = run.engine, run.engine.xp, run.whole.table
    chosen, is_member = engine.to_device(vertices), xp.zeros(block.rows, dtype=np.bool_)
    is_member[chosen] = True
    is_member[block.ids[_entries_of(xp, block, chosen)[0]]] = True
    is_member[rows_of_entries(xp, block, engine.entries_to(block, chosen))] = True
    members = xp.flatnonzero(is_member)
    if int((block.offsets[members + 1] - block.offsets[members]).sum()) > _LARGEST_SHARE * block.entries:
        return None
    entries, starts = _entries_of(xp, block, members)
    kept = xp.flatnonzero(is_member[block.ids[entries]])
    entries, places = entries[kept], xp.zeros(block.rows, dtype=np.int32)
    places[members] = xp.arange(len(members), dtype=np.int32)
    payload = block.payload[entries] if block.payload is not None and run.options.payload else None
    part = Block(xp.searchsorted(kept, starts), places[block.ids[entries]], payload)
    report = replace(run.report, vertices=part.rows, isolated_vertices=0, edges=part.entries)
    partition = ResidentPartition(engine, np.array([[part.entries]]), run.partition.labels, report, {0: part})
    return run._replace(partition=partition), engine.to_host(members)


def _per_vertex(run: Run, inner: np.ndarray, formula: str | None) -> tuple[PerVertex, np.ndarray]:
    """With the rows of these vertices in it."""
    if not (run.is_one_task and (around := _around(run, distinct(inner[inner >= 0]).astype(np.int32)))):
        return by_formula(run, formula), inner
    is_scaled = run.options.read.weight is not None and formula != "barrat"
    found = by_formula(around[0], formula, largest_value(run) if is_scaled else None)
    return found, np.where(inner >= 0, np.searchsorted(around[1], inner), -1)


def chosen_vertices(run: Run, wanted: IdList, formula: str | None) -> Columns:
    """The vertex table's rows for these ids, each once."""
    labels = run.partition.labels
    inner, codes = find_vertices(labels, run.report.connected_vertices, wanted.ids, wanted.subject)
    ordered = codes.take(order := sort_order(codes))
    plain = np.asarray(ordered)
    is_first = np.append(True, plain[1:] != plain[:-1])[: len(plain)]
    found, rows = _per_vertex(run, inner[order[is_first]], formula)
    return {"vertex": labels.shown(codes.take(order[is_first])), **found.on_host(run.engine).columns(rows)}
