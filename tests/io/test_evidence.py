"""Which columns and rows are the edges, where a file does not say."""

import os
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import PAW, as_text, cli, edge_set, edges_read, generated, scipy_triangles

import trustkit
from trustkit.io import small_parts
from trustkit.io.detection import survey
from trustkit.io.opening import streams
from trustkit.io.read_options import ReadOptions
from trustkit.io.reading import Reading
from trustkit.io.source import Source
from trustkit.system.thread_pool import ThreadPool

pytestmark = pytest.mark.filterwarnings("error::trustkit.TrustkitWarning")

EDGES = np.random.default_rng(0).integers(200, 500, size=(3000, 2))
A, B = EDGES.T
WRONG_COLUMNS = {
    "time first": ({"t": 1_600_000_000 + np.arange(3000) // 7, "p": A, "q": B}, 1, 2),
    "seconds from the start": ({"t": 1000 + np.arange(3000) // 7 * 20, "p": A, "q": B}, 1, 2),
    "a record's id first": ({"tx": 9000 + 3 * np.arange(3000), "p": A, "q": B}, 1, 2),
    "a record's id among the vertices' own": ({"tx": np.random.default_rng(1).permutation(3000), "p": A, "q": B}, 1, 2),
    "a relation between": (
        {"p": [f"v{a}" for a in A], "r": ["likes", "knows"] * 1500, "q": [f"v{b}" for b in B]},
        0,
        2,
    ),
}


@pytest.mark.parametrize("case", WRONG_COLUMNS)
def test_columns_that_are_not_the_endpoints(engine, tmp_path, case):
    columns, source, target = WRONG_COLUMNS[case]
    frame = pd.DataFrame(columns)
    frame.to_csv(text := tmp_path / "g.txt", sep=" ", header=False, index=False)
    frame.to_parquet(table := tmp_path / "g.parquet", row_group_size=500)
    for graph in (text, table, frame, list(frame.itertuples(index=False, name=None))):
        has_names = not isinstance(graph, list) and graph is not text
        flags = 'source="p" target="q"' if has_names else f"source={source} target={target}"
        with pytest.raises(trustkit.InputError, match=rf"{flags}.*first rows are \[{frame.iloc[0, 0]} "):
            trustkit.count_triangles(graph, engine=engine)
        assert trustkit.count_triangles(graph, source=source, target=target) == scipy_triangles(EDGES)


def test_a_sorted_files_first_rows_do_not_mislead(write, monkeypatch):
    """At first the targets are like the values, and unlike the sources."""
    monkeypatch.setattr(streams, "CHUNK_BYTES", 4096)
    monkeypatch.setattr(survey, "_ROWS_IN_FULL", 4000)
    first = [(k // 300, 1000 + k % 300, 1000 + k * 7 % 300) for k in range(3000)]
    rest = [(a, b, 1000) for a, b in np.random.default_rng(0).integers(3000, size=(30_000, 2)).tolist()]
    path = write("".join(f"{a} {b} {value}\n" for a, b, value in first + rest))
    assert trustkit.count_triangles(path) == scipy_triangles(np.array(first + rest)[:, :2])


@pytest.mark.parametrize(
    ("text", "options", "edges"),
    [
        ('"p" "q"\n"1" 1 2\n"2" 2 3\n"5" 3 1\n"9" 3 4\n', {}, PAW),
        ("from to\n1 1 2\n2 2 3\n3 3 1\n4 3 4\n", {}, PAW),
        (",0,1\n0,1,2\n1,2,3\n2,3,1\n3,3,4\n", {}, PAW),
        ("0,1\na,b\nb,c\n", {}, ["ab", "bc"]),
        ("0,1\n1,2\n", {}, [(0, 1), (1, 2)]),
        ("ego,alter\nash,elm\n", {}, [("ash", "elm")]),
        ("predicate,object,subject\nis,ash,elm\n", {}, [("ash", "elm")]),
        ("# made today\n#Id\tGene A\tGene B\n# more\n9\t1\t2\n", {"source": "Gene A", "target": "gene b"}, [(1, 2)]),
        ("a -> b\nb -> c\n", {}, ["ab", "bc"]),
        ("4\n" + as_text(PAW), {}, PAW),
        ("9\n4\n" + as_text(PAW), {}, PAW),
        ("5 4\n" + "".join(f"{a} {b} 7\n" for a, b in PAW), {}, PAW),
        ("1 2\n2 3 0.5\n3 1 0.5\n3 4 0.5\n", {}, PAW),
        ("1,2,7\n2,3,\n3,1,7\n3,4,\n", {}, PAW),
        ("a,b,bus\nb,c,\nc,a,car\n", {}, ["ab", "bc", "ca"]),
        ("id,friend1,friend2\n1,2,3\n3,2,4\n", {"format": "adjlist", "header": True}, PAW),
    ],
)
def test_layouts(engine, write, text, options, edges):
    assert edges_read(write(text), engine=engine, **options) == edge_set(edges)


def test_edges_are_not_dropped_as_a_title(write):
    warnings.simplefilter("ignore")
    assert trustkit.stats(write("x y 0.5\ny z 0.5\nz x 0.5\n" + as_text(PAW * 3)))["triangles"] == 2


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("0,1\n11,12\n12,13\n", "pandas.*header=True"),
        ("4 4\n" + as_text(PAW), "size.*header=True"),
        ("userId,movieId\n1,2\n", "bipartite=True"),
        ("".join(f"{a} {b} {int(a + b == 5)}\n" for a in range(6) for b in range(6)), "drop_zeros=True"),
        ("".join(f"{end}\t{at}\t1\n" for at, edge in enumerate(PAW, 1) for end in edge), "incidence"),
    ],
)
def test_a_warning_names_the_remedy(write, text, remedy):
    with pytest.warns(trustkit.TrustkitWarning, match=remedy):
        trustkit.count_triangles(write(text))


def test_small_edge_lists_under_their_sizes_are_not_metis(write):
    warnings.simplefilter("ignore")
    for seed in range(300):
        size = 4 + seed % 5
        edges = [(a + 1, b + 1) for a, b in nx.gnm_random_graph(size, 1 + seed % 7, seed).edges]
        assert edges_read(write(f"{size} {len(edges)}\n" + as_text(edges))) == edge_set([*edges, (size, len(edges))])


def test_a_file_that_shrinks_is_an_error(write, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 4096)
    path = write("100 200\n" * 50_000)
    chunks = Source.of(path, ReadOptions()).chunks(Reading(ReadOptions(), ThreadPool(1)))
    next(chunks)
    os.truncate(path, 80_000)
    with pytest.raises(trustkit.InputError, match="truncated while"):
        list(chunks)


@pytest.mark.parametrize("header", ["", "# note\ndst,src\n"])
def test_many_small_parts_are_read_together_unless_they_differ(engine, write, monkeypatch, header):
    edges, reads, read = generated("rmat:6").tolist(), [], small_parts.Template.read
    monkeypatch.setattr(small_parts.Template, "read", lambda *given: reads.append(len(given[1])) or read(*given))
    for at in range(64):
        folder = write(header + as_text(edges[at::64], ",").rstrip("\n" * (at % 2)), f"parts/part-{at:02}.csv").parent
    assert edges_read(folder, engine=engine) == edge_set(edges) and reads == [63]
    write("weight,source,target\n5,70,71\n", "parts/part-20x.csv"), write("80;81\n", "parts/part-40x.csv")
    assert edges_read(folder, engine=engine) == edge_set([*edges, (70, 71), (80, 81)])
    write(header + "1,2\n3,\n", "parts/part-50x.csv")
    with pytest.raises(trustkit.InputError, match=rf"part-50x\.csv, line {2 + header.count(chr(10))}: an endpoint"):
        trustkit.load(folder, engine=engine)


@pytest.mark.parametrize("suffix", ["csv", "tsv"])
@pytest.mark.parametrize("odd", ["@x", "a\nb", ' a,"b\t', "#a", "#N/A", "a\x01"])
def test_our_tables_read_back_or_say_that_they_will_not(tmp_path, suffix, odd):
    warnings.simplefilter("ignore")
    pd.DataFrame({"source": [odd, "p", "q"], "target": ["p", "q", odd]}).to_parquet(given := tmp_path / "g.parquet")
    said = cli("edges", given, "-o", table := tmp_path / f"out.{suffix}").stderr
    try:
        is_same = edges_read(table) == edges_read(given)
    except trustkit.InputError:
        is_same = False
    assert is_same != ("warning" in said and "Parquet" in said)


def test_generate_goes_by_the_last_suffix(tmp_path):
    trustkit.generate("rmat:4", path := tmp_path / "g.txt.parquet")
    assert pd.read_parquet(path).to_numpy().tolist() == generated("rmat:4").tolist()
