"""Input that must be refused, with the file, the line where there is one, and the cause."""

import gzip
import io
import pickle

import numpy as np
import pytest
from helpers import as_text
from test_formats import CODECS, FORMATS, tarred, zipped

import trustkit
from trustkit.io.opening import streams

MTX = "%%MatrixMarket matrix coordinate pattern general\n"
LONG = as_text((k, k + 1) for k in range(6000))
CASES = {
    "missing target": ("source,target\n1,2\n2,\n", "line 3: an endpoint is missing"),
    "missing source": ("1,2\n,3\n", "line 2: an endpoint is missing"),
    "missing between tabs": ("1\t2\t5\n2\t\t5\n3\t1\t5\n", "line 2: an endpoint is missing"),
    "missing on the first line": ("7\n1 2\n2 3\n", "line 1: an endpoint is missing"),
    "missing in the first words": ("ash,\nelm,oak\noak,yew\n", "line 1: an endpoint is missing"),
    "a spreadsheet's error is no comment": ("1,2\n2,3\n#N/A,1\n", "line 3: an endpoint is missing"),
    "a spreadsheet's error is no name": ("1,2\n2,#REF!\n", "line 2: an endpoint is missing"),
    "a weight is no id": ("target,weight\n1,2\n", "fewer than two of its columns"),
    "missing far down": (LONG + "# x\n\n9\n", "line 6003: an endpoint is missing"),
    "after a quoted line break": ('a,b,c\n1,2,"x\ny"\n3,,z\n', "line 4: an endpoint is missing"),
    "unquoted delimiter": ("source,target\nash,elm\ntin, white,oak\n", "line 3: this row has 3 fields"),
    "names with blanks": ("ash elm\nred oak elm\n", "line 2: this row has 3 fields"),
    "names in columns": ("Ann Lee   Bo Kim\nBo Kim    Cy\nCy        Ann Lee\n", "fixed width"),
    "last rows without ends": ("source,target,n\n1,2,5\n,,6\n,,7\n", "line 3: an endpoint is missing"),
    "one column": ("1\n2\n3\n", "needs two columns"),
    "open quote": ('1,2\n"3,4\n5,6\n', "line 2: a quote opens"),
    "quote that swallows rows": ('a\tb\n"c\td\ne"\tf\n', "line 2: a quoted field"),
    "repeated header": ("src,dst\n1,2\nsrc,dst\n2,3\n", "line 3: the header is repeated"),
    "header or edge": ("source target\ntarget sink\n", "line 2: .*header=False"),
    "header or edge, far down": ("ab cd\n" + LONG + "cd 5\n1 2\n", "line 6002: .*header=False"),
    "two delimiters": ("a,b;c\nd,e;f\n", "delimiter"),
    "code page": ("a b\nb é\n".encode("cp1252"), "line 2: .*encoding"),
    "odd UTF-16": ("1 2\n2 3\n".encode("utf-16")[:-1], "not valid utf-16"),
    "index 0": (MTX + "3 3 2\n1 2\n0 1\n", "line 4: vertex 0 is outside"),
    "index too large": (
        MTX + "6000 6000 6001\n1 2\n" + LONG[4:] + "6001 1\n" + LONG[4:],
        "line 6003: vertex 6001 is outside",
    ),
    "index not a number": (MTX + "3 3 1\n1 x\n", "line 3: 'x' is not a vertex"),
    "too few entries": (MTX + "3 3 99999999999999\n1 2\n", "holds only 1"),
    "too many entries": (MTX + "3 3 1\n1 2\n2 3\n", "declares 1 entries but holds 2"),
    "too many vertices": (MTX + f"{10**30} {10**30} 0\n", "limit is 2,147,483,647"),
    "rectangular": (MTX + "3 4 1\n1 2\n", "rectangular"),
    "no size line": (MTX + "1 2\n", "line 2: expected"),
    "dense array": ("%%MatrixMarket matrix array real general\n2 2\n1\n0\n0\n1\n", "dense"),
    "short METIS": ("4 4\n2 3\n1 3\n1 2 4\n", "holds only 3"),
    "short DIMACS": ("p edge 3 3\ne 1 2\n", "holds only 1"),
    "strange DIMACS": ("p edge 3 1\nq 1 2\n", "line 2: a line starts with 'q'"),
    "short Ligra": ("AdjacencyGraph\n2000000000\n9000000000\n0\n", "holds only 3"),
    "Ligra out of range": ("AdjacencyGraph\n2\n1\n0\n1\n2\n", "line 6: 2 is outside"),
    "short KONECT": ("% sym unweighted\n% 5 3 3\n1 2\n", "holds only 1"),
    "dense matrix": ("0 1 1\n1 0 1\n1 1 0\n", "format=.dense"),
    "weighted dense matrix": ("0,2.5,3,0\n1,0,1,0\n7,1,0,1\n0,0,1,0\n", "format=.dense"),
    "labelled matrix": (",a,b,c\na,0,1,1\nb,1,0,1\nc,1,1,0\n", "format=.dense"),
    "matrix under a header": ("a,b,c\n0,1,1\n1,0,1\n1,1,0\n", "format=.dense"),
    "large dense matrix": (("0 1 " * 150 + "\n") * 300, "format=.dense"),
    "ragged rows": ("1 2 3 4\n2 3\n", "line 2: .*format=.adjlist"),
    "ragged far down": (LONG + "1 2 3\n", "line 6001: .*format=.adjlist"),
    "padded ragged rows": ("1,2,3,4\n2,3,,\n", "line 2: .*format=.adjlist"),
    "even rows": ("0 1 2 3\n1 0 2 3\n2 0 1 3\n3 0 1 2\n", "format=.adjlist"),
    "two long rows": ("0 1 2 3 4 5\n1 2 0 4 5 3\n", "transpose"),
    "LFS": ("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n", "Git LFS"),
    "HTML": ("\n<!-- a --> <HTML><body>404 page</body>", "HTML"),
    "other XML": ('<?xml version="1.0"?>\n<svg a="b"/>', "not GraphML, GEXF or XGMML"),
    "deep XML": ("<graphml>" + "<graph><node id='a'>" * 600, "nested deeper than the limit"),
    "too many columns": ("source,target" + ",x" * 20_000 + "\n1,2" + ",5" * 20_000, "20,002 columns, and the limit"),
    "short SNAP": ("# Nodes: 9 Edges: 5\n1 2\n", "announces 5"),
    "short GraphML": ('<graphml><graph><edge source="a" target="b"/>', "line 1: the XML is damaged or incomplete"),
    "an XML entity": ('<!DOCTYPE x [<!ENTITY a "b">]><graphml>&a;</graphml>', "entity"),
    "an entity from elsewhere": (
        '<!DOCTYPE x SYSTEM "x.dtd"><graphml><graph><node id="a&b;"/></graph></graphml>',
        "entity",
    ),
    "a hyperedge": ("<graphml><graph>\n<hyperedge/></graph></graphml>", "line 2: a hyperedge"),
    "two graphs": ("<graphml><graph/><graph/></graphml>", "second graph"),
    "short JSON": ('{"nodes": [1,\n 2', "line 2: the JSON is damaged"),
    "deep JSON": ("[" * 100_000, "nested"),
    "other JSON": ('{"name": "x"}', "cannot read"),
    "a link to no node": ('{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "b"}]}', "'b'"),
    "a record without an end": ('{"source": 1, "target": 2}\n{"source": 3}\n', "row 1 .*missing"),
    "short GML": ("graph [\n node [ id 1 ]\n", "incomplete"),
    "GML to no node": ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "edge 1"),
    "DOT": ("// a\ndigraph G {\na -> b\n}", "DOT"),
    "DAGitty": ('dag {\na [pos="1,2"]\na -> b\n}', "dialect"),
    "MPX": ("#TYPE\nmultiplex\n\n#EDGES\na,b,work\n", "MPX"),
    "R's screen": ("     [,1] [,2]\n[1,]    1    2\n[2,]    2    3\n", "on a screen"),
    "DuckDB's screen": ("┌───┬───┐\n│ p │ q │\n├───┼───┤\n│ 1 │ 2 │\n└───┴───┘\n", "on a screen"),
    "graph6": ("D~{\n", "graph6"),
    "Harwell-Boeing": ("A title      KEY\n     4     1     1     2\nrsa      3      3      4      0\n", "Boeing"),
    "Pajek out of range": ("% " * 900 + "\n*Vertices 2\n*Edges\n1 3\n", "line 4: '3' is not a vertex"),
    "brackets": ("(1, 2)\n(2, 3)\n", "brackets"),
    "N-Triples": ("<a> <p> <b> .\n" * 20 + "<a> <q>\n", "line 21: this is not a subject"),
    "a blank node as a predicate": ("<a> _:p <b> .\n<b> <p> <c> .\n", "line 1: this is not a subject"),
    "two modes": (",e,f,g,h\np,1,0,0,1\nq,0,1,1,0\nr,1,1,0,0\n", "two-mode"),
    "nominations": ("pupil,choice1,choice2\n1,2,3\n2,3,1\n", "adjacency rows"),
    "a count that is wrong": ("9\n1 2 5\n2 3 5\n", "line 1: an endpoint is missing"),
    "binary": (np.arange(1000, dtype=np.int32).tobytes(), "binary"),
    "a pickle": (pickle.dumps([(1, 2)]), "a pickle"),
    "zeros far down": (LONG + "5 \0\0\0\n", "line 6001: .*binary"),
}


@pytest.mark.parametrize("case", CASES)
def test_refused(engine, write, monkeypatch, case):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 4096)
    content, cause = CASES[case]
    with pytest.raises(trustkit.InputError, match=rf"graph\.txt.*{cause}"):
        trustkit.count_triangles(write(content), engine=engine)


@pytest.mark.parametrize(("suffix", "name"), [("tgf", "TGF"), ("GAL", "GAL"), ("gmt", "GMT"), ("g6.gz", "graph6")])
def test_formats_whose_lines_look_like_edges(write, suffix, name):
    with pytest.raises(trustkit.InputError, match=f"this is .*{name}"):
        trustkit.load(write("1 2\n2 3\n", f"g.{suffix}"))
    assert trustkit.load(write("1 2\n2 3\n", f"g.{suffix}.csv")).report.edges == 2
    assert trustkit.load(write("1 2\n2 3\n", f"g.{suffix}"), format="edgelist").report.edges == 2


@pytest.mark.parametrize("compress", [*CODECS, zipped, tarred])
@pytest.mark.parametrize("share", [0.3, 0.99])
def test_cut_off_compressed_data(write, compress, share):
    data = compress(LONG.encode())
    with pytest.raises(trustkit.InputError, match=r"truncated|incomplete"):
        trustkit.count_triangles(write(data[: int(share * len(data))]))


@pytest.mark.parametrize("compress", CODECS)
def test_a_damaged_later_member_is_not_skipped(write, compress):
    with pytest.raises(trustkit.InputError, match=r"damaged|truncated"):
        trustkit.count_triangles(write(compress(b"1 2\n") + b"x" + compress(b"2 3\n")[1:]))


@pytest.mark.parametrize("name", ["parquet", "feather", "arrow stream", "npy", "npz, csr"])
def test_cut_off_binary_files(engine, write, name):
    data = FORMATS[name][0]([(k % 20, k % 7) for k in range(500)])
    with pytest.raises(trustkit.InputError, match=r"truncated|incomplete"):
        trustkit.count_triangles(write(data[:-20]), engine=engine)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("1.23457E+17 5\n", {}, "lost their last digits"),
        ("a b\nb " + "c" * 70_000, {}, "70,000 bytes, and the limit"),
        ("4 2\n2 3\n3 4\n\n\n", {"format": "metis"}, "from both its ends"),
        ("who,a,b,All\na,0,1,1\nb,1,0,1\nAll,1,1,2\n", {"format": "dense"}, "totals"),
        ("p;q;w\n1;2;1.234\n2;3;500\n", {"weight": "w"}, "decimal mark"),
    ],
    ids=["rounded", "long", "METIS", "margins", "thousands"],
)
def test_refused_once_all_is_read(write, text, options, cause):
    with pytest.raises(trustkit.InputError, match=cause):
        trustkit.load(write(text), **options)


def test_pickled_arrays_are_never_loaded(write):
    np.save(file := io.BytesIO(), np.array([[1, "a"]], object))
    with pytest.raises(trustkit.InputError, match="pickled"):
        trustkit.count_triangles(write(file.getvalue()))


@pytest.mark.parametrize("before", ["", LONG])
def test_the_limit_on_a_line(write, monkeypatch, before):
    monkeypatch.setattr(streams, "LONGEST_LINE", 2 << 20)
    with pytest.raises(trustkit.InputError, match=f"at byte {len(before):,}, .*limit"):
        trustkit.count_triangles(write(gzip.compress((before + "1" * (4 << 20)).encode())))


def test_paths_that_hold_no_graph(engine, write, tmp_path):
    write("1,2\n", "mixed/train.csv"), write("1,x\n", "mixed/people.csv"), write("", "empty/_SUCCESS")
    cases = {
        "absent": "no such file",
        "mixed": "parts of one graph",
        "empty": "no data files",
        write("", "a.gz"): "truncated",
    }
    for name, cause in cases.items():
        with pytest.raises(trustkit.InputError, match=cause):
            trustkit.count_triangles(tmp_path / name, engine=engine)


def test_files_that_number_vertices_differently(write):
    with pytest.raises(trustkit.InputError, match="differently"):
        trustkit.count_triangles([write(MTX + "2 2 1\n1 2\n", "a"), write("7 8\n", "b")])
