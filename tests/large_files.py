"""Files that are large in one way or another, in every format, for the tests of memory."""

import gzip
import json
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet
import scipy.io
import scipy.sparse
from helpers import PAW, generated

import trustkit

AS_TEXT = pa.schema(dict.fromkeys(("source", "target"), pa.string()))
BANNER = "%%MatrixMarket matrix coordinate pattern general\n"


@cache
def edges_of(shape):
    if shape == "star":
        leaves = np.arange(1, 2_000_001)
        return np.column_stack([np.r_[leaves * 0, 1], np.r_[leaves, 2]])
    edges = generated({"sparse": "random:18", "small": "random:15"}[shape]).astype(np.int64)
    return edges[::3] if shape == "sparse" else edges


def csv(*columns, delimiter=","):
    table, sink = pa.table(list(columns), names=list("abc")[: len(columns)]), pa.BufferOutputStream()
    pyarrow.csv.write_csv(
        table, sink, pyarrow.csv.WriteOptions(include_header=False, delimiter=delimiter, quoting_style="none")
    )
    return sink.getvalue().to_pybytes()


def named(edges, pattern):
    return map(pa.array([pattern.format(k) for k in range(edges.max() + 1)]).take, edges.T)


def matrix(edges):
    return scipy.sparse.csr_array((np.ones(len(edges)), tuple(edges.T)), shape=(edges.max() + 1,) * 2)


def each_edge(edges, pattern, joint=""):
    return joint.join(pattern.format(a, b) for a, b in edges.tolist())


def each_vertex(edges, pattern):
    return "".join(map(pattern.format, range(edges.max() + 1)))


def metis(edges):
    full = matrix(edges[edges[:, 0] != edges[:, 1]])
    full = full + full.T
    lists = np.split(full.indices + 1, full.indptr[1:-1])
    return f"{len(lists)} {full.nnz // 2}\n" + "".join(" ".join(map(str, row.tolist())) + "\n" for row in lists)


def pajek(edges):
    labels = "".join(f"{k} v{k}\n" for k in range(1, edges.max() + 2))
    return f"*Vertices {edges.max() + 1}\n{labels}*Edges\n" + each_edge(edges + 1, "{} {}\n")


def workbook(edges, path):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in edges.tolist():
        sheet.append(row)
    book.save(path)


def table(columns):
    return pa.table(list(columns), names=["source", "target"])


TEXTS = {
    "csv": lambda e: csv(*e.T),
    "wide.csv": lambda e: csv(*(e.T * 8_000_000_011)),
    "text.csv": lambda e: csv(*named(e, "user{}")),
    "long.csv": lambda e: csv(*named(e, "https://example.org/" + "p" * 80 + "/{}")),
    "float.csv": lambda e: csv(*named(e, "{}.0")),
    "late.csv": lambda e: csv(*e.T) + b"7,y7\n",
    "valued.csv": lambda e: b"source,target,weight\n" + csv(*e.T, e.sum(axis=1) % 7 + 0.5),
    "timed.csv": lambda e: b"source,target,time\n" + csv(*e.T, np.arange(len(e)) * 7919 % len(e)),
    "csv.gz": lambda e: gzip.compress(csv(*e.T), 1),
    "csv.zst": lambda e: pa.compress(csv(*e.T), "zstd", asbytes=True),
    "mtx": lambda e: f"{BANNER}{e.max() + 1} {e.max() + 1} {len(e)}\n".encode() + csv(*e.T + 1, delimiter=" "),
    "adjlist": lambda e: csv(*e.T, delimiter=" "),
    "metis": metis,
    "json": lambda e: '{"links":[' + each_edge(e, '{{"source":{},"target":{}}}', ",") + "]}",
    "pairs.json": lambda e: json.dumps(e.tolist()),
    "jsonl": lambda e: each_edge(e, '{{"source":"v{}","target":"v{}"}}\n'),
    "graphml": lambda e: "<graphml><graph>" + each_edge(e, '<edge source="{}" target="{}"/>') + "</graph></graphml>",
    "gml": lambda e: f"graph [{each_vertex(e, 'node [id {}] ')}{each_edge(e, 'edge [source {} target {}] ')}]",
    "net": pajek,
    "sif": lambda e: each_edge(e, "v{} likes v{}\n"),
}
BINARIES = {
    "parquet": lambda e, path: pyarrow.parquet.write_table(table(e.T), path),
    "text.parquet": lambda e, path: pyarrow.parquet.write_table(table(named(e, "user{}")), path),
    "feather": lambda e, path: pyarrow.feather.write_feather(table(e.T), path, chunksize=len(e)),
    "npy": lambda e, path: np.save(path, e),
    "npz": lambda e, path: scipy.sparse.save_npz(path, matrix(e)),
    "mat": lambda e, path: scipy.io.savemat(path, {"A": matrix(e)}, do_compression=True),
    "xlsx": workbook,
    "store": lambda e, path: trustkit.partition(e, path, partitions=2, engine="cpu"),
}


def long_ids():
    names = pa.array([f"{'p' * 1000}{k}" for k in range(5)])
    return table(
        pa.DictionaryArray.from_arrays(np.tile(ends, 40_000).astype(np.int32), names) for ends in np.transpose(PAW)
    )


def dense(size):
    """Its only triangle is at the start."""
    cells = np.zeros((size, size))
    cells[3 : size // 2, size // 2 :] = cells[0, 1] = cells[1, 2] = cells[2, 0] = 1
    return cells


BULKY = {
    "mail.jsonl": lambda path: path.write_text(
        each_edge(np.tile(PAW, (8000, 1)), '{{"source":{},"target":{},"body":["' + "x" * 5000 + '"]}}\n')
    ),
    "long.graphml": lambda path: path.write_text(
        TEXTS["graphml"](np.tile(PAW, (8000, 1))).replace('="', '="' + "p" * 2000)
    ),
    "long.parquet": lambda path: pyarrow.parquet.write_table(long_ids(), path, store_schema=False),
    "long.feather": lambda path: pyarrow.feather.write_feather(long_ids().cast(AS_TEXT), path, "uncompressed"),
    "coded.feather": lambda path: pyarrow.feather.write_feather(long_ids(), path),
    "dense.txt": lambda path: np.savetxt(path, dense(2500), "%d"),
    "dense.npy": lambda path: np.save(path, np.asfortranarray(dense(4000))),
    "dense.npz": lambda path: np.savez_compressed(path, dense(3000)),
    "dense.mat": lambda path: scipy.io.savemat(path, {"A": dense(3000)}, do_compression=True),
    "dense.json": lambda path: path.write_text(json.dumps(dense(1200).astype(int).tolist())),
    "dense.parquet": lambda path: pyarrow.parquet.write_table(
        pa.table(list(dense(1500).T), list(map(str, range(1500)))), path
    ),
}
