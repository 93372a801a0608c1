"""The graphs to measure: the user's own, and the data sets of the TRUST paper."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from trustkit.errors import InputError, TrustkitError, UsageError
from trustkit.io.drafts import replacing
from trustkit.io.read_options import ReadOptions
from trustkit.io.source import Source
from trustkit.system import progress
from trustkit.system.cache import cache_folder
from trustkit.tools.generators import generator_or

SNAP_URL = "https://snap.stanford.edu/data/"


class DataSet(NamedTuple):
    name: str
    vertices: int
    edges: int
    triangles: int
    v100_seconds: float | None = None  # on one V100, where the paper prints a time rather than a chart
    snap_path: str | None = None


# Pandey et al., IEEE TPDS 32(11), 2021: the tables of data sets and of GraphChallenge champions.
PAPER = (
    DataSet("3Dgrid", 99_897_344, 299_692_032, 0),
    DataSet("random", 100_000_000, 999_999_892, 1_221),
    DataSet("rMat", 129_594_758, 996_771_953, 4_114_616),
    DataSet("cit-Patents", 3_774_768, 16_518_947, 7_515_023, None, "cit-Patents.txt.gz"),
    DataSet(
        "Friendster",
        65_608_366,
        1_806_067_135,
        4_173_724_142,
        2.241,
        "bigdata/communities/com-friendster.ungraph.txt.gz",
    ),
    DataSet("gsh-2015-host", 68_660_142, 1_502_666_069, 520_901_310_734),
    DataSet("it-2004", 41_290_682, 1_027_474_947, 48_374_551_054),
    DataSet("MAWI", 128_568_730, 135_117_420, 10, 0.001),
    DataSet("Orkut", 3_072_441, 117_185_083, 627_584_181, None, "bigdata/communities/com-orkut.ungraph.txt.gz"),
    DataSet("Twitter", 41_652_230, 1_202_513_046, 34_824_916_864, 3.158),
    DataSet("Wikipedia", 12_150_976, 288_257_813, 11_686_212_734),
    DataSet("clueweb12", 955_207_488, 37_372_179_311, 1_995_295_290_765),
    DataSet("uk-2014", 787_801_471, 42_464_215_550, 7_872_561_225_874),
)


@dataclass(frozen=True)
class Subject:
    name: str
    source: str | None  # None if it is not at hand, with the reason in ``absence``
    published: dict[str, float | None] | None = None
    absence: str = ""


def download(url: str, path: Path) -> None:
    import http.client
    import urllib.request

    progress.begin(f"downloading {path.name}")
    try:
        with urllib.request.urlopen(url, timeout=60) as response, replacing(path) as file:
            size = int(response.headers.get("Content-Length") or 0)
            while data := response.read(1 << 20):
                if not file.tell() and not data.startswith(b"\x1f\x8b"):
                    raise TrustkitError("the server sent something other than a gzip file")
                file.write(data)
                if size:
                    progress.report(file.tell() / size)
            if not file.tell() or file.tell() < size:
                raise TrustkitError(f"the transfer ended after {file.tell():,} of {size:,} bytes")
    except (OSError, http.client.HTTPException, TrustkitError) as problem:
        raise TrustkitError(f"cannot download {url}: {problem}") from None


def _locate(data_set: DataSet, folder: Path | None, fetch: bool) -> Subject:
    published = {key: value for key, value in data_set._asdict().items() if key not in ("name", "snap_path")}
    snap_name = os.path.basename(data_set.snap_path or "")
    stems = {name.lower().partition(".")[0] for name in (data_set.name, snap_name) if name}
    found = sorted(path for path in folder.iterdir() if path.name.lower().partition(".")[0] in stems) if folder else []
    if len(found) > 1:
        raise InputError(f"{folder}: both {found[0].name} and {found[1].name} could be {data_set.name}")
    if not found and data_set.snap_path:
        cached = cache_folder("datasets") / snap_name
        if fetch and not cached.exists():
            download(SNAP_URL + data_set.snap_path, cached)
        found = [cached] if cached.exists() else []
    advice = "pass --download, or put" if data_set.snap_path else "put"
    absence = "" if found else f"{advice} a file named {data_set.name}.* in the --data folder"
    return Subject(data_set.name, str(found[0]) if found else None, published, absence)


def gather(
    graphs: Sequence[str], suite: str | None = None, folder: Path | None = None, fetch: bool = False
) -> list[Subject]:
    if suite not in (None, "paper"):
        raise UsageError(f"the only suite is 'paper', not {suite!r}")
    if not suite and (folder or fetch):
        raise UsageError("--data and --download apply only with --suite paper")
    if not suite and not graphs:
        raise UsageError("name at least one graph, or pass --suite paper")
    for graph in graphs:  # before the first measurement, rather than an hour in
        if graph != "-" and Source.of(generator_or(graph), ReadOptions()).paths and not os.path.exists(graph):
            raise InputError(f"{graph}: no such file")
    subjects = [Subject(os.path.basename(graph.rstrip("/")) or graph, graph) for graph in graphs]
    return subjects + [_locate(data_set, folder, fetch) for data_set in (PAPER if suite else ())]
