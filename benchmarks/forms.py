"""The same edges in the forms that people have, and what values, a condition or a compressed output cost."""

import gzip
import shutil
import sys
import tempfile
import time
from argparse import Namespace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv as csv
import pyarrow.parquet as pq
from common import TRUSTKIT, count_command, generated, print_table, ratio, require_equal, run_parts

import trustkit
from trustkit.bench.processes import time_commands
from trustkit.bench.report import seconds
from trustkit.tools.generators import Generator

_NETWORK, _ROWS = Generator("communities", 20), 18_000_000


def _edges() -> np.ndarray:
    return _NETWORK.pairs(0, _NETWORK.rows).reshape(-1, 2)[:_ROWS]


def _write_text(path: Path, columns: list[object], delimiter: str = "\t", head: str = "") -> None:
    with open(path, "wb") as file:
        file.write(head.encode())
        options = csv.WriteOptions(include_header=False, delimiter=delimiter, quoting_style="none")
        csv.write_csv(pa.table(columns, names=list("abc")[: len(columns)]), file, options)


def _write_forms(folder: Path) -> dict[str, Path]:
    """Sorted by source, as published files are."""
    edges, draw, size = _edges(), np.random.default_rng(0), 2**_NETWORK.size
    a, b = edges[np.argsort(edges[:, 0], kind="stable")].T.astype(np.int64, order="C")
    _write_text(plain := folder / "plain.txt", [a, b])
    with open(plain, "rb") as text, gzip.open(packed := folder / "plain.txt.gz", "wb", 6) as file:
        shutil.copyfileobj(text, file)
    banner = f"%%MatrixMarket matrix coordinate real general\n{size} {size} {len(a)}\n"
    _write_text(matrix := folder / "real.mtx", [a + 1, b + 1, draw.normal(size=len(a))], " ", banner)
    pq.write_table(pa.table({"source": a, "target": b}), parquet := folder / "plain.parquet")
    paths = {"Plain text": plain, "gzip": packed, "Matrix Market, real values": matrix, "Parquet": parquet}
    numbers = draw.permutation(size) * 8_000_000_011 + 10**15
    for form, ids in {
        "Sparse 16-digit ids": pa.array(numbers),
        "Text ids of 12 bytes": pa.array([f"user_{number:07x}" for number in draw.permutation(size)]),
        "Text ids of 28 bytes": pa.array([f"{number}@example.org" for number in numbers]),
    }.items():
        paths[form] = folder / f"{len(paths)}.txt"
        _write_text(paths[form], [ids.take(a), ids.take(b)])
    return paths


def reading(arguments: Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = _write_forms(Path(folder))
        runs = time_commands({form: count_command(str(path)) for form, path in paths.items()}, arguments.repeats)
    require_equal(*(run.output for run in runs.values()))
    plain = runs["Plain text"].seconds
    rows = [[form, seconds(run.seconds), ratio(run.seconds, plain)] for form, run in runs.items()]
    print_table(["18M rows", "Whole process", "Against plain text"], rows)


def values(arguments: Namespace) -> None:
    edges = _edges()
    amounts = np.round(1000 * np.random.default_rng(0).random(len(edges)), 2)
    loads: dict[str, dict[str, Any]] = {"Plain": {}, "Directions": {"directed": True}}
    loads["Values"] = {"weight": "amount", "merge": "sum"}
    loads["Both"] = loads["Directions"] | loads["Values"]
    times, sizes = {name: list[float]() for name in loads}, []
    with tempfile.TemporaryDirectory() as folder:
        _write_text(path := Path(folder, "g.csv"), [*edges.T, amounts], ",", "source,target,amount\n")
        for _ in range(arguments.repeats):
            for name, options in loads.items():
                started = time.perf_counter()
                sizes.append(trustkit.load(path, engine="cpu", **options).block.entries)
                times[name].append(time.perf_counter() - started)
    require_equal(*sizes)
    rows = [[name, seconds(median(each)), ratio(median(each), median(times["Plain"]))] for name, each in times.items()]
    print_table(["Loading 18M rows of three columns", "Time", "Against plain"], rows)


def filtering(arguments: Namespace) -> None:
    edges, draw = _edges(), np.random.default_rng(0)
    one_in_a_hundred = draw.integers(100, size=len(edges))
    columns = {
        "amount > 990": np.round(1000 * draw.random(len(edges)), 2),
        "kind == CASH": pa.array(["CASH", *["CARD"] * 99]).take(one_in_a_hundred),
        "day < 2020-01-02": np.datetime64("2020-01-01") + one_in_a_hundred,
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for condition, cells in columns.items():
            _write_text(
                path := Path(folder, "g.csv"), [*edges.T, cells], ",", f"source,target,{condition.split()[0]}\n"
            )
            whole = count_command(str(path))
            runs = time_commands({"all": whole, "some": [*whole, "--where", condition]}, arguments.repeats)
            rows.append([condition, *(seconds(run.seconds) for run in runs.values())])
            rows[-1].append(ratio(runs["some"].seconds, runs["all"].seconds))
    print_table(["Keeping 1% of 18M rows", "All rows", "With the condition", "Against all rows"], rows)


def writing(arguments: Namespace) -> None:
    with tempfile.TemporaryDirectory() as folder:
        edges, plain = [*TRUSTKIT, "edges", generated("rmat:18"), "--engine", "cpu", "-o"], f"{folder}/edges.csv"
        commands = {
            "plain": [*edges, plain],
            "packed": [*edges, f"{folder}/own.csv.gz"],
            "zstd": [*edges, f"{folder}/edges.csv.zst"],
            "parquet": [*edges, f"{folder}/edges.parquet"],
            "gzip": [shutil.which("gzip") or sys.exit("this part needs gzip"), "-6kf", plain],
        }
        runs = time_commands(dict(commands), arguments.repeats)
        own, theirs = (Path(folder, f"{name}.csv.gz").read_bytes() for name in ("own", "edges"))
    require_equal(gzip.decompress(own) == gzip.decompress(theirs), True)
    row = [*(seconds(run.seconds) for run in runs.values()), f"{len(own) / len(theirs):.2f}x"]
    print_table(
        ["edges of rmat:18 to .csv", ".csv.gz", ".csv.zst", ".parquet", "gzip -6 alone", "Size against it"], [row]
    )


if __name__ == "__main__":
    run_parts(__doc__, [reading, values, filtering, writing])
