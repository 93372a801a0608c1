import json
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import trustkit
from trustkit.run.tables.frames import frame_of

KINDS = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "arrow": pa.Table}
NUMBERS, NAMES = "1 2 3 4 5 6", "ann bo cy di ed flo"
PAW = [("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")]


def cells(frame):
    if isinstance(frame, pd.DataFrame):
        return frame.to_dict("list")
    return frame.to_pydict() if isinstance(frame, pa.Table) else frame.to_dict(as_series=False)


@pytest.mark.parametrize("library", KINDS)
def test_tables_and_streams_come_from_the_named_library(library, engine):
    table = trustkit.vertex_triangles(PAW, frames=library, engine=engine)
    (listed,) = trustkit.list_triangles(PAW, frames=library, engine=engine)
    assert type(table) is type(listed) is KINDS[library]
    expected = {
        "vertex": list("abcd"),
        "degree": [2, 2, 3, 1],
        "triangles": [1, 1, 1, 0],
        "clustering": [1, 1, 1 / 3, 0],
    }
    assert cells(table) == expected
    assert cells(listed) == {"a": ["a"], "b": ["b"], "c": ["c"]}


@pytest.mark.parametrize("library", ["polars", "arrow"])
def test_a_table_of_many_batches_and_an_empty_one(library):
    path = [(f"v{at:06}", f"v{at + 1:06}") for at in range(70_000)]
    found = cells(trustkit.edge_triangles(path, frames=library))
    assert list(zip(found["source"], found["target"], strict=True)) == path
    assert cells(trustkit.truss(PAW, 4, frames=library)) == {"source": [], "target": [], "trussness": []}


@pytest.mark.parametrize("library", ["polars", "arrow"])
def test_absent_arcs_are_null_days_are_dates_and_objects_are_text(library):
    (listed,) = trustkit.list_triangles([(1, 2, 5), (2, 3, 6), (3, 1, 7)], directed=True, weight=2, frames=library)
    assert [cells(listed)[name] for name in ("ab", "ba")] == [[5], [None]]
    events = pl.DataFrame({"source": [1], "target": [2], "day": ["2024-05-01"]})
    found = trustkit.event_features(events, time="day", window="1d", frames=library)
    assert list(map(str, cells(found)["time"])) == ["2024-05-01"]
    assert cells(trustkit.core_numbers(nx.grid_2d_graph(1, 2), frames=library))["vertex"] == ["(0, 0)", "(0, 1)"]


@pytest.mark.parametrize("function", [trustkit.core_numbers, trustkit.list_triangles])
def test_two_ids_never_become_one_text(function):
    with pytest.raises(trustkit.UsageError, match=r"(1 and '1'|'1' and 1) are the same"):
        function(nx.Graph([(1, 2), ("1", 3), (2, 3), (3, 4)]), frames="arrow")


def test_numbers_are_not_copied():
    columns = {"whole": np.arange(1000), "real": np.linspace(0, 1, 1000)}
    for library in KINDS:
        frame = frame_of(library, columns)
        assert all(np.shares_memory(frame[name].to_numpy(), column) for name, column in columns.items())


def test_the_facts_about_a_significance_stay_with_it():
    table = trustkit.significance(PAW, samples=3, frames="arrow")
    assert json.loads(table.schema.metadata[b"samples"]) == 3
    assert trustkit.significance(PAW, samples=3, frames="polars").attrs["samples"] == 3


def test_an_unknown_library_is_refused_and_a_count_takes_none():
    with pytest.raises(trustkit.UsageError, match="frames takes pandas, polars, arrow, not 'numpy'"):
        trustkit.truss(PAW, frames="numpy")
    with pytest.raises(TypeError):
        trustkit.count_triangles(PAW, frames="arrow")


@pytest.mark.parametrize(
    ("library", "ids", "extent"),
    [
        ("polars", NUMBERS, "tables"),
        ("arrow", NAMES, "tables"),
        pytest.param("arrow", NUMBERS, "options", marks=pytest.mark.exhaustive),
        pytest.param("polars", NAMES, "options", marks=pytest.mark.exhaustive),
    ],
)
def test_pandas_is_never_imported(library, ids, extent, write):
    pairs = [*combinations(ids.split(), 2)]
    rows = [(*pair[:: 1 if at % 4 else -1], at % 3 + 1, at, f"g{at // 12}") for at, pair in enumerate(pairs)]
    path = write("\n".join(["source,target,weight,time,group", *(",".join(map(str, row)) for row in rows)]), "rows.csv")
    command = [sys.executable, Path(__file__).with_name("without_pandas.py"), path, library, extent, *ids.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert not done.returncode, done.stderr
    assert int(done.stdout) > (100 if extent == "options" else 12)
