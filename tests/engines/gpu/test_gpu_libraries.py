"""Where CuPy and cuDF differ from NumPy and pandas. The emulator refuses the same calls, so both engines run these."""

from collections import defaultdict
from datetime import date, time
from itertools import combinations
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import PAW, edge_set, edges_read, frame_on, generated, naive_triangles, rows, simple_graph

import trustkit
from trustkit.engines import create_engine
from trustkit.engines.emulator import proxies
from trustkit.engines.gpu import build, sorting, tuning
from trustkit.structures import arrays
from trustkit.system.thread_pool import ThreadPool

EDGES = generated("rmat:4")
AWKWARD_VALUES = [0.1, -0.1, 1e-60, -1e-60, 1e39, -1e39, 0.1 + 2**-50, 0.0, -0.0]


@pytest.fixture
def engine_of(device_engine):
    engine = create_engine(device_engine, ThreadPool(1))
    with engine.session():
        yield engine


def stored_values(graph):
    """Returns each edge's value, as the loaded graph holds it."""
    block, ids = graph.block.map(graph.engine.to_host), graph.labels.seen
    ends = zip(ids[np.repeat(np.arange(block.vertices), np.diff(block.offsets))], ids[block.ids], strict=True)
    return dict(zip(map(frozenset, ends), block.payload[:, 0, 0].tolist(), strict=True))


@pytest.mark.parametrize("merge", [min, max])
def test_extremes_keep_every_bit_of_a_double(device_engine, merge):
    pairs = list(combinations(AWKWARD_VALUES, 2))
    table = [(at, at + 1, value) for at, pair in enumerate(pairs) for value in pair]
    graph = trustkit.load(table, weight=2, merge=merge.__name__, engine=device_engine)
    assert stored_values(graph) == {frozenset((at, at + 1)): merge(pair) for at, pair in enumerate(pairs)}


def test_repeats_must_agree_but_for_rounding(device_engine):
    table = [(at, at + 1, value) for at, value in enumerate(AWKWARD_VALUES)]
    graph = trustkit.load([*table, *table, (7, 8, -0.0)], weight=2, engine=device_engine)
    assert stored_values(graph) == {frozenset(row[:2]): row[2] for row in table}
    with pytest.raises(trustkit.InputError, match="repeated with different values"):
        trustkit.load([*table, (0, 1, 0.1 + 2**-40)], weight=2, engine=device_engine)


def test_scatters_into_very_long_arrays(device_engine, monkeypatch):
    """The limit is scaled down, to lie between the numbers of vertices and of edges."""
    monkeypatch.setattr(arrays, "MOST_SCATTERED_CELLS", 20)
    monkeypatch.setattr("trustkit.graph.views._LARGEST_SHARE", 1)
    with pytest.raises(TypeError, match=r"2\^31 cells"):
        proxies.arrays.zeros(21, dtype=np.int32)[proxies.arrays.arange(2)] = 1
    table, sums = [(a, b, 0.5 + a) for a, b in EDGES.tolist()], defaultdict(float)
    for a, b, value in table:
        sums[frozenset((a, b))] += value
    graph = trustkit.load(table, weight=2, merge="sum", engine=device_engine)
    assert stored_values(graph) == {edge: value for edge, value in sums.items() if len(edge) == 2}
    assert edges_read(graph) == edge_set(EDGES.tolist())
    assert trustkit.triad_census(EDGES, engine=device_engine) == trustkit.triad_census(EDGES, engine="cpu")
    some = {row[0]: row[2] for row in rows(trustkit.vertex_triangles(graph, only=[1, 2]))}
    assert some == nx.triangles(simple_graph(EDGES), [1, 2])


def test_what_is_too_long_for_a_column_is_sorted_on_the_host(engine_of, monkeypatch):
    monkeypatch.setattr(sorting, "MOST_COLUMN_ROWS", 3)
    keys = engine_of.to_device(np.array([5, 1, 5, 0]))
    assert engine_of.to_host(engine_of.order_of(keys)).tolist() == [3, 1, 0, 2]
    assert engine_of.to_host(engine_of.sorted_values(keys)).tolist() == [0, 1, 5, 5]


def test_no_keys_have_an_empty_order(engine_of):
    order = engine_of.to_host(engine_of.order_of(engine_of.to_device(np.empty(0, np.int64))))
    assert (order.shape, order.dtype) == ((0,), np.int32)


def test_a_fingerprint_follows_the_kernels_and_the_device(engine_of, monkeypatch):
    first = engine_of.fingerprint([build.BUILD])
    assert first == engine_of.fingerprint([build.BUILD]) != engine_of.fingerprint([])
    monkeypatch.setattr(engine_of.device.runtime, "describe", lambda: "another card")
    assert engine_of.fingerprint([build.BUILD]) != first


def test_transfers_go_in_pieces(engine_of, monkeypatch):
    monkeypatch.setattr(tuning, "PIECE_BYTES", 100)
    long_rows = np.arange(101)[None], np.arange(120.0).reshape(2, 3, 20)
    for array in (np.arange(101), np.arange(120.0).reshape(30, 2, 2), np.arange(300, dtype=np.uint8)[::2], *long_rows):
        assert np.array_equal(engine_of.to_host(engine_of.to_device(array)), array)
    assert engine_of.to_host(engine_of.to_device(np.arange(101))[::2]).tolist() == list(range(0, 101, 2))


@pytest.mark.parametrize("shape", [(1000,), (2, 500)])
def test_transfers_overlap_and_lock_two_pieces(ledger, monkeypatch, shape):
    monkeypatch.setattr(tuning, "PIECE_BYTES", 800)
    engine = create_engine("emulator", ThreadPool(1))
    uploaded = engine.to_device(np.arange(1000).reshape(shape))
    assert (ledger.waits, ledger.copy_waits, ledger.locked, ledger.most_locked) == (0, 8, 1600, 1600)
    ledger.locked = ledger.most_locked = 0
    engine.to_host(uploaded)
    assert (ledger.waits, ledger.copy_waits, ledger.locked, ledger.most_locked) == (0, 18, 0, 1600)
    assert ledger.uploaded == ledger.downloaded == 8000


@pytest.mark.rapids
@pytest.mark.parametrize("reader", ["cpu", "device"])
@pytest.mark.parametrize(
    ("ids", "values"),
    [
        ("Int64", "Float64"),
        ("int64[pyarrow]", "double[pyarrow]"),
        ("uint64[pyarrow]", "Int8"),
        ("category", "category"),
    ],
)
def test_columns_of_every_type(engine_of, device_objects, reader, ids, values):
    a, b = (engine_of.to_device(np.array(end)) for end in zip(*PAW, strict=True))
    frame = frame_on(engine_of, source=a, target=b, weight=a + b, unused=a)
    frame = frame.astype({"source": ids, "target": ids, "weight": values, "unused": "category"})
    graph = trustkit.load(frame, weight="weight", engine=engine_of.traits.name if reader == "device" else "cpu")
    assert stored_values(graph) == {frozenset(edge): sum(edge) for edge in PAW}


@pytest.mark.rapids
def test_ids_past_63_bits_are_not_wrapped(engine_of, device_objects):
    a, b = (engine_of.to_device(np.array(end, np.uint64) + 2**63) for end in zip(*PAW, strict=True))
    frame = frame_on(engine_of, source=a, target=b).astype("uint64[pyarrow]")
    assert edges_read(frame, engine=engine_of.traits.name) == edge_set((a + 2**63, b + 2**63) for a, b in PAW)


def test_float16_arrays(engine_of, device_objects):
    table = engine_of.to_device(np.array([(a, b, a / 4) for a, b in PAW], np.float16))
    graph = trustkit.load(table, weight=2, engine=engine_of.traits.name)
    assert stored_values(graph) == {frozenset((a, b)): a / 4 for a, b in PAW}


@pytest.mark.parametrize(
    "days",
    [
        np.array([0.5, 0.5, 0.5, 2], np.float16),
        [date(2024, 1, day) for day in (1, 1, 1, 2)],
        [time(hour) for hour in (1, 1, 1, 2)],
        [True, True, True, False],
        [b"\xfe", b"\xfe", b"\xfe", b"\xff"],
    ],
    ids=lambda days: type(days[0]).__name__,
)
def test_groups_of_types_that_cudf_may_lack(device_engine, days):
    found = trustkit.grouped_stats(
        pd.DataFrame(PAW, columns=["source", "target"]).assign(day=days), by="day", engine=device_engine
    )
    found = found.to_pandas() if hasattr(found, "to_pandas") else found
    assert found["triangles"].tolist() == ([1, 0] if days[0] < days[3] else [0, 1])
    first = min(days[0], days[3])
    assert found["day"].iloc[0] == first or found["day"].iloc[0] == pd.Timestamp(first)


@pytest.mark.parametrize("prefix", [0, "v"])
def test_tables_that_were_made_on_the_host_go_to_the_device(device_engine, prefix):
    edges = [(prefix + type(prefix)(a), prefix + type(prefix)(b)) for a, b in EDGES.tolist()]
    found = trustkit.edge_triangles(edges, engine=device_engine, partitions=2)
    assert isinstance(found, pd.DataFrame) == (
        device_engine == "emulator" or trustkit.gpu_status().libraries != "RAPIDS"
    )
    graph = simple_graph(edges)
    assert rows(found) == sorted((*sorted(edge), len(nx.common_neighbors(graph, *edge))) for edge in graph.edges)
    listed = [row for frame in trustkit.list_triangles(edges, engine=device_engine) for row in rows(frame)]
    assert sorted(listed) == naive_triangles(edges)


@pytest.mark.gpu
def test_a_wait_sleeps_in_python_so_that_ctrl_c_can_end_it(monkeypatch):
    from trustkit.engines.gpu import cuda

    runtime, naps = cuda.CudaRuntime(trustkit.gpu_status().libraries), []
    monkeypatch.setattr(runtime.xp.cuda, "get_current_stream", lambda: SimpleNamespace(done=len(naps) == 3))
    monkeypatch.setattr(cuda, "sleep", naps.append)
    runtime.wait()
    assert len(naps) == 3 and max(naps) <= 0.05
