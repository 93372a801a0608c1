"""The work that is spread over threads around the count: reading, numbering, merging and writing."""

import random
import threading
import time
from collections import defaultdict

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import edges_read, generated, scipy_triangles

import trustkit
from trustkit import _native
from trustkit.graph.tasks import Tasks
from trustkit.io.layout import Layout
from trustkit.io.opening import streams
from trustkit.io.parsing import Parsed
from trustkit.system import thread_pool as threads


def parsed(text, layout):
    """The ids as text, with every figure and the fault."""
    ids, _, lines, rows, zeros, _, fault, *_ = _native.parse_edges(memoryview(text.encode()), layout)
    if isinstance(ids, tuple):
        ids = [ids[1][start:stop].tobytes().decode() for start, stop in zip(ids[0], ids[0][1:], strict=False)]
    return list(map(str, ids)), lines, rows, zeros, fault


@pytest.mark.parametrize("delimiter", ["", ",", "\t"])
@pytest.mark.parametrize("kind", ["short", "wide", "text", "matrix"])
def test_the_fast_loops_read_what_the_field_reader_does(kind, delimiter):
    """A line on its own is too short for them, and one that starts with a blank is left to the field reader."""
    draw = random.Random(kind + delimiter)
    odd_ids = ["007", "-0", "#x", "#N/A", "{a", '"q"', "é", "src", "a\x01", "9" * 19, "", "x" * 70, "1 ", "-5"]
    values = ["0", "0.0", "-0.000e+00", "0e15", "0.000001", "1.5E-3", "-12.25", "00.0d7", "#", "{}", "", "x" * 40, "é"]
    usual = {"wide": lambda: str(draw.randrange(-(10**18), 10**18)), "text": lambda: "u" * draw.randrange(1, 40)}
    one = usual.get(kind, lambda: str(draw.randrange(1, 999)))
    layout = Layout(delimiter, header=("src", "dst"), header_is_a_guess=draw.random() < 0.5, most_fields=4)
    if kind == "matrix":
        layout = Layout(delimiter, first_value=2, values=1, indices=True, lowest=1, highest=999, drop_zeros=True)
    for _ in range(300):
        lines = []
        for _ in range(12):
            cells = [draw.choice(odd_ids) if draw.random() < 0.02 else one() for _ in range(2)]
            cells += draw.choices(values, k=draw.choices(range(4), [20, 20, 5, 0.3])[0])
            lines.append((delimiter or draw.choice(" \t")).join(cells) + draw.choice(["\n", "\n", "\r\n", "\r"]))
        assert parsed("".join(lines), layout) == parsed("".join(" " + line for line in lines), layout), lines


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("digits", [range(1, 10), range(6, 9), [7], [8]])
def test_lines_of_every_length_meet_the_end_of_a_window(ending, digits):
    draw = random.Random(0)
    ids = [str(draw.randrange(10 ** (size - 1), 10**size)) for size in draw.choices(digits, k=6000)]
    text = "".join(f"{a} {b}{ending}" for a, b in zip(ids[0::2], ids[1::2], strict=True))
    assert parsed(text, Layout()) == (ids, 3000, 3000, 0, "")


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize("delimiter", ["", ","])
@pytest.mark.parametrize("width", [3, 4])
def test_runs_of_lines_with_further_columns_are_read_as_each_line_alone(ending, delimiter, width):
    draw = random.Random(f"{ending}{delimiter}{width}")
    odd = ["", "0", "007", "-3", "1.5", "#x", "{", '"1"', "a b", "é", "1\r", "NA", "x" * 45, "9" * 9, "9" * 12, "1e3"]
    kinds = [{}, {"fewest_fields": width, "most_fields": width}, {"first_value": 2, "values": 1, "drop_zeros": True}]
    for _ in range(300):
        layout, lines = Layout(delimiter, **draw.choice(kinds)), []
        for _ in range(30):
            cells = [str(draw.randrange(10 ** draw.randrange(1, 9))) for _ in range(width + (draw.random() < 0.005))]
            cells[2] += draw.choice(["", ".25"])
            lines.append(
                (delimiter or " ").join(draw.choice(odd) if draw.random() < 0.01 else c for c in cells) + ending
            )
        text, alone = "".join(lines), "".join(" " + line for line in lines)
        assert parsed(text, layout) == parsed(alone, layout), lines
        direct = Parsed(*_native.parse_edges(memoryview(text.encode()), layout._replace(kept=(2,), as_numbers=True)))
        (cells,) = Parsed(*_native.parse_edges(memoryview(alone.encode()), layout._replace(kept=(2,)))).cells
        np.testing.assert_equal((direct.numbers, direct.kinds), _native.read_numbers(*cells, "."))


NAMES = {
    "sparse": lambda n: n * 7_919_993,
    "wide": lambda n: (n - 500) * 10**13 + 7,
    "offset": lambda n: n + 10**15,
    "wide late": lambda n: n if n < 1000 else n * 10**12,
    "text of each length": lambda n: f"{n:x}".rjust(n % 30, "é_"[n % 2]) + "v",
    "wide, then text": lambda n: n * 10**12 if n < 1000 else f"v{n}",
}


@pytest.mark.parametrize("kind", NAMES)
def test_ids_are_numbered_alike_on_any_number_of_threads(monkeypatch, write, kind):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 2048)
    edges = sorted(generated("rmat:10").tolist(), key=max)
    if kind == "sparse":
        edges = [(a % 256, b % 256) for a, b in edges]
    rows = [(NAMES[kind](a), NAMES[kind](b)) for a, b in edges if a != b]
    path = write("".join(f"{a} {b}\n" for a, b in rows))
    alone, together = (trustkit.load(path, engine="cpu", threads=count, header=False) for count in (1, 7))
    assert edges_read(together) == {frozenset(map(str, row) if "text" in kind else row) for row in rows}
    assert alone.labels.seen.tolist() == together.labels.seen.tolist()


def test_strings_that_look_like_padding_stay_apart():
    words = [
        b"",
        b"\xff",
        b"a",
        b"a\xff",
        b"a\0",
        b"a" + b"\xff" * 11,
        b"a" * 12,
        b"a" * 13,
        b"b" * 2**24,
        b"b" * (2**24 + 1),
    ]
    offsets, data = np.cumsum([0, *map(len, words * 2)]), np.frombuffer(b"".join(words * 2), np.uint8)
    dictionary = _native.TextDictionary()
    dictionary.complete(offsets, data, numbers := dictionary.find(offsets, data))
    assert numbers.tolist() == dictionary.find(offsets, data).tolist() == [*range(len(words))] * 2


@pytest.mark.parametrize("size", [13, 16, 23, 32, 33, 50])
def test_long_ids_that_differ_anywhere_stay_apart(size):
    """They are so many that some share their 32-bit hash, and only the bytes can tell those apart."""
    marks = np.unique(np.random.default_rng(size).integers(2**40, size=300_000)).view(np.uint8).reshape(-1, 8)[:, :5]
    offsets = np.arange(len(marks) + 1) * size
    for start in {*range(0, size - 5, 8), size - 5}:
        words = np.zeros((len(marks), size), np.uint8)
        words[:, start : start + 5] = marks
        dictionary = _native.TextDictionary()
        dictionary.complete(offsets, words.ravel(), numbers := dictionary.find(offsets, words.ravel()))
        assert np.array_equal(numbers, np.arange(len(marks)))
        assert np.array_equal(dictionary.find(offsets, words.ravel()), numbers)


def test_a_file_that_shrinks_under_a_thread_is_an_error(monkeypatch, tmp_path):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 64)
    (path := tmp_path / "edges").write_bytes(b"1 2\n" * 100)
    with open(path, "rb") as file:
        read = next(streams.Stream("edges", streams.FileRange(file, 0, 400, True)).line_readers())
        path.write_bytes(b"1 2\n")
        with pytest.raises(trustkit.InputError, match="truncated while"):
            read()


def test_row_groups_are_read_apart_and_faults_keep_their_row(tmp_path):
    edges, path = generated("rmat:9").astype(np.int64), tmp_path / "edges.parquet"
    pq.write_table(pa.table({"source": edges[:, 0], "target": edges[:, 1]}), path, row_group_size=500)
    assert trustkit.count_triangles(path, threads=4) == scipy_triangles(edges)
    broken = pa.array(edges[:, 1], mask=np.isin(np.arange(len(edges)), [3210, 7000]))
    pq.write_table(pa.table({"source": edges[:, 0], "target": broken}), path, row_group_size=500)
    with pytest.raises(trustkit.InputError, match="row 3,210 "):
        trustkit.count_triangles(path, threads=4)


@pytest.mark.parametrize("repeated", [0.001, 0.6])
def test_gaps_are_closed_in_waves(repeated):
    draw, ids = np.random.default_rng(0), np.arange(1_500_000)
    edges = np.column_stack([ids, (ids + 1 + draw.integers(9, size=len(ids))) % len(ids)])
    rows = np.concatenate([edges, edges[draw.random(len(ids)) < repeated]])
    table = trustkit.edge_triangles(rows, engine="cpu", threads=2)
    assert (table["source"] * len(ids) + table["target"] == np.sort(edges.min(1) * len(ids) + edges.max(1))).all()


@pytest.mark.parametrize("merge", ["sum", "min", "max"])
def test_values_are_merged_in_the_order_of_the_input(merge):
    edges = generated("rmat:12")
    values, given = np.random.default_rng(0).random(len(edges)), defaultdict(list)
    for ends, value in zip(edges.tolist(), values.tolist(), strict=True):
        given[frozenset(ends)].append(value)
    table = {"source": edges[:, 0], "target": edges[:, 1], "value": values}
    graph = trustkit.load(table, weight="value", merge=merge, engine="cpu", threads=5)
    combine = {"sum": lambda each: np.cumsum(each)[-1], "min": min, "max": max}[merge]
    assert sorted(graph.block.payload[:, 0, 0]) == sorted(
        combine(each) for ends, each in given.items() if len(ends) > 1
    )


@pytest.mark.parametrize("spec", ["crawl:8", "cliques:8", "communities:7"])
def test_trusses_of_clustered_graphs(spec):
    graph = nx.Graph(generated(spec).tolist())
    graph.remove_edges_from(nx.selfloop_edges(graph))
    table = trustkit.truss(spec, engine="cpu", threads=3)
    for k in range(3, table["trussness"].max() + 2):
        graph, kept = nx.k_truss(graph, k), table[table["trussness"] >= k]
        assert set(map(frozenset, graph.edges)) == set(map(frozenset, zip(kept["source"], kept["target"], strict=True)))


def test_empty_blocks_and_splits_make_no_work(place):
    entries = np.zeros((256, 256), int)
    entries[[1, 2, 2], [0, 0, 1]] = 1
    assert list(Tasks(entries, 2**20, block_vertices=1)) == [(2, 0, 1, 0, 2**20)]
    table = trustkit.edge_triangles([(1, 2), (2, 3), (3, 1)], engine="cpu", partitions=256, splits=2**20, **place)
    assert table["triangles"].tolist() == [1, 1, 1]


@pytest.mark.parametrize("interrupted_start", [1, 2, 3])
def test_a_signal_while_a_thread_starts_ends_every_thread(monkeypatch, interrupted_start):
    workers, caught = [], []

    class Interrupted(threading.Thread):
        def start(self):
            super().start()
            workers.append(self)
            if len(workers) == interrupted_start:
                raise KeyboardInterrupt

    def call():
        try:
            list(threads.in_background(abs, range(10), 3, 4))
        except KeyboardInterrupt as problem:
            caught.append(problem)

    monkeypatch.setattr(threads, "Thread", Interrupted)
    (caller := threading.Thread(target=call, daemon=True)).start()
    caller.join(20)
    for worker in workers:
        worker.join(20)
    assert caught and not any(worker.is_alive() for worker in workers)


def test_a_thread_whose_start_was_interrupted_finishes_its_item_first(monkeypatch):
    begun, ended, workers = threading.Event(), [], []

    class SecondStartsFirst(threading.Thread):
        def start(self):
            workers.append(self)
            if len(workers) == 2:
                super().start()
                assert begun.wait(20)
                threading.Thread.start(workers[0])
                raise KeyboardInterrupt

    def work(item):
        begun.set()
        time.sleep(0.2)
        ended.append(item)

    monkeypatch.setattr(threads, "Thread", SecondStartsFirst)
    with pytest.raises(KeyboardInterrupt):
        list(threads.in_background(work, range(10), 2, 3))
    assert ended == [0]
