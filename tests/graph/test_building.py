"""One sequence of steps, in memory, on disk and on Dask, with and without a payload."""

from collections import defaultdict

import numpy as np
import pytest
from helpers import generated

from trustkit.options import RunOptions
from trustkit.run.opening import open_run
from trustkit.scale.budget import Budget
from trustkit.structures.payload import Payload
from trustkit.tools.generators import generator_or

pytestmark = pytest.mark.xdist_group("building")


@pytest.fixture
def write_valued(write):
    return lambda rows: write("".join(f"{a} {b} {value / 4}\n" for a, b, value in rows))


def carried(path, payload, **options):
    """Each edge's values, under its ends in the direction in which it is stored."""
    with open_run(path, RunOptions.of(options | payload._asdict())) as run:
        ids, found = np.asarray(run.partition.labels.seen), {}
        for place in run.partition.places:
            ((u, v),) = run.partition.host_edges(place, 1 << 20)
            cells = run.partition.host_block(place).payload
            values = payload.arc_values(np, cells, np.inf) if payload.directed else [payload.edge_values(np, cells)]
            found |= zip(
                zip(ids[u].tolist(), ids[v].tolist(), strict=True), np.column_stack(values).tolist(), strict=True
            )
        return found


def check_payload(found, rows, payload):
    given = defaultdict(list)
    for a, b, value in rows:
        given[a, b].append(value / 4)
    merge = {"sum": sum, "min": min, "mean": lambda values: sum(values) / len(values)}[payload.merge]
    assert sorted(map(sorted, found)) == sorted(
        map(list, {tuple(sorted(ends)) for ends in given if ends[0] != ends[1]})
    )
    for (u, v), values in found.items():
        sides = [given[u, v], given[v, u]] if payload.directed else [given[u, v] + given[v, u]]
        assert values == [merge(side) if side else np.inf for side in sides]


@pytest.mark.parametrize(("payload", "n"), [(Payload(False, "value", "sum"), 3), (Payload(True, "value", "min"), 1)])
@pytest.mark.slow
def test_a_row_carries_its_direction_and_its_value(engine, place, write_valued, payload, n):
    rows = [(a * 10**10, b * 10**10, at % 11 - 5) for at, (a, b) in enumerate(generated("rmat:4").tolist())]
    check_payload(carried(write_valued(rows), payload, engine=engine, partitions=n, **place), rows, payload)


def test_repeats_are_merged_across_instalments(write_valued, monkeypatch):
    monkeypatch.setattr(Budget, "left_on", lambda self, engine: 60_000)
    rows = [(a, b, at % 7) for at, (a, b) in enumerate(generated("rmat:4").tolist() * 40)]
    payload = Payload(True, "value", "mean")
    check_payload(carried(write_valued(rows), payload, engine="cpu", memory_limit="2GB"), rows, payload)


def test_every_engine_builds_the_same_blocks_in_every_place(engine, place):
    """Ranks follow the rows that name a vertex, repeats included, and then the ids."""
    edges = generated("rmat:7")
    edges = edges[edges[:, 0] != edges[:, 1]]
    rank = np.argsort(np.argsort(-np.bincount(edges.ravel()), kind="stable"))
    expected = {(max(ends), min(ends)) for ends in rank[edges].tolist()}
    with open_run(generator_or("rmat:7"), RunOptions.of({"engine": engine, "partitions": 2, **place})) as run:
        for i, j in run.partition.places:
            found = np.column_stack(next(run.partition.host_edges((i, j), 1 << 20))).tolist()
            assert found == sorted([u, v] for u, v in expected if (u % 2, v % 2) == (i, j))
