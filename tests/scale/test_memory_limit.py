"""A run stays within --memory-limit, or refuses with a limit that is enough."""

import json
import re
import shutil
import sys
import zlib
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet
import pytest
from helpers import PAW, TRUSTKIT, as_text, cli, scipy_triangles
from large_files import AS_TEXT, BANNER, BINARIES, BULKY, TEXTS, csv, edges_of, long_ids, table

import trustkit
from trustkit.bench.processes import measure
from trustkit.io.chunks import Text
from trustkit.io.ids.conversion import integers_to_text
from trustkit.scale.budget import Budget
from trustkit.scale.id_sketch import IdSketch
from trustkit.system.machine import format_size, parse_size

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="resident memory is read from /proc")

LOW = 75_000_000  # above what the interpreter and Arrow take to start


@pytest.fixture(scope="module")
def file_of(tmp_path_factory):
    @cache
    def written(name):
        shape, kind = name.split(".", 1)
        path = tmp_path_factory.mktemp("graph") / name
        if kind in BINARIES:
            BINARIES[kind](edges_of(shape), path)
        else:
            content = TEXTS[kind](edges_of(shape))
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return written


@cache
def triangles_of(shape):
    return scipy_triangles(edges_of(shape))


def attempt(arguments, limit):
    """Its figures, or else the limit that it asks for."""
    run = measure([*TRUSTKIT, *map(str, arguments), "--engine", "cpu", "--json", "--memory-limit", str(limit)])
    print(f"{limit / 1e6:.0f} MB: peak {run.peak_bytes / 1e6:.0f} MB in {run.seconds:.1f} s, {run.failure}")
    if run.failure is None:
        assert run.peak_bytes <= limit
        return json.loads(run.output)
    assert run.peak_bytes <= max(limit, 2 * LOW)
    (advice,) = re.fullmatch(
        r"(?:warning: a two-mode .*\n)?error: .* needs a memory limit of at least (.*B), and there is .*\n", run.failure
    ).groups()
    assert parse_size(advice) > limit
    return parse_size(advice)


def keeps_its_promise(arguments, reset=lambda: None):
    """At a low limit, at the one that it then asks for, and at seeded ones that close in on the lowest it takes."""
    if isinstance(enough := attempt(arguments, LOW), dict):
        return enough
    random, low, high = np.random.default_rng(zlib.crc32(f"{arguments[0]} {arguments[1].name}".encode())), LOW, enough
    for share in random.uniform(0.4, 0.6, 4):
        limit = int(low + share * (high - low))
        low, high = (low, limit) if isinstance(attempt(arguments, limit), dict) else (limit, high)
        reset()
    found = attempt(arguments, enough)
    assert isinstance(found, dict)
    return found


QUICK = ["vertices star.csv", "edges sparse.text.csv", "count sparse.parquet"]
THOROUGH = [
    *(f"{command} star.csv" for command in ("stats --top 5", "similarity", "triads", "partition")),
    *(f"{command} star.text.csv" for command in ("vertices", "edges", "partition")),
    *(f"vertices star.{kind}" for kind in ("wide.csv", "float.csv", "late.csv", "mtx", "metis", "store")),
    *(f"count star.{kind}" for kind in ("csv.gz", "csv.zst", "adjlist", "feather", "npy", "npz", "mat")),
    *(f"edges sparse.{kind}" for kind in ("long.csv", "text.parquet")),
    *(f"stats small.{kind}" for kind in ("json", "pairs.json", "jsonl", "graphml", "gml", "net", "sif", "xlsx")),
    "count --partitions 2 star.csv",
    "stats --threads 64 sparse.csv",
    "vertices --directed --add in_degree,out_degree star.csv",
    "vertices --weight weight star.valued.csv",
    "stats --weight weight --formula barrat star.valued.csv",
    "count --where weight>0 sparse.valued.csv",
]


@pytest.mark.slow
@pytest.mark.parametrize("case", [*QUICK, *(pytest.param(case, marks=pytest.mark.exhaustive) for case in THOROUGH)])
def test_peak_memory_across_commands_ids_and_formats(file_of, tmp_path, case):
    command, *flags, name = case.split()
    output, shape = tmp_path / ("out.parquet" if "parquet" in name else "out.csv"), name.partition(".")[0]
    flags += {"partition": [output]}.get(command, ["-o", output] * (command in ("vertices", "edges", "similarity")))
    found = keeps_its_promise([command, file_of(name), *flags], lambda: shutil.rmtree(output, ignore_errors=True))
    triangles = trustkit.count_triangles(output) if command in ("partition", "edges") else found["triangles"]
    assert triangles == found.get("triangles", triangles) == triangles_of(shape)


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "case", ["cliques sparse.text.csv", "squares star.csv", "graphlets sparse.valued.csv", "squares star.store"]
)
def test_peak_memory_of_patterns(file_of, case):
    command, name = case.split()
    found = keeps_its_promise([command, file_of(name)])
    unlimited = json.loads(cli(command, file_of(name), "--json").stdout)
    assert next(iter(found.items())) == next(iter(unlimited.items()))


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    "case",
    [
        "--top 1 star.csv",
        "--measure adamic_adar sparse.text.csv",
        "--weight weight --merge sum --measure cosine --directed sparse.valued.csv",
        "--min-score 0 small.csv",
    ],
)
def test_peak_memory_of_best_matches(file_of, tmp_path, case):
    *flags, name = case.split()
    found = keeps_its_promise(["recommend", file_of(name), *flags, "-o", tmp_path / "out.parquet"])
    assert (
        found["rows"] == pyarrow.parquet.ParquetFile(tmp_path / "out.parquet").metadata.num_rows > found["vertices"] / 2
    )


@pytest.mark.exhaustive
@pytest.mark.parametrize("case", ["motifs", "cycles --max-length 4", "events --add fans,common,closed --keep time"])
def test_peak_memory_of_events(file_of, tmp_path, case):
    command, *flags = case.split()
    flags += ["--time", "time", "--window", 3000, *["-o", tmp_path / "out.parquet"] * (command == "events")]
    assert keeps_its_promise([command, file_of("sparse.timed.csv"), *flags])["events"] > 800_000


@pytest.mark.exhaustive
def test_a_hub_is_sorted_in_several_bins(file_of, tmp_path):
    keeps_its_promise(["edges", file_of("star.csv"), "-o", tmp_path / "out.parquet"])
    found = pyarrow.parquet.read_table(tmp_path / "out.parquet")
    assert (np.column_stack([found["source"], found["target"]]) == edges_of("star")).all()
    assert np.flatnonzero(found["triangles"]).tolist() == [0, 1, 2_000_000]


@pytest.mark.exhaustive
def test_a_long_list_of_vertices_and_a_bipartite_graph(file_of, write, tmp_path):
    listed = write(csv(pa.array([f"user{k}" for k in range(1_000_000)])), "nodes.txt")
    assert keeps_its_promise(["stats", file_of("small.text.csv"), "--vertex-file", listed])["vertices"] == 1_000_000
    assert (
        attempt(["vertices", file_of("small.text.csv"), "--only", listed, "-o", tmp_path / "o.csv"], 2 * LOW) > 2 * LOW
    )
    found = keeps_its_promise(["vertices", file_of("sparse.mtx"), "--bipartite", "-o", tmp_path / "out.csv"])
    assert found["rows"] == 2 * (edges_of("sparse").max() + 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("unit", "repeats"),
    [
        ("\n", 20_000_000),
        ("# a comment\r\n", 1_500_000),
        pytest.param(as_text(PAW[:3]), 8_000_000, marks=pytest.mark.exhaustive),
    ],
    ids=["blank lines", "comments", "repeats"],
)
def test_what_adds_no_edge_takes_no_room(write, unit, repeats):
    assert attempt(["count", write(unit * repeats + as_text(PAW))], 110_000_000)["triangles"] == 1


def test_a_far_cell_is_read_or_refused_within_the_limit(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in PAW:
        book.active.append(row)
    book.active["Z200000"] = " "
    book.save(path := tmp_path / "far.xlsx")
    assert attempt(["count", path], 400_000_000)["triangles"] == 1
    run = measure([*TRUSTKIT, "count", str(path), "--engine", "cpu", "--memory-limit", "150MB"])
    assert run.peak_bytes <= 150_000_000 and "delete any stray cells" in run.failure


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", BULKY)
def test_long_records_and_dense_matrices(tmp_path, name):
    BULKY[name](path := tmp_path / name)
    assert keeps_its_promise(["count", path, *["--format", "dense"] * name.startswith("dense")])["triangles"] == 1


@pytest.mark.exhaustive
def test_a_compressed_batch_is_refused_once_its_size_is_known(tmp_path):
    pyarrow.feather.write_feather(long_ids().cast(AS_TEXT), path := tmp_path / "long.feather", "zstd")
    enough = re.search(r"at least (.*B),", cli("count", path, "--memory-limit", LOW, status=1).stderr)[1]
    assert attempt(["count", path], parse_size(enough))["triangles"] == 1


@pytest.mark.exhaustive
def test_a_row_of_millions_of_empty_cells(write):
    run = measure([*TRUSTKIT, "count", str(write("1,2" + "," * 20_000_000 + "\n2,3\n3,1\n"))])
    assert "16,384" in run.failure and run.peak_bytes <= 2 * LOW


@pytest.mark.parametrize(
    ("command", "name", "content"),
    [
        ("count", "g.graph", "3 3\n2 3\n1 3\n1 2\n"),
        ("stats", "g.adjlist", "1 2 3\n2 3\n"),
        ("triads", "g.txt", as_text(PAW)),
    ],
)
def test_a_small_graph_needs_little_more_than_python(write, command, name, content):
    assert attempt([command, write(content, name)], LOW)["triangles"] == 1


def test_from_python_the_callers_libraries_are_free(tmp_path):
    pyarrow.parquet.write_table(table(np.array(PAW).T), path := tmp_path / "g.parquet")
    assert trustkit.vertex_triangles(path, memory_limit=LOW, engine="cpu")["triangles"].tolist() == [1, 1, 1, 0]


def test_vertices_that_are_only_declared(write, tmp_path):
    path = write(f"{BANNER}2000000000 2000000000 3\n2 3\n3 5\n5 2\n")
    assert [row["vertex"] for row in attempt(["stats", path, "--top", 5], 100_000_000)["top"]] == [2, 3, 5, 1, 4]
    sides = write("% bip unweighted\n% 2 1000000000 1000000000\n1 1\n1 2\n", "out.sides")
    for arguments in (
        ["vertices", path, "-o", tmp_path / "out.csv"],
        ["stats", path, "--top", 10**9],
        ["partition", sides, tmp_path / "store"],
        ["vertices", sides, "--only", write("left:1\n", "only.txt"), "-o", tmp_path / "out.csv"],
    ):
        assert attempt(arguments, 200_000_000) > 10**10


@pytest.mark.parametrize("filler", ["\n", "\r\n", "% more\n", "%\r"])
def test_a_long_preamble_changes_no_reading(write, filler):
    gap = filler * 40_000
    assert trustkit.stats(write(f"{gap}{BANNER}{gap}9 9 4\n{as_text(PAW)}"))["vertices"] == 9
    assert trustkit.stats(write(f"{gap}% 9 9 4\n{as_text(PAW)}", "sizes.mtx"))["vertices"] == 9
    with pytest.raises(trustkit.InputError, match="line 40003: an endpoint is missing"):
        trustkit.count_triangles(write(f"{gap}source,target\n1,2\n3\n"))
    rows = ["40003 3", *[""] * 40_000, "40002 40003", "40001 40003", "40001 40002", ""]
    found = trustkit.stats(write(gap + "\n".join(rows)))
    assert (found["vertices"], found["triangles"]) == (40_003, 1)


@pytest.mark.parametrize("count", [0, 100, 300_000])
def test_the_sketch_bounds_the_number_of_ids(count):
    ids = np.tile(np.arange(count) * 1000 + 10**9, 2)
    for chunk in (ids, integers_to_text(ids) if count else ids):
        (sketch := IdSketch()).add(chunk)
        assert count <= sketch.most_ids() <= 1.1 * count
        assert not isinstance(chunk, Text) or sketch.mean_length() == 10


def test_advice_can_be_typed_back():
    for size in (5_300, 123_456_789, 1_234_567_890, 12_340_000_001, 2 * 10**12 + 1):
        assert size <= parse_size(format_size(size)) < 1.2 * size
    assert "not a memory size" in cli("count", "rmat:4", "--memory-limit", "1,5GB", status=2).stderr


def test_what_the_caller_frees_adds_nothing_to_a_limit():
    held = np.ones(20_000_000)
    budget = Budget(100_000_000)
    del held
    assert budget.left() < 100_000_000
