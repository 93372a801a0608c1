"""Headers, columns and ids: each case gives the edges that a person would read in the file."""

import pytest
from helpers import PAW, as_text, edge_set, edges_read

import trustkit
from trustkit.io.opening import streams

pytestmark = pytest.mark.filterwarnings("error::trustkit.TrustkitWarning")

WORDS = ["ab", "bc", "ca"]
CASES = {
    "no header": ("1,2\n2,3\n3,1\n3,4\n", PAW),
    "unusual names over numbers": ("who,whom\n1,2\n2,3\n3,1\n3,4\n", PAW),
    "names in any place and case": ("Time,TO,FROM\n9,2,1\n9,3,2\n9,1,3\n9,4,3\n", PAW),
    "dates are no ends": ("x,y,from_date,to_date\n1,2,8,9\n2,3,8,9\n3,1,8,9\n3,4,8,9\n", PAW),
    "a pandas index": (",x,y\n0,1,2\n1,2,3\n2,3,1\n3,3,4\n", PAW),
    "an edge id": ("id,x,y\n10,1,2\n11,2,3\n12,3,1\n13,3,4\n", PAW),
    "neo4j": (":TYPE,:START_ID,:END_ID\nk,1,2\nk,2,3\nk,3,1\nk,3,4\n", PAW),
    "a commented header": ("# weight source target\n7 1 2\n7 2 3\n7 3 1\n7 3 4\n", PAW),
    "excel's hint": ("sep=;\nsource;target\n1;2\n2;3\n3;1\n3;4\n", PAW),
    "a title and no header": ("Links between four towns\n1 2\n2 3\n3 1\n3 4\n", PAW),
    "a title as wide as the table": ("Links, spring\n\nwho,whom\n1,2\n2,3\n3,1\n3,4\n", PAW),
    "decimal commas": ("1;2;0,5\n2;3;1,5\n;;\n3;1;2\n3;4;1,0\n", PAW),
    "mixed blanks": ("  1   2\n2\t3 \n\n 3\t 1\n3\t\t4", PAW),
    "padding": ("1 , 2\n2,\xa03\n3, 1 ,\n3,4\n", PAW),
    "remarks": ("1 2 # first\n2 3\n% aside\n3 1 # the third one\n3 4\n", PAW),
    "optional weights": ("1 2 0.5\n2 3\n3 1 2.5\n3 4\n", PAW),
    "joined files with marks": ("\ufeff1 2\n2 3\n\ufeff3 1\n3 4\n\x1a", PAW),
    "decimals": ("1.0 2\n2.00 3\n3e+00 1\n3 4.0\n", PAW),
    "three decimals throughout": ("1.000 2.000\n", [(1, 2)]),
    "a header in two rows": ("Ends,,Values\nsource,target,weight\na,b,1\nb,c,2\nc,a,1\n", WORDS),
    "unsigned 64 bits": (f"{2**64 - 1} 1\n{2**64 - 2} 1\n", [(2**64 - 1, 1), (2**64 - 2, 1)]),
    "decimals past 53 bits": (f"{2**53 + 1}.0 {2**53}.0\n", [(2**53 + 1, 2**53)]),
    "past 64 bits": (f"{2**64 + 5} 5\n", [(str(2**64 + 5), "5")]),
    "negative beside unsigned": (f"{2**63} -2\n", [(str(2**63), "-2")]),
    "zeros and signs": ("007 7\n+7 -0\n0 7\n", [("007", "7"), ("+7", "-0"), ("0", "7")]),
    "hexadecimal that looks scientific": ("1e3 1000\n", [("1e3", "1000")]),
    "letters are an edge": ("a b\nb c\nc a\n", WORDS),
    "u and v are an edge": ("u v\nv w\n", ["uv", "vw"]),
    "numbered nodes are an edge": ("node1 node2\nnode3 node4\n", [("node1", "node2"), ("node3", "node4")]),
    "numbered nodes are a header": ("node1,node2\nash,elm\nelm,oak\n", [("ash", "elm"), ("elm", "oak")]),
    "words over a weight": ("who,whom,times\na,b,1\nb,c,2\nc,a,1\n", WORDS),
    "words over dates": ("who,whom,when\na,b,2024-01-02\nb,c,2024-01-03\nc,a,2024-01-04\n", WORDS),
    "dates and no header": ("x,y,2024-01-02\nb,c,2024-01-03\n", ["xy", "bc"]),
    "words that recur": ("a b\n1 2\n2 3\n3 4\na 1\n", ["ab", "12", "23", "34", "a1"]),
    "words above numbers": ("a b\nc d\n1 2\n2 3\n3 4\n4 5\n", ["ab", "cd", "12", "23", "34", "45"]),
    "words before a blank line": ("a b\n\nb c\nc a\n", WORDS),
    "words before a blank line and numbers": ("a b\nc d\n\n1 2\n2 3\n3 4\n", ["ab", "cd", "12", "23", "34"]),
    "a missing weight": ("a,b,NA\nb,c,2\nc,a,1\n", WORDS),
    "marks inside names": ("C# F#\nF# x%\n", [("C#", "F#"), ("F#", "x%")]),
    "spaces inside names": ("red oak\tNan\nNan\tred pine\n", [("red oak", "Nan"), ("Nan", "red pine")]),
    "double colons": ("1::2::5::978300760\n2::3::4::978300761\n3::1::5::978300762\n3::4::1::978300763\n", PAW),
    "double colons before remarks": ("1::2::so good\n2::3::so so\n3::1::not bad\n3::4::too long\n", PAW),
    "double colons under a header": ("target::source\na::b\nb::c\nc::a\n", WORDS),
    "double colons inside names": ("a::b a::c\na::c a::d\n", [("a::b", "a::c"), ("a::c", "a::d")]),
    "double colons in addresses": ("1::2,1::3\n1::3,1::4\n", [("1::2", "1::3"), ("1::3", "1::4")]),
    "a last pair apart from the rest": ("a b\nb c\nc a\na b\nx y\n", [*WORDS, "xy"]),
    "a row of sums": ("source,target,n\na,b,1\nb,c,2\nc,a,3\n,,6\n", WORDS),
    "only comments": ("# nothing\n", []),
    "only a header": ("source,target\n", []),
    "empty": ("", []),
}


@pytest.mark.parametrize("case", CASES)
def test_without_options(engine, write, case):
    text, edges = CASES[case]
    assert edges_read(write(text), engine=engine) == edge_set(edges)


@pytest.mark.parametrize(
    ("content", "options", "edges"),
    [
        ("x y\na b\n", {"header": True}, ["ab"]),
        ("source target\na b\n", {"header": False}, [("source", "target"), "ab"]),
        ("p,q,r\na,b,c\n", {"source": "R", "target": "p"}, ["ca"]),
        ("9,1,2\n8,2,3\n", {"source": 1, "target": "2"}, [(1, 2), (2, 3)]),
        ("a,b:c\n", {"delimiter": ":"}, [("a,b", "c")]),
        ("é,ü\n".encode("cp1252"), {"encoding": "cp1252"}, ["éü"]),
        ("#a #b\n", {"comments": ""}, [("#a", "#b")]),
        ('"Big" Al\tBo\n', {"quotes": False}, [('"Big" Al', "Bo")]),
        ("1 2 3 4\n2 3\n", {"format": "edgelist"}, [(1, 2), (2, 3)]),
        ("4.000;4\n", {"ids": "exact"}, [("4.000", "4")]),
        ("2.0 1\n2 x\n", {"ids": "loose"}, ["21", "2x"]),
        ("a b c\nd\n", {"format": "adjlist"}, ["ab", "ac"]),
    ],
)
def test_overrides(engine, write, content, options, edges):
    assert edges_read(write(content), engine=engine, **options) == edge_set(edges)


def test_the_first_text_id_may_come_last(engine, write, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 4096)
    edges = [(k, k + 2**40 * (k > 5000) + 1) for k in range(9000)] + [(7, "007")]
    assert edges_read(write(as_text(edges)), engine=engine) == edge_set([tuple(map(str, edge)) for edge in edges])


def test_what_was_set_aside_is_reported(write):
    title, header, total = trustkit.load(write("My links\n\nsource;target\n1;2\nTotal;1\n")).report.notes
    assert "'My links'" in title and "line 3 is a header" in header and "'Total;1'" in total


def test_a_plain_file_needs_no_note(write):
    assert trustkit.load(write(as_text(PAW))).report.notes == ()
