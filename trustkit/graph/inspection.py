"""Looks through the payloads of a graph that has been built."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from trustkit.engines.engine import Engine
from trustkit.errors import InputError
from trustkit.graph.partition import Partition
from trustkit.structures.arrays import Array, ArrayModule
from trustkit.structures.block import Block, owners_of
from trustkit.structures.columns import take
from trustkit.structures.payload import Payload
from trustkit.wording import flag

EntryValues = Callable[[ArrayModule, Array], Array]  # from a block's payload. It may have to travel to a worker


def _first_match(test: EntryValues, engine: Engine, block: Block) -> tuple[int, int] | None:
    assert block.payload is not None
    matches = engine.xp.flatnonzero(test(engine.xp, block.payload))[:1]
    if not len(matches):
        return None
    return int(owners_of(engine.xp, block, matches)[0]), int(block.ids[matches][0])


def find_edge(partition: Partition, test: EntryValues) -> str | None:
    """Names an edge that passes the test, if there is one."""
    matches = partition.map_blocks_on_engine(partial(_first_match, test))
    for place, match in zip(partition.places, matches, strict=True):
        if match:
            labels = partition.labels
            a, b = labels.shown(take(labels.seen, np.array(match) * partition.n + place)).tolist()
            return f"the edge between {b!r:.60} and {a!r:.60}"
    return None


def _is_infinite(held: Payload, directed: bool, xp: ArrayModule, cells: Array) -> Array:
    with np.errstate(over="ignore", invalid="ignore"):
        sides = held.arc_values(xp, cells) if directed else [held.edge_values(xp, cells)]
    return ~(xp.isfinite(sides[0]) & xp.isfinite(sides[-1]))


def check_values(partition: Partition, held: Payload, directed: bool, is_built: bool = False) -> None:
    """Checks that each edge has one value, or if ``directed`` one for each of its directions."""
    if edge := find_edge(partition, partial(_is_infinite, held, directed)):
        if held.merge:
            raise InputError(f"the values of {edge} add up to more than a double holds")
        if is_built:
            raise InputError(
                f"{edge} has another value in each direction, so without directions the graph must be built again "
                f"with {flag('merge')}; or pass {flag('directed', True)}; or pass {flag('weight', False)}"
            )
        raise InputError(
            f"{edge} is repeated with different values; pass {flag('merge')} with sum, mean, min or max"
            + ("" if directed else f"; or pass {flag('directed', True)} if its two directions differ")
        )


def _mutual_in(held: Payload, engine: Engine, block: Block) -> int:
    assert block.payload is not None
    return held.arcs_in(engine.xp, block.payload) - block.entries


def _is_sound(held: Payload, engine: Engine, block: Block) -> bool:
    assert block.payload is not None
    return held.is_sound(block.payload)


def with_payload(partition: Partition, payload: Payload) -> Partition:
    """Checks what was built, and enters it in the report. The two rows of a mutual link are no repeats."""
    if payload.weight is not None and not all(partition.map_blocks_on_engine(partial(_is_sound, payload))):
        check_values(partition, payload, payload.directed)
    mutual = sum(partition.map_blocks_on_engine(partial(_mutual_in, payload))) if payload.directed else 0
    report = replace(partition.report, duplicate_edges=partition.report.duplicate_edges - mutual, payload=payload)
    return replace(partition, report=report)
