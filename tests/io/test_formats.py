"""Random graphs written in every format, dialect and wrapping, and read back across chunk boundaries."""

import bz2
import csv
import gzip
import io
import lzma
import sys
import tarfile
import zipfile
from itertools import accumulate
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse
from helpers import PAW, as_text, edge_lists, edge_set, edges_read, rows
from hypothesis import given
from hypothesis import strategies as st

import trustkit
from trustkit import _native
from trustkit.io import formats, matrices, tables
from trustkit.io.decoded import Edges
from trustkit.io.opening import streams

SIZE = 24


def neighbours(edges):
    return [sorted(other for edge in edge_set(edges) if v in edge for other in edge - {v}) for v in range(SIZE)]


def one_based(edges, line):
    return "".join(line.format(a + 1, b + 1) for a, b in edges)


def metis(edges, flags="", lead="", weight=""):
    body = "".join(lead + "".join(f" {w + 1}{weight}" for w in row) + "\n" for row in neighbours(edges))
    return f"% made up\n{SIZE} {len(edge_set(edges))} {flags}\n{body}"


def ligra(edges, weighted):
    lists = neighbours(edges)
    flat = [w for row in lists for w in row]
    numbers = [SIZE, len(flat), *accumulate(map(len, lists[:-1]), initial=0), *flat, *[0.5] * len(flat) * weighted]
    return "Weighted" * weighted + "AdjacencyGraph\n" + "\n".join(map(str, numbers)) + "\n"


def matrix(edges):
    return scipy.sparse.coo_array((np.ones(len(edges)), tuple(np.array(edges).T)), shape=(SIZE, SIZE))


def saved(save):
    def write(edges):
        save(buffer := io.BytesIO(), edges)
        return buffer.getvalue()

    return write


def table(edges):
    return pa.table({"w": [0.5] * len(edges), "Dst": [b for _, b in edges], "Src": [a for a, _ in edges]})


def arrow_stream(file, edges):
    with pa.ipc.new_stream(file, table(edges).schema) as writer:
        writer.write_table(table(edges), max_chunksize=9)


def dense(edges):
    return "".join(",".join("1.5" if w in row else "0" for w in range(SIZE)) + "\n" for row in neighbours(edges))


# The writer, the number of the first vertex, and any options.
FORMATS = {
    "snap": (lambda e: "# Nodes\n# FromNodeId\tToNodeId\n" + as_text(e, "\t"), 0, {}),
    "graphchallenge": (lambda e: one_based(e, "{}\t{}\t1\n"), 1, {}),
    "networkx": (
        lambda e: "".join(f"{a} {b} " + ("{'w': 1, 'c': \"x\"}" if a % 2 else "{}") + "\n" for a, b in e),
        0,
        {},
    ),
    "savetxt": (saved(lambda file, e: np.savetxt(file, np.array(e))), 0, {}),
    "konect": (lambda e: f"% asym positive\n% {len(e)} {SIZE} {SIZE}\n" + one_based(e, "{} {} 1 99\n"), 1, {}),
    "mtx": (saved(lambda file, e: scipy.io.mmwrite(file, matrix(e))), 1, {}),
    "mtx, one percent": (
        lambda e: (
            f"%MatrixMarket matrix coordinate pattern general \n{SIZE} {SIZE} {len(e)}\n" + one_based(e, "{} {}\n")
        ),
        1,
        {},
    ),
    "mtx, no banner": (lambda e: f"{SIZE} {SIZE} {len(e)}\n" + one_based(e, "{} {}\n"), 1, {}),
    "mtx, commented size": (lambda e: f"% {SIZE} {SIZE} {len(e)}\n" + one_based(e, "{} {}\n"), 1, {"format": "mtx"}),
    "metis": (metis, 1, {}),
    "metis, edge weights": (lambda e: metis(e, "001", weight=" 7"), 1, {}),
    "metis, all weights": (lambda e: metis(e, "111 2", "1 5 6", " 70"), 1, {}),
    "gr": (lambda e: f"c roads\np sp {SIZE} {len(e)}\n" + one_based(e, "a {} {} 5\nc\n"), 1, {}),
    "clq": (lambda e: f"p edge {SIZE} {len(e)}\nn 1 4\n" + one_based(e, "e {} {}\n"), 1, {}),
    "ligra": (lambda e: ligra(e, False), 0, {}),
    "ligra, weighted": (lambda e: ligra(e, True), 0, {}),
    "adjlist": (
        lambda e: "".join(" ".join(map(str, [v, *row])) + "\n" for v, row in enumerate(neighbours(e))),
        0,
        {"format": "adjlist"},
    ),
    "dense": (dense, 0, {"format": "dense"}),
    "parquet": (saved(lambda file, e: pq.write_table(table(e), file, row_group_size=11)), 0, {}),
    "feather": (saved(lambda file, e: pyarrow.feather.write_feather(table(e), file, chunksize=11)), 0, {}),
    "arrow stream": (saved(arrow_stream), 0, {}),
    "npy": (saved(lambda file, e: np.save(file, np.array(e, ">i2"))), 0, {}),
    "npy, two rows": (saved(lambda file, e: np.save(file, np.array(e).T)), 0, {}),
    "npz, csr": (saved(lambda file, e: scipy.sparse.save_npz(file, matrix(e).tocsr())), 0, {}),
    "npz, coo": (saved(lambda file, e: scipy.sparse.save_npz(file, matrix(e))), 0, {}),
}


def zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("readme.html", "<html>")
        archive.writestr("__MACOSX/._graph", "\0")
        archive.writestr("graph", data)
    return buffer.getvalue()


def tarred(data):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:bz2") as archive:
        for name, content in (("x/meta.x", b"name: x"), ("x/out.x", data)):
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def in_two(compress):
    return lambda data: compress(data[: len(data) // 2]) + compress(data[len(data) // 2 :])


CODECS = [
    gzip.compress,
    bz2.compress,
    lambda data: lzma.compress(data, preset=0),
    lambda data: pa.compress(data, "zstd", asbytes=True),
]
WRAPPERS = [bytes, *CODECS, *map(in_two, CODECS), zipped, tarred]
GRAPHS = edge_lists(SIZE, least=30).filter(lambda edges: len(edge_set(edges)) > 3)
CHUNKS = st.sampled_from([8, 13, 64, 1 << 20])


@pytest.mark.parametrize("name", FORMATS)
@given(edges=GRAPHS, wrap=st.sampled_from(WRAPPERS), chunk=CHUNKS, newline=st.sampled_from(["\n", "\r\n", "\r"]))
def test_every_format_by_its_content(write, monkeypatch, name, edges, wrap, chunk, newline):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk)
    for module in (matrices, tables):
        monkeypatch.setattr(module, "CHUNK_ROWS", chunk)
    writer, first, options = FORMATS[name]
    data = writer(edges)
    path = write(wrap(data.replace("\n", newline).encode() if isinstance(data, str) else data), "graph")
    assert edges_read(path, **options) == edge_set([(a + first, b + first) for a, b in edges])


ID_STYLES = [
    lambda k: k,
    lambda k: k * 7**k % 10**9 + 10**9 * (k % 2) * k - k,
    lambda k: -(2**63) + k if k % 2 else 2**63 - 1 - k,
    lambda k: f"{k:03}",
    lambda k: ["NB", "nil", "é", "a,b", 'say "x"', "two words", "C#", "x;y|z"][k % 8] + "'" * (k // 8),
]


@given(
    edges=GRAPHS,
    style=st.sampled_from(ID_STYLES),
    delimiter=st.sampled_from(",;\t|"),
    columns=st.permutations(["SOURCE", "target", "note"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.booleans(),
    chunk=CHUNKS,
)
def test_tables_as_spreadsheets_save_them(
    engine, write, monkeypatch, edges, style, delimiter, columns, encoding, newline, quoting, title, chunk
):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk)
    edges = [(style(a), style(b)) for a, b in edges]
    writer = csv.DictWriter(text := io.StringIO(), columns, delimiter=delimiter, lineterminator="\r\n", quoting=quoting)
    text.write("Links exported in spring\r\n\r\n" * title)
    writer.writeheader()
    for number, (a, b) in enumerate(edges):
        writer.writerow(
            {"SOURCE": a, "target": b, "note": "x\r\n1,2" if delimiter == "," and number % 5 == 0 else "ok"}
        )
        writer.writerows([{}] * (number % 7 == 3))
    path = write(text.getvalue().replace("\r\n", newline).encode(encoding))
    assert edges_read(path, engine=engine) == edge_set(edges)


@pytest.mark.parametrize("simd", [min(_native.simd_paths()), "portable"])
@given(
    seed=st.integers(0, 2**32),
    delimiter=st.sampled_from(" \t,"),
    newline=st.sampled_from(["\n", "\r\n"]),
    longest=st.integers(1, 12),
)
def test_the_fast_integer_readers_agree_with_python(write, monkeypatch, simd, seed, delimiter, newline, longest):
    monkeypatch.setenv("TRUSTKIT_SIMD", simd)
    random = np.random.default_rng(seed)
    edges = random.integers(10 ** random.integers(1, longest + 1, size=(300, 2))).tolist()
    assert edges_read(write(as_text(edges, delimiter).replace("\n", newline))) == edge_set(edges)
    edges[200][seed % 2] = f"0{edges[200][seed % 2]}"
    assert edges_read(write(as_text(edges, delimiter).replace("\n", newline))) == edge_set(
        [tuple(map(str, e)) for e in edges]
    )


def test_parts_in_a_folder_as_spark_writes_them(engine, write, tmp_path):
    write("src,dst\n1,2\n2,3\n", "job/day=1/part-00000-ab.csv")
    write(gzip.compress(b"src,dst\n3,1\n3,4"), "job/day=2/part-00001-cd.csv.gz")
    for name in ("_SUCCESS", "day=1/.part-00000-ab.csv.crc", "day=2/part-00002-ef.csv"):
        write("\0" * name.endswith("crc"), f"job/{name}")
    assert edges_read(tmp_path / "job", engine=engine) == edge_set(PAW)


def test_several_files_share_their_ids(engine, write):
    paths = [write("1 2\n2 3", "a.txt"), write("3 1\n3 x\n", "b.txt")]
    assert edges_read(paths, engine=engine) == edge_set(["12", "23", "31", "3x"])


def test_a_bipartite_konect_file_has_two_id_spaces(engine, write):
    path = write("% bip unweighted\n% 3 4 3\n1 2\n2 3\n3 1\n")
    found = trustkit.stats(path, engine=engine)
    assert (found["triangles"], found["vertices"], found["isolated_vertices"]) == (0, 7, 1)
    assert frozenset(["left:1", "right:2"]) in edges_read(path, engine=engine)


def test_stored_zeros_are_kept_or_dropped(write):
    path = write("%%MatrixMarket matrix coordinate real general\n3 3 3\n1 2 0.5\n2 3 -0.0e5\n3 1 1e-400\n")
    with pytest.raises(trustkit.InputError, match="zero in 1 of"):
        trustkit.count_triangles(path)
    assert trustkit.count_triangles(path, keep_zeros=True) == 1
    assert edges_read(path, drop_zeros=True) == edge_set([(1, 2), (3, 1)])


def test_declared_vertices_cost_nothing_until_asked_for(engine, write):
    banner = "%%MatrixMarket matrix coordinate pattern symmetric\n"
    assert (
        trustkit.stats(write(f"{banner}2000000000 2000000000 1\n2000000000 1\n"), engine=engine)["vertices"]
        == 2 * 10**9
    )
    table = trustkit.vertex_triangles(write(f"{banner}4 4 2\n3 1\n4 4\n"), engine=engine)
    assert [row[:2] for row in rows(table)] == [(1, 1), (2, 0), (3, 1), (4, 0)]


def test_a_dense_matrix_with_labels(write):
    path = write(",ash,elm,oak,yew\nash,0,1,1,0\nelm,1,0,0,0\noak,1,0,0,0\nyew,0,0,0,0\n")
    assert edges_read(path, format="dense") == edge_set([("ash", "elm"), ("ash", "oak")])
    assert trustkit.load(path, format="dense").report.figures()["isolated_vertices"] == 1


def test_a_new_format_is_one_function_and_one_line(monkeypatch, write):
    def read_flat(stream, reading):
        yield Edges(stream.name, np.array(stream.read().split(), np.int64))

    monkeypatch.setitem(sys.modules, "trustkit.io.formats.flat", SimpleNamespace(read_flat=read_flat))
    monkeypatch.setitem(formats.FORMATS, "flat", formats.Format("flat"))
    assert edges_read(write(" ".join(as_text(PAW).split())), format="flat") == edge_set(PAW)
