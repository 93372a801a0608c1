"""Tables that trustkit writes, as other programs read them."""

import bz2
import csv
import zlib

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from trustkit.io.defusing import defused, restored
from trustkit.io.table_text import as_text
from trustkit.io.writers import Destination

HARMLESS = ["@ann", "@Zoë_2", "@bo@social.example", "+4915112345", "+1 (555) 123-4567", "-5", "+7.5", "a=b", "'tis"]
RISKY = [
    "=1+1",
    "+1+1",
    "-2+3",
    "-x",
    "@SUM(A1)",
    "@SUM（A1）",
    "+cmd|'/C calc'!A0",
    " =x",
    "\tx",
    "＝1",
    "@a\n",
    "'=1",
]


def batches_of(sizes):
    draw = np.random.default_rng(len(sizes))
    return [
        {
            "id": pa.array([f"v{number}" for number in draw.integers(50, size=size)], pa.large_string()),
            "count": draw.integers(-(2**62), 2**62, size),
            "share": pa.array(draw.random(size), mask=draw.random(size) < 0.2),
        }
        for size in sizes
    ]


@pytest.mark.parametrize("sizes", [[0], [1], [0, 7, 0, 40_000, 1]])
def test_every_reader_gets_the_rows_of_parquet_in_order(tmp_path, sizes):
    batches, path = batches_of(sizes), tmp_path / "table.parquet"
    expected = pa.concat_tables(map(pa.table, batches)).to_pydict()
    assert Destination.of(path).write(batches, threads=3).rows == sum(sizes)
    assert pq.read_table(path).to_pydict() == expected
    assert pl.read_parquet(path).to_dict(as_series=False) == expected
    assert duckdb.read_parquet(str(path)).fetchall() == list(zip(*expected.values(), strict=True))


@pytest.mark.parametrize("suffix", ["gz", "bz2", "zst"])
def test_compressed_text(tmp_path, suffix):
    batches = [{"n": np.arange(start, stop)} for start, stop in ((0, 5), (5, 5), (5, 30_000), (30_000, 30_001))]
    path = tmp_path / f"table.csv.{suffix}"
    assert Destination.of(path).write(batches, threads=3).rows == 30_001
    if unpack := {"gz": lambda data: zlib.decompress(data, 31), "bz2": bz2.decompress}.get(suffix):
        assert unpack(path.read_bytes()).decode().split() == ["n", *map(str, range(30_001))]
    else:
        assert duckdb.read_csv(str(path)).fetchall() == [(n,) for n in range(30_001)]


def test_floats_look_like_floats_beside_any_ids(tmp_path):
    ids = pa.array(["1.0", 'a "b", c', "ÿ", "x", "y", "z"], pa.large_string())
    shares = pa.array([0.0, -0.0, -12.0, 1e22, 0.25, None])
    Destination.of(path := tmp_path / "t.csv").write([{"id": ids, "n": np.arange(6), "share": shares}])
    assert path.read_text() == (
        'id,n,share\n"1.0",0,0.0\n"a ""b"", c",1,-0.0\n"ÿ",2,-12.0\n"x",3,1e+22\n"y",4,0.25\n"z",5,\n'
    )


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_a_fraction_after_many_whole_floats_is_not_rounded(tmp_path, kind):
    values = np.r_[np.zeros(15_000), np.ones(15_000), 0.375].astype(kind)
    Destination.of(path := tmp_path / "t.csv").write([{"share": values}])
    assert pl.read_csv(path)["share"].to_list() == values.tolist()
    assert duckdb.read_csv(str(path)).fetchnumpy()["share"].tolist() == values.tolist()


@pytest.mark.parametrize("kind", [pa.large_string(), pa.string(), pa.dictionary(pa.int32(), pa.string())])
def test_only_what_a_spreadsheet_would_run_is_defused(tmp_path, kind):
    written = Destination.of(path := tmp_path / "t.csv").write([{"=name": pa.array(HARMLESS + RISKY, kind)}])
    with open(path, newline="") as file:
        assert [cell for (cell,) in csv.reader(file)] == ["'=name", *HARMLESS, *(f"'{text}" for text in RISKY)]
    assert written.escaped == len(RISKY)


@given(st.lists(st.text("'=+-@ \t\n\xa0(1234567aé＝", max_size=9), min_size=1))
def test_defusing_can_be_undone(ids):
    text, _ = as_text(pa.table({"id": ids}), ",", True)
    cells = [cell for (cell,) in csv.reader(text.decode().splitlines(keepends=True))]
    assert cells == list(map(defused, ids)) and list(map(restored, cells)) == ids
    assert not any(cell.lstrip().startswith("=") for cell in cells)


def test_a_replaced_file_keeps_its_mode_and_its_links(tmp_path):
    (real := tmp_path / "real.csv").touch(0o600)
    (link := tmp_path / "link.csv").symlink_to(real)
    Destination.of(link).write([{"n": np.arange(2)}])
    assert (real.read_text(), real.stat().st_mode & 0o777) == ("n\n0\n1\n", 0o600)
    assert sorted(tmp_path.iterdir()) == [link, real] and link.is_symlink()
