"""A condition means the same in every format, and takes its column's type."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset
import pytest
import scipy.io
import scipy.sparse
from helpers import PAW, edge_set, edges_read, rows
from test_advice import FROM_ZERO, MATRIX, RANDOM, lines, saved

import trustkit

pytestmark = pytest.mark.filterwarnings("error::trustkit.TrustkitWarning", "ignore:a two-mode graph has no triangles")


PAYMENTS = "source,target,amount,day,ok\n1,2,900,2020-01-05,True\n2,3,1500,2020-02-05,TRUE\n3,1,20000,2020-11-05,true\n"


@pytest.mark.parametrize(
    ("condition", "kept"),
    [
        ("amount >= 1,000", [1, 2]),
        ("day >= 2020/02/01", [1, 2]),
        ("day < 2020-2-1", [0]),
        ("day >= 2020-11", [2, 3]),
        ("ok != true", [3]),
        ("amount < 1e99999999999999999999999", [0, 1, 2, 3]),
        ("amount >= 1k", None),
        ("amount == many", None),
        ("day >= yesterday", None),
        ("day >= 01/02/2020", None),
    ],
)
def test_a_condition_takes_its_columns_type(write, condition, kept):
    path = write(PAYMENTS + "3,4,5,2021-01-01,False\n")
    for graph in (path, pd.read_csv(path), pd.read_csv(path, dtype=str)):
        if kept is None:
            with pytest.raises(trustkit.TrustkitError, match=r"number|date|type"):
                trustkit.load(graph, where=condition)
        else:
            expected = [*kept, 3] if "2020/" in condition else kept
            assert edges_read(graph, where=condition) == edge_set(PAW[at] for at in expected)


@pytest.mark.parametrize("columns", [["p", "q", "n", "t", "d"], ["n", "t", "q", "d", "p"]])
def test_rows_that_the_parser_passes_over_are_those_that_fail(write, columns):
    random = np.random.default_rng(2)
    frame = pd.DataFrame(RANDOM, columns=["p", "q"]).assign(
        n=random.choice(["1", "2.5", "-3", "2.500", "1e3", "7"], 300),
        t=random.choice(["ash", "elm", "7th", "Ash"], 300),
        d=random.choice(["2020-03-01", "2020-02-29T23:30-02:00", "2020-03-02T00:30+01:00", "2019-01-01"], 300),
    )
    path, numbers = write(frame[columns].to_csv(index=False)), frame["n"].astype(float)
    days = pd.to_datetime(frame["d"], format="ISO8601", utc=True)
    for conditions, kept in (
        (["n >= 2.5"], numbers >= 2.5),
        (["n == 1,000"], numbers == 1000),
        (["t == ash", "n < 7"], (frame["t"] == "ash") & (numbers < 7)),
        (["d >= 2020-03-01", "d < 2020-03-02"], days.dt.strftime("%F") == "2020-03-01"),
    ):
        graph = trustkit.load(path, where=conditions, source="p", target="q")
        assert edges_read(graph) == edge_set(frame[kept][["p", "q"]].to_numpy().tolist())
        assert f"kept {kept.sum()} of 300 rows" in graph.report.notes


@pytest.mark.parametrize("form", ["parquet", "csv"])
def test_a_hive_folders_key_groups_and_orders_rows(tmp_path, engine, form):
    table = pa.table(dict(zip(("source", "target"), zip(*PAW, strict=True), strict=True), year=[9, 9, 9, 10]))
    for key in ("year", "source"):
        pyarrow.dataset.write_dataset(
            table, tmp_path / key, format=form, partitioning=[key], partitioning_flavor="hive"
        )
    found = trustkit.grouped_stats(tmp_path / "year", by="year", engine=engine)
    assert [row[:2] for row in rows(found)] == [(9, 1), (10, 0)]
    events = trustkit.event_features(
        tmp_path / "year", time="year", window=1, add=["repeats"], strict_times=True, engine=engine
    )
    assert sorted(row[:3] for row in rows(events)) == sorted(rows(table))
    with pytest.raises(trustkit.InputError, match="folders' names hold ends"):
        trustkit.load(tmp_path / "source")


def test_a_files_own_columns_come_before_its_folders_names(write):
    path = write("p,q,Year\n" + lines("{},{},{k}"), "from=1/to=2/year=2020/g.csv")
    assert trustkit.grouped_stats(path, by="year")["edges"].tolist() == [1] * 4


def test_conditions_on_a_hive_folder(tmp_path, place):
    frame = pd.DataFrame(PAW, columns=["source", "target"]).assign(
        year=[9, 10, 10, 11], town=["a b", "a b", "c", "a b"]
    )
    frame.assign(size=[1, 1, 1, 0]).to_parquet(tmp_path / "g", partition_cols=["year", "town"])
    for graph in (tmp_path / "g", str(tmp_path / "g" / "*" / "*" / "*")):
        assert edges_read(graph, where=["year >= 10", "town == a b"], **place) == edge_set([PAW[1], PAW[3]])
        assert edges_read(graph, where=["year >= 10", "size > 0"], **place) == edge_set(PAW[1:3])


def test_every_dense_matrix_takes_blanks_and_conditions(write):
    cells = np.where(MATRIX, MATRIX * 2.5, np.nan)
    cells[0, 3] = cells[3, 0] = 0.5
    text = "".join(" ".join(f"{cell:.3e}" for cell in row) + "\n" for row in cells)
    spreadsheet = pd.DataFrame(cells).to_csv(sep=";", decimal=",")
    files = text, text.replace("nan", "NA"), spreadsheet, saved(np.save, cells), saved(scipy.io.savemat, {"A": cells})
    for graph in (*(write(each, f"{at}.data") for at, each in enumerate(files)), cells, np.asfortranarray(cells)):
        assert edges_read(graph, format="dense", where="value > 1") == edge_set(FROM_ZERO)
        assert "6 cells are empty" in " ".join(trustkit.load(graph, format="dense").report.notes)
    market = "%%MatrixMarket matrix coordinate real general\n4 4 5\n" + lines("{} {} 2") + "1 4 nan\n"
    pajek = "*Vertices 4\n*Matrix\n" + text.replace("5.000e-01", "0.0e+00")
    for text in (market, pajek):
        assert edges_read(write(text)) == edge_set(PAW)


TIMES = pd.to_datetime(["2024-03-13 09:00", "2024-03-31 00:00", "2024-03-31 23:30", "2024-04-01 00:00"])


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d.%m.%Y",
        "%d-%b-%Y",
        "%B %d, %Y",
        None,
    ],
)
def test_a_day_or_a_month_means_all_of_it(write, form):
    frame = pd.DataFrame(PAW, columns=["source", "target"]).assign(time=TIMES.strftime(form) if form else TIMES)
    conditions = {"<= 2024-03-31": [0, 1, 2], "== 2024-03-31": [1, 2], "> 2024-03-31": [3], "!= 2024-03": [3]}
    for condition, kept in (conditions | {"< 2024-03-31": [0], ">= 2024-04-01T00:00": [3]}).items():
        for graph in (frame, write(frame.to_csv(index=False))):
            assert edges_read(graph, where=f"time {condition}") == edge_set(PAW[at] for at in kept)


def test_nanoseconds_are_kept_apart(write):
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta([1, 2, 3, 1001], "ns")
    frame = pd.DataFrame(PAW, columns=["source", "target"]).assign(time=times)
    for graph in (frame, write(frame.to_csv(index=False))):
        assert edges_read(graph, where="time > 2024-01-01T00:00:00.000000002") == edge_set(PAW[2:])
        assert len(trustkit.grouped_stats(graph, by="time")) == 4


def test_an_order_is_the_columns_own():
    frame = pd.DataFrame(PAW, columns=["source", "target"]).assign(week=["W8", "W9", "W10", "W11"])
    assert edges_read(frame, where="week >= W9") == edge_set(PAW[1:])
    assert edges_read(frame, where="week >= 'W9'") == edge_set(PAW[1:2])
    frame["risk"] = pd.Categorical(["low", "medium", "high", "low"], ["low", "medium", "high"], ordered=True)
    for graph in (frame, pa.table(frame)):
        assert edges_read(graph, where="risk >= medium") == edge_set(PAW[1:3])


def test_groups_are_in_their_own_order(write):
    frame = pd.DataFrame(PAW, columns=["source", "target"]).assign(
        day=["2/4/2024", "13/03/2024", "02/04/2024", "1/1/25"]
    )
    for graph in (frame, write(frame.to_csv(index=False))):
        found = trustkit.grouped_stats(graph, by="day")
        assert [str(day)[:10] for day in found["day"]] == ["2024-03-13", "2024-04-02", "2025-01-01"]
        assert found["edges"].tolist() == [1, 2, 1]
    with pytest.raises(trustkit.InputError, match="day or the month"):
        trustkit.grouped_stats(frame[::2], by="day")
    frame["risk"] = pd.Categorical(["low", "high", "high", "low"], ["none", "low", "high"], ordered=True)
    frame["version"] = ["1.2.10", "1.2.10", "1.10.12", "1.2.10"]
    for graph in (frame, pa.table(frame).to_reader(1)):
        assert trustkit.grouped_stats(graph, by="risk")["risk"].tolist() == ["low", "high"]
    assert trustkit.grouped_stats(frame, by="version")["version"].tolist() == ["1.10.12", "1.2.10"]
