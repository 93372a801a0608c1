"""Reading with cuDF gives what the host's readers give."""

import gzip

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import PAW, as_text, edge_set, edges_read, frame_on, generated, rows
from hypothesis import given, settings
from hypothesis import strategies as st

import trustkit
from trustkit import _native
from trustkit.engines import create_engine
from trustkit.engines.gpu.device import Device
from trustkit.io import tables
from trustkit.io.chunks import Text
from trustkit.io.formats import arrow
from trustkit.io.ids.conversion import text_to_arrow
from trustkit.io.layout import Layout
from trustkit.io.parsing import Parsed
from trustkit.io.read_options import ReadOptions
from trustkit.system.thread_pool import ThreadPool

pytestmark = pytest.mark.rapids

EDGES = generated("rmat:6").tolist()
NAMED = [(f"né {a}", f"né {b}") for a, b in EDGES]


@pytest.fixture
def on_host(monkeypatch):
    """The bytes that the host parses, with the device taking chunks of 800."""
    sizes, parse = [], _native.parse_edges
    monkeypatch.setattr(Device, "chunk_rows", lambda self: 100)
    monkeypatch.setattr(_native, "parse_edges", lambda text, layout: sizes.append(len(text)) or parse(text, layout))
    monkeypatch.setattr(arrow, "_read_on_host", None)
    monkeypatch.setattr(tables, "ends_to_chunk", None)
    return sizes


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("# SNAP\n#\n" + as_text(EDGES, "\t") + "\n\n", EDGES),
        (gzip.compress(("# SNAP\n" + as_text(EDGES, "\t")).encode()), EDGES),
        (as_text(EDGES).replace("\n", "\r\n").rstrip(), EDGES),
        (
            "time,dst,src,note\n" + "".join(f"0.5,{b},{-a},{'a b' * (a % 2)}\n" for a, b in EDGES),
            [(-a, b) for a, b in EDGES],
        ),
        (as_text((a * 10**15, b) for a, b in EDGES), [(a * 10**15, b) for a, b in EDGES]),
        ("source;target\n" + as_text(NAMED, ";"), NAMED),
        ("%%MatrixMarket matrix coordinate pattern general\n4 4 4\n" + as_text(PAW), PAW),
    ],
    ids=["snap", "gzip", "crlf", "columns", "wide", "text", "mtx"],
)
def test_usual_text_stays_on_the_device(device_engine, on_host, write, content, edges):
    assert edges_read(write(content), engine=device_engine) == edge_set(edges)
    assert not on_host


@pytest.mark.parametrize("odd", ['"7" 8\n', "# aside\n", "7   8\n"])
def test_an_odd_row_costs_one_chunk_on_the_host(device_engine, on_host, write, odd):
    path = write(as_text(EDGES) + odd + as_text([*EDGES, (7, 8)]))
    assert edges_read(path, engine=device_engine) == edge_set([*EDGES, (7, 8)])
    assert 0 < sum(on_host) < 820


@pytest.mark.parametrize("weight", ["0", "0.0e+12", "NA", ""])
def test_weights_stay_on_the_device_unless_one_is_in_doubt(device_engine, on_host, write, weight):
    text = "source,target,weight\n" + as_text(EDGES, ",").replace("\n", ",0.25\n")
    assert edges_read(write(text), engine=device_engine) == edge_set(EDGES) and not on_host
    with pytest.raises(trustkit.InputError, match="in 1 of its rows"):
        trustkit.load(write(f"{text}1,2,{weight}\n"), engine=device_engine)


def test_a_fault_after_the_devices_chunks_has_its_line(device_engine, on_host, write):
    with pytest.raises(trustkit.InputError, match="line 1028: an endpoint is missing"):
        trustkit.load(write("# one\n\n" + as_text(EDGES) + "\n5\n"), engine=device_engine)


def test_rows_inside_a_quoted_field_are_not_edges(device_engine, on_host, write):
    path = write("src,dst,note\n" + "1,2,x\n" * 300 + '2,3,"\n' + "8,9,y\n" * 600 + '"\n3,1,z\n')
    assert edges_read(path, engine=device_engine) == edge_set(PAW[:3])


@pytest.mark.parametrize("edges", [EDGES, NAMED], ids=["integers", "text"])
def test_parquet_stays_on_the_device(device_engine, on_host, tmp_path, edges):
    pd.DataFrame(edges, columns=["src", "dst"]).to_parquet(tmp_path / "g.parquet", row_group_size=70)
    assert edges_read(tmp_path / "g.parquet", engine=device_engine) == edge_set(edges)


def test_device_objects_stay_on_the_device(device_engine, on_host, device_objects):
    engine = create_engine(device_engine, ThreadPool(1))
    array = engine.to_device(np.array(EDGES))
    frame = frame_on(engine, w=array[:, 0] + 1, dst=array[:, 1], src=array[:, 0])
    for value in (
        array,
        frame,
        (array[:, 0], array[:, 1]),
        {"dst": array[:, 1], "src": array[:, 0]},
        [array[:500], array[500:]],
        [array[:, 0], array[:, 1]],
        {"edge_index": array.T},
    ):
        assert edges_read(value, engine=device_engine) == edge_set(EDGES)


def test_a_missing_end_on_the_device_is_left_to_the_host(device_engine, device_objects):
    engine = create_engine(device_engine, ThreadPool(1))
    ends = {"source": pa.array([1, 2, None]), "target": pa.array([2, 3, 1])}
    frame = frame_on(engine, **{name: engine.device.runtime.frames.Series(end) for name, end in ends.items()})
    with pytest.raises(trustkit.InputError, match="missing"):
        trustkit.load(frame, engine=device_engine)


MISREAD = [
    "1.9",
    "1e5",
    "-",
    "1+2",
    "true",
    "12x",
    "1_000",
    "007",
    "-0",
    str(2**63),
    str(2**31),
    "2.0",
    "é",
    '"7"',
    " 7",
]


@pytest.mark.parametrize("cell", MISREAD)
def test_cells_that_cudf_would_misread(device_engine, write, cell):
    path = write(as_text([*EDGES, (cell, 1), *EDGES], ","))
    assert edges_read(path, engine=device_engine, keep_missing=True) == edges_read(
        path, engine="cpu", keep_missing=True
    )


def spelled(engine, ids):
    if not isinstance(ids, tuple):
        return list(map(str, ids.tolist()))
    strings = text_to_arrow(ids := Text(*ids))
    return (strings if ids.pairs is None else strings.take(engine.to_host(ids.pairs))).tolist()


@settings(max_examples=8)
@given(seed=st.integers(0, 2**32))
def test_whatever_the_device_takes_the_host_reads_alike(device_engine, seed):
    random, engine, taken = np.random.default_rng(seed), create_engine(device_engine, ThreadPool(1)), 0
    odd = [
        *MISREAD,
        "",
        "",
        "src",
        "#N/A",
        "#",
        "%",
        "{",
        "a b",
        "7 ",
        "\t",
        "\r",
        "\0",
        "\xa07",
        "7\xa0",
        "\ufeff7",
        "\udcff",
    ]
    for _ in range(100):
        delimiter, width = random.choice(["", ",", "\t"]), random.integers(2, 5)
        cells = [
            [odd[random.integers(len(odd))] if random.random() < 0.1 else "12" for _ in range(width)] for _ in range(3)
        ]
        text = "".join((delimiter or " ").join(row) + random.choice(["\n", "\r\n", "\n\n"]) for row in cells)
        source, target = random.choice(width, 2, replace=False).tolist()
        layout = Layout(str(delimiter), source=source, target=target, header=("src", "dst"), header_is_a_guess=True)
        layout = layout._replace(fewest_fields=int(random.integers(5)), indices=bool(random.random() < 0.2), highest=99)
        lines = memoryview(text.encode(errors="surrogateescape"))
        if found := engine.reader().parse(lines, layout, ReadOptions()):
            host, taken = Parsed(*_native.parse_edges(lines, layout)), taken + 1
            assert (spelled(engine, found[0]), *found[1:3], "") == (
                spelled(engine, host.ids),
                host.lines,
                host.rows,
                host.fault,
            )
    assert taken > 10


def test_what_cudf_cannot_take_is_left_to_the_host(device_engine, tmp_path):
    engine = create_engine(device_engine, ThreadPool(1))
    pd.DataFrame({"src": ["a", ""], "dst": ["b", "c"]}).to_parquet(path := tmp_path / "g.parquet")
    with engine.session():
        for name in (path, tmp_path / "absent.parquet", tmp_path / "g[1].parquet"):
            assert engine.reader().read_parquet(str(name), ["src", "dst"], range(1), {}, ReadOptions()) is None
        assert engine.reader().take_values(engine.device.runtime.frames.Series(pa.array(["1"]))) is None


def test_a_refusal_of_cudfs_parser_is_left_to_the_host(device_engine, write, monkeypatch):
    def refuse(*given, **options):
        raise RuntimeError("CUDF failure")

    frames = create_engine(device_engine, ThreadPool(1)).device.runtime.frames
    monkeypatch.setattr(frames, "read_csv", refuse)
    assert edges_read(write(as_text(EDGES)), engine=device_engine) == edge_set(EDGES)


_DRAW = np.random.default_rng(0)
PAYMENTS = pd.DataFrame(EDGES[:250], columns=["src", "dst"]).assign(
    amount=_DRAW.integers(1, 10**6, 250) / 100,
    weight=_DRAW.integers(4, size=250),
    time=1_700_000_000_000_000_000 + _DRAW.permutation(250),
    bank=_DRAW.integers(3, size=250),
)
SELECTIONS = {
    "weights": {"weight": "amount", "merge": "max", "keep_zeros": True, "default_weight": 1},
    "filters": {"where": ["amount >= 2500.5", "bank != 1"], "drop_zeros": True},
    "all kept": {"where": "amount > 0", "keep_zeros": True, "directed": True},
    "groups": {"by": "bank", "where": "weight > 0"},
    "times": {"time": "time", "weight": "amount", "where": "weight < 3"},
}


def outcome(path, engine, **options):
    """Returns the rows that are read, with their values, groups or times, and the notes."""
    if "time" in options:
        return rows(trustkit.event_features(path, window=50, add=["activity"], engine=engine, **options))
    if "by" in options:
        return rows(trustkit.edge_triangles(path, engine=engine, **options))
    graph = trustkit.load(path, engine=engine, **options)
    return graph.ids.tolist(), graph.to_scipy().toarray().tolist(), graph.report.notes


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("case", SELECTIONS)
def test_weights_filters_groups_and_times_are_read_on_the_device(device_engine, request, tmp_path, suffix, case):
    path = tmp_path / f"g.{suffix}"
    PAYMENTS.to_csv(path, index=False) if suffix == "csv" else PAYMENTS.to_parquet(path, row_group_size=90)
    expected, on_host = outcome(path, "cpu", **SELECTIONS[case]), request.getfixturevalue("on_host")
    assert outcome(path, device_engine, **SELECTIONS[case]) == expected and not on_host


def test_text_goes_up_once(ledger, write):
    path = write(as_text(list(EDGES) * 20))
    trustkit.load(path, engine="emulator")
    assert 0.99 < ledger.uploaded / path.stat().st_size < 1.01


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_filtered_weights_never_leave_the_device(ledger, tmp_path, suffix):
    many, path = pd.concat([PAYMENTS] * 20), tmp_path / f"g.{suffix}"
    many.to_csv(path, index=False) if suffix == "csv" else many.to_parquet(path)
    trustkit.load(path, weight="amount", merge="max", where="weight > 0", engine="emulator")
    assert ledger.downloaded < len(many) and ledger.uploaded < 1.1 * path.stat().st_size + len(many)


def test_dates_and_words_in_parquet_go_with_the_devices_ids(device_engine, request, tmp_path):
    days, kinds = pd.to_datetime(PAYMENTS["time"] % 40, unit="D", utc=True), np.array(list("abc"))[PAYMENTS["bank"]]
    frame = PAYMENTS.assign(
        day=days, kind=kinds, src="v" + PAYMENTS["src"].astype(str), dst="v" + PAYMENTS["dst"].astype(str)
    )
    frame.astype({"amount": np.float32}).to_parquet(path := tmp_path / "g.parquet")
    options = {"by": "kind", "where": ["day < 1970-02", "amount > 1000.1", "time > 1700000000000000007", "weight > 0"]}
    expected = outcome(path, "cpu", **options)
    request.getfixturevalue("on_host")
    assert outcome(path, device_engine, **options) == expected


@pytest.mark.parametrize(
    "cell", ["0.1234567", "123456789.5", "1e3", "-.5", "007", "1" * 16, "-2.5", "1" * 15, "0.000001"]
)
def test_a_value_is_the_same_double_on_either_side(device_engine, write, cell):
    path = write(f"src,dst,w\n1,2,{cell}\n2,3,0.3\n3,1,99999999.999999\n")
    assert outcome(path, device_engine, weight="w") == outcome(path, "cpu", weight="w")


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ({"w": [1.5, 2.25]}, {"time": "w"}),
        ({"w": ["7", "8"]}, {"where": "w == '7'"}),
        ({"w": ["7", "8"]}, {"weight": "w"}),
        ({"w": [1.0, None]}, {"where": "w > 0"}),
        ({"type": ["undirected", "directed"]}, {"directed": True}),
    ],
)
def test_other_columns_are_left_to_the_host(device_engine, tmp_path, table, options):
    frame = pd.DataFrame({"src": [1, 2], "dst": [2, 3], **table})
    frame.to_csv(text := tmp_path / "g.csv", index=False), frame.to_parquet(binary := tmp_path / "g.parquet")
    for path in (text, binary):
        assert outcome(path, device_engine, **options) == outcome(path, "cpu", **options)


def test_the_devices_rows_are_judged_as_the_hosts_are(device_engine, write, tmp_path, monkeypatch):
    monkeypatch.setattr(Device, "chunk_rows", lambda self: 100)
    pd.DataFrame({"src": [1], "dst": [2], "g": [""]}).to_parquet(table := tmp_path / "g.parquet")
    for path, options, cause in (
        (write(PAYMENTS.to_csv(index=False), "a.csv"), {"where": "bank == 1"}, "'weight' is zero in"),
        (
            write("src\tdst\tw\n" + "1\t2\t1.250\n" * 200 + "2\t3\t0,5\n" * 200, "b.tsv"),
            {"where": "w > 2"},
            "decimal mark",
        ),
        (table, {"by": "g"}, "in no group"),
    ):
        with pytest.raises(trustkit.InputError, match=cause):
            outcome(path, device_engine, **options)
