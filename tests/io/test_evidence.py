"""Which columns and rows are the edges, where a file does not say."""

import os
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import PAW, as_text, cli, edge_set, edges_read, generated, scipy_triangles

import trustkit
from trustkit.io.detection import survey
from trustkit.io.formats import edgelist
from trustkit.io.opening import streams
from trustkit.io.read_options import ReadOptions
from trustkit.io.reading import InputPass
from trustkit.io.source import Source
from trustkit.system.thread_pool import ThreadPool

pytestmark = pytest.mark.filterwarnings("error::trustkit.TrustkitWarning")

EDGES = np.random.default_rng(0).integers(200, 500, size=(3000, 2))
A, B = EDGES.T
WRONG_COLUMNS = {
    "time first": ({"t": 1_600_000_000 + np.arange(3000) // 7, "p": A, "q": B}, 1, 2),
    "seconds from the start": ({"t": 1000 + np.arange(3000) // 7 * 20, "p": A, "q": B}, 1, 2),
    "a record's id first": ({"nr": 9000 + 3 * np.arange(3000), "p": A, "q": B}, 1, 2),
    "a record's id among the vertices' own": ({"nr": np.random.default_rng(1).permutation(3000), "p": A, "q": B}, 1, 2),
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
        with pytest.raises(trustkit.InputError, match=rf"{flags}.*first rows are .*\[{frame.iloc[0, 0]} "):
            trustkit.count_triangles(graph, engine=engine)
        assert trustkit.count_triangles(graph, source=source, target=target) == scipy_triangles(EDGES)


def test_a_sorted_files_first_rows_do_not_mislead(write, monkeypatch):
    """At first the targets are like the values, and unlike the sources."""
    monkeypatch.setattr(streams, "CHUNK_BYTES", 4096)
    monkeypatch.setattr(survey, "MOST_ROWS", 4000)
    first = [(k // 300, 1000 + k % 300, 1000 + k * 7 % 300) for k in range(3000)]
    rest = [(a, b, 1000) for a, b in np.random.default_rng(0).integers(3000, size=(30_000, 2)).tolist()]
    path = write("".join(f"{a} {b} {value}\n" for a, b, value in first + rest))
    assert trustkit.count_triangles(path) == scipy_triangles(np.array(first + rest)[:, :2])


@pytest.mark.parametrize(
    ("text", "options", "edges"),
    [
        ('"p" "q"\n"1" 1 2\n"2" 2 3\n"5" 3 1\n"9" 3 4\n', {}, PAW),
        ('"p" "q" "note"\n"1" 1 2 "x"\n"2" 2 3 ""\n"5" 3 1 "x"\n"9" 3 4 ""\n', {}, PAW),
        (
            "ann bo   0.5\nbo cy  10.5\ncy ann   1.5\nann di  20.5\n",
            {},
            [("ann", "bo"), ("bo", "cy"), ("cy", "ann"), ("ann", "di")],
        ),
        ("StationID\n" + "".join(f"{a} {b} 0.5\n" for a, b in PAW), {}, PAW),
        ("study,drug\n" + "".join(f"{k},ash\n" for k in range(30)), {}, [(str(k), "ash") for k in range(30)]),
        ("from to\n1 1 2\n2 2 3\n3 3 1\n4 3 4\n", {}, PAW),
        (pd.DataFrame(PAW, [0, 4, 4, 9], ["source", "target"]).to_string(), {}, PAW),
        ("  source target\n" + "".join(f"{a} {b} 9\n" for a, b in PAW[::-1]), {}, PAW),
        ("".join(f"{a},{b},New York -> Rome\n" for a, b in PAW), {}, PAW),
        ("patient_id,doctor_id\nann,bo\n", {}, [("ann", "bo")]),
        ("Name,Friend\nann,bo\n", {}, [("ann", "bo")]),
        ("p,q,body\n" + "".join(f'{a},{b},"Hi all\nthank you\nyours truly"\n' for a, b in PAW), {}, PAW),
        ("# from\tto\n1::2\n2::3\n3::1\n3::4\n", {}, PAW),
        ("source,target\na,b\nb,c\nc,a\nChild1,Child2\n", {}, ["ab", "bc", "ca", ("Child1", "Child2")]),
        (",0,1\n0,1,2\n1,2,3\n2,3,1\n3,3,4\n", {}, PAW),
        ("0,1\na,b\nb,c\n", {}, ["ab", "bc"]),
        ("0,1\n1,2\n", {}, [(0, 1), (1, 2)]),
        ("user,item\nann,hat\nbo,hat\n", {}, [("ann", "hat"), ("bo", "hat")]),
        ("page,book\nbook,ink\n", {}, [("page", "book"), ("book", "ink")]),
        ('"a::x"::b\r"b::x"::a\r', {"delimiter": "::", "header": False}, [("a::x", "b"), ("b::x", "a")]),
        ("source,target,note\na,b,x\nb,c,y\nc,a,z\nd,e,two words\n", {}, ["ab", "bc", "ca", "de"]),
        ("source,target\na,b\nb,c\nc,a\nMary Ann,Joe\n", {}, ["ab", "bc", "ca", ("Mary Ann", "Joe")]),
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


@pytest.mark.parametrize("chunk", [4096, 1 << 20])
def test_a_long_file_is_judged_to_its_end(write, monkeypatch, place, chunk):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk)
    monkeypatch.setattr(survey, "MOST_ROWS", 2000)
    ring = [(k, (k + step) % 9000) for k in range(9000) for step in (1, 2)]
    assert trustkit.count_triangles(write("from_who,whom\n" + as_text(ring, ",")), **place) == 9000
    late = "source,target,kind,weight\n" + "".join(f"{a},{b},x,{int(a < 8999)}\n" for a, b in ring)
    ratings = [(1 + k // 6, 1 + k * 7 % 300) for k in range(9000)]
    for text, cause in ((late, "zero in 2 of"), (as_text(ratings), "two id spaces")):
        with pytest.raises(trustkit.InputError, match=cause):
            trustkit.count_triangles(write(text), **place)
    names = [("ash", "elm"), *((f"v{a}", f"v{b}") for a, b in ring), ("elm", "oak")]
    assert edges_read(write(as_text(names)), header=False, **place) == edge_set(names)


NAMED = [(f"t{a}", f"t{b}") for a, b in PAW]
BODY = as_text(PAW, ",")


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("source,target\n" + as_text(TAGS := [(f"#{a}", f"#{b}") for a, b in NAMED], ","), TAGS),
        (as_text(TAGS), TAGS),
        ("u | v\n" + "".join(f" #{a} | #{b}\n" for a, b in TAGS), [(f"#{a}", f"#{b}") for a, b in TAGS]),
        ("order,source,target\n" + "".join(f"#{a}{b},{a},{b}\n" for a, b in PAW), PAW),
        ("%C3%85s\tash\n%C3%85s\telm\nash\telm\n", [("%C3%85s", "ash"), ("%C3%85s", "elm"), ("ash", "elm")]),
        ("#from\tto\n" + as_text(NAMED, "\t"), NAMED),
        ("source,target\n# one, two\n" + as_text(NAMED, ",") + "#three\n", NAMED),
        ("1 2\n#second part\n" + as_text(PAW), PAW),
        ("Name,Friend\n" + as_text(NAMED, ","), NAMED),
        (as_text(PHONES := [(f"+1 555 0{a}", f"+1 555 0{b}") for a, b in PAW], ","), PHONES),
        ("".join(f"{a} {b} 0,5\n" for a, b in NAMED), NAMED),
        ("src  dst\n---  ---\n" + as_text(PAW, "    "), PAW),
        ("| who | whom |\n|:--|--:|\n" + "".join(f"| {a} | {b} |\n" for a, b in PAW), PAW),
        (
            "+---+---+\n| u | v |\n+---+---+\n"
            + "".join(f"| {a} | {b} |\n" for a, b in PAW)
            + "+---+---+\n4 rows in set (0.00 sec)\n",
            PAW,
        ),
        (as_text(NAMED) + "(4 rows)\n\n", NAMED),
        ("source,target,amount\n" + BODY.replace("\n", ",5\n") + "Total,,20\n\nSource: our books,,\n", PAW),
        ("source,target\nShell,Total\nTotal,Eni\n", [("Shell", "Total"), ("Total", "Eni")]),
        ("Who met whom\nin spring\n\n" + as_text(NAMED, ","), NAMED),
        ("4 5\n" + as_text([*PAW, (1, 4)]), [*PAW, (1, 4)]),
        ("4 5\n" + as_text([*PAW, (1, 4), (4, 1), *(edge[::-1] for edge in PAW)]), [*PAW, (1, 4)]),
        ("source,target\nNA,ZA\nNA,AO\nBW,ZA\n", [("NA", "ZA"), ("NA", "AO"), ("BW", "ZA")]),
        ("Jose\u0301,Bo\nBo,Cy\nCy,Jos\xe9\n", [("Jos\xe9", "Bo"), ("Bo", "Cy"), ("Cy", "Jos\xe9")]),
    ],
)
def test_the_tables_shape_says_which_lines_are_rows(engine, place, write, text, edges):
    assert edges_read(write(text), engine=engine, **place) == edge_set(edges)


@pytest.mark.parametrize("other", ["ÉLM{}", "Élm{}", '" élm{}"', "élm{}\t"])
def test_two_spellings_are_one_id_only_if_the_user_says_so(place, write, other):
    path = write("source,target\n" + "".join(f'élm{a},"{other.strip(chr(34)).format(b)}"\n' for a, b in PAW))
    with pytest.raises(trustkit.InputError, match=r"differ only in (letter case|blanks)"):
        trustkit.count_triangles(path, **place)
    assert [trustkit.count_triangles(path, ids=how, **place) for how in ("loose", "exact")] == [1, 0]
    assert trustkit.vertex_triangles(path, ids="loose", only=["éLm1"])["triangles"].tolist() == [1]


@pytest.mark.parametrize("other", ["{:07}", '"{:,}"', "+{}"])
def test_two_spellings_of_numbers(write, other):
    path = write("source,target\n" + "".join(f"{1001 * a},{other.format(1001 * b)}\n" for a, b in PAW))
    with pytest.raises(trustkit.InputError, match="differ only in spelling"):
        trustkit.count_triangles(path)
    assert trustkit.count_triangles(path, ids="loose") == 1


def test_an_arrow_may_point_back(write):
    arcs = nx.DiGraph([("b", "a"), ("c", "b"), ("a", "c"), ("c", "d"), ("d", "c")])
    assert trustkit.triad_census(write("a <- b\nb <- c\na -> c\nc <-> d\n")) == nx.triadic_census(arcs)
    assert trustkit.triad_census(write("a<-b\na<-c\n"), delimiter="<-") == nx.triadic_census(nx.DiGraph(["ba", "ca"]))


def test_small_edge_lists_under_their_sizes_are_not_metis(write):
    warnings.simplefilter("ignore")
    for seed in range(300):
        size = 4 + seed % 5
        edges = [(a + 1, b + 1) for a, b in nx.gnm_random_graph(size, 1 + seed % 7, seed).edges]
        try:
            assert edges_read(write(f"{size} {len(edges)}\n" + as_text(edges))) == edge_set(edges)
        except trustkit.InputError as problem:  # Few edges prove nothing, and nor does a last vertex without any.
            assert "header=True" in str(problem) and (len(edges) < 5 or size - np.max(edges) > 1)


def test_a_footer_stops_even_a_table_of_two_rows(write):
    with pytest.raises(trustkit.InputError, match="could be a footer"):
        trustkit.count_triangles(write("source,target\n1,2\n2,3\nExported by,ann\n"))


@pytest.mark.parametrize("text", ["a::b\nb\tx::c\n", "# note\ra::b\rb\tx::c\r"])
def test_a_tab_is_not_taken_for_a_longer_delimiter(write, text):
    with pytest.raises(trustkit.InputError, match="tabs as well as '::'"):
        trustkit.count_triangles(write(text), delimiter="::")


def test_a_file_that_shrinks_is_an_error(write, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 4096)
    path = write("100 200\n" * 50_000)
    chunks = Source.of(path, ReadOptions()).chunks(InputPass(ReadOptions(), ThreadPool(1)))
    next(chunks)
    os.truncate(path, 80_000)
    with pytest.raises(trustkit.InputError, match="truncated while"):
        list(chunks)


@pytest.mark.parametrize("header", ["", "# note\ndst,src\n"])
def test_many_small_parts_share_a_dialect_unless_they_differ(engine, write, monkeypatch, header):
    edges, looks, detect = generated("rmat:6").tolist(), [], edgelist.detect_dialect
    monkeypatch.setattr(edgelist, "detect_dialect", lambda *given: looks.append(given[0]) or detect(*given))
    for at in range(64):
        folder = write(header + as_text(edges[at::64], ",").rstrip("\n" * (at % 2)), f"parts/part-{at:02}.csv").parent
    assert edges_read(folder, engine=engine) == edge_set(edges) and len(looks) == 1
    write("weight,source,target\n5,70,71\n", "parts/part-20x.csv"), write("80;81\n", "parts/part-40x.csv")
    assert edges_read(folder, engine=engine) == edge_set([*edges, (70, 71), (80, 81)])
    write(header + "1,2\n3,\n", "parts/part-50x.csv")
    with pytest.raises(trustkit.InputError, match=rf"part-50x\.csv, line {2 + header.count(chr(10))}: an endpoint"):
        trustkit.load(folder, engine=engine)


@pytest.mark.parametrize("suffix", ["csv", "tsv"])
@pytest.mark.parametrize("odd", ["=x", "@x", "a\nb", ' a,"b\t', "#a", "#N/A", "a\x01"])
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


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("source,target\n#N/A,#N/A\na,b\n", "missing"),
        (" p | q\n---+---\n 1 | 2\n 2 | 3\n(4 rows)\n", "announces 4"),
        ("# nodes: 4, edges: 4\n1 2\n", "announces 4"),
        ("source;target\n1,23457E+17;1,23458E+17\n", "digits"),
        ('{"nodes": [{"id": 1}, {"id": 1}, {"id": 2}], "links": [{"source": 1, "target": 2}]}', "same id"),
        ("\n".join(nx.generate_multiline_adjlist(nx.Graph(PAW))), "multiline"),
        ("edge(a,b).\nedge(b,c).\n", "brackets"),
    ],
)
def test_known_damage_stops_the_run(write, text, cause):
    with pytest.raises(trustkit.InputError, match=cause):
        trustkit.load(write(text))


def test_announced_rows_count_before_any_condition(write):
    path = write("# Nodes: 4 Edges: 400\n" + "".join(f"{k} {k + 1} {k % 4 + 1}\n" for k in range(400)))
    assert trustkit.load(path, where="value > 3").report.edges == 100


def test_a_code_fence_is_no_row(write):
    assert edges_read(write("```csv\nsource,target\na,b\n```\n")) == edge_set(["ab"])


def test_no_flag_is_advised_for_a_column_of_lists():
    with pytest.raises(trustkit.InputError, match=r"explode\(\) does$"):
        trustkit.load(pd.DataFrame({"id": [1, 2], "friends": [[2, 3], [3]]}))


def test_records_may_be_kept_by_their_numbers():
    assert edges_read(pd.DataFrame({"source": [1, 2], "target": [2, 3]}).to_dict("index")) == edge_set([(1, 2), (2, 3)])
