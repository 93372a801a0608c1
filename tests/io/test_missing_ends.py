"""Rows that lack an end are refused, or else counted, whatever the format."""

import json

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from helpers import PAW, edge_set, edges_read, rows
from test_advice import NAMES, lines, saved

import trustkit

pytestmark = pytest.mark.filterwarnings("error::trustkit.TrustkitWarning", "ignore:a two-mode graph has no triangles")


def workbook(*last_rows):
    book = openpyxl.Workbook()
    for row in (("source", "target"), *NAMES, *last_rows):
        book.active.append(row)
    return saved(book.save)


INCOMPLETE = [*NAMES, ("v5", None), (None, "v1"), (None, None)]


@pytest.mark.parametrize(
    "graph",
    [
        "from,to,w\n" + lines("v{},v{},1") + "v5,,\n,v1,1\n#N/A,#N/A,1\n",
        '"from","to"\n' + lines('"v{}","v{}"') + '"v5",NA\nNA,"v1"\nNA,NA\n',
        "from,to\n" + lines("v{},v{}") + "v5,NULL\n\\N,v1\n-,<NA>\n",
        lines("{} {}") + "5 NA\nnull 1\nNaN NaN\n",
        workbook(("v5", "#N/A"), ("=A1", "v1"), ("#REF!", "#DIV/0!")),
        json.dumps(INCOMPLETE),
        pd.DataFrame(INCOMPLETE),
        pd.DataFrame([*PAW, (5, None), (None, 1), (None, None)]),
        pa.table(pd.DataFrame(INCOMPLETE)),
        [*(((a,), (b,)) for a, b in PAW), ((5,), None), (None, (1,)), (None, None)],
    ],
    ids=["blanks", "R", "exports", "words", "workbook", "JSON", "frame", "floats", "Arrow", "tuples"],
)
def test_missing_ends_are_refused_or_counted(write, engine, graph):
    graph = write(graph) if isinstance(graph, str | bytes) else graph
    with pytest.raises(trustkit.InputError, match=r"missing.*drop_missing=True"):
        trustkit.load(graph, engine=engine)
    report = trustkit.load(graph, drop_missing=True, engine=engine).report
    assert (report.vertices, report.edges, report.self_loops) == (5, 4, 0)
    assert "skipped 3 rows that lack an end" in report.notes


def test_incomplete_rows_with_sides_values_and_conditions(write, place):
    path = write("source,target,w,keep\n1,2,,1\n2,1,3,1\n,7,,1\n8,,1,0\n")
    options = {"drop_missing": True, "where": "keep == 1", "weight": "w", "default_weight": 2, "bipartite": True}
    found = trustkit.vertex_triangles(path, **options, **place)
    assert [row[:2] for row in rows(found)] == [
        ("left:1", 1),
        ("left:2", 1),
        ("right:1", 1),
        ("right:2", 1),
        ("right:7", 0),
    ]
    assert edges_read(write('"NA","b"\n"b","c"\n"c","NA"\n'), keep_missing=True) == edge_set(
        [("NA", "b"), "bc", ("c", "NA")]
    )
