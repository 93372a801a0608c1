"""Partition stores: round trips, damage, failed writes and resuming."""

import json
import os
import signal
import subprocess
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import pytest
from helpers import PAW, cli, generated, rows, scipy_triangles, simple_graph

import trustkit
from trustkit.algorithms import ALGORITHMS, declared_at
from trustkit.algorithms.events.in_time import OfEvents
from trustkit.scale import store

FIXTURES = Path(__file__).parents[1] / "fixtures"
SOURCES = {
    "integers": "5 -7\n-7 9\n9 5\n9 1000000000000\n3 3\n",
    "unsigned": f"1 {2**64 - 1}\n",
    "text": "é b\nb c\nc é\nc 007\nlone lone\n",
    "declared": "%%MatrixMarket matrix coordinate pattern general\n9 9 3\n1 2\n2 3\n3 1\n",
    "bipartite": "% bip\n% 2 3 3\n1 1\n2 1\n",
    "empty": "",
}


@pytest.fixture
def made(tmp_path):
    trustkit.partition("rmat:7", tmp_path / "store", partitions=3)
    return tmp_path / "store"


@pytest.mark.filterwarnings("ignore::trustkit.TrustkitWarning")
@pytest.mark.parametrize("kind", SOURCES)
def test_a_store_answers_as_its_source_does(engine, write, tmp_path, kind):
    source, path = write(SOURCES[kind]), tmp_path / "store"
    trustkit.partition(source, path, partitions=2, engine=engine)
    assert trustkit.stats(path, engine=engine) == trustkit.stats(source, engine="cpu")
    for table in (trustkit.vertex_triangles, trustkit.edge_triangles, trustkit.truss):
        assert rows(table(path, engine=engine)) == rows(table(source, engine="cpu"))


@pytest.mark.parametrize(
    "name", [name for name, path in ALGORITHMS.items() if not issubclass(declared_at(path), OfEvents)]
)
def test_every_algorithm_takes_a_store_of_several_partitions(tmp_path, name):
    path = ALGORITHMS[name]
    trustkit.partition("rmat:4", made := tmp_path / "store", partitions=3, directed=path.endswith("Triads"))

    def answer(graph):
        found = getattr(trustkit, declared_at(path).function)(graph, engine="cpu")
        if declared_at(path).result.is_table:
            return sorted(row for frame in (found if isinstance(found, Iterator) else [found]) for row in rows(frame))
        return [found]

    assert answer(made) == answer("rmat:4")


def test_a_store_is_joined_for_a_cluster_and_under_a_limit(made, place):
    cliques = sum(len(each) == 4 for each in nx.enumerate_all_cliques(simple_graph(generated("rmat:7"))))
    assert trustkit.count_cliques(made, 4, engine="cpu", **place) == cliques


def test_version_1_stays_readable(engine):
    """Written by trustkit 0.1.0: a clique of a to d, the edge d-é, and a loop at z."""
    path = FIXTURES / "store-v1"
    assert trustkit.count_triangles(path, engine=engine) == 4
    found = {row[0]: row[1:3] for row in rows(trustkit.vertex_triangles(path, engine=engine))}
    assert found == {"a": (3, 3), "b": (3, 3), "c": (3, 3), "d": (4, 3), "z": (0, 0), "é": (1, 0)}


def test_version_2_stays_readable(engine):
    """With directions and means: a->b at 1 and 3, b->a at 8, b->c at -1, c->a at 4, c->é at 2, and a loop at z."""
    path, run = FIXTURES / "store-v2", {"engine": engine}
    arcs = nx.DiGraph()
    arcs.add_weighted_edges_from([("a", "b", 2), ("b", "a", 8), ("b", "c", -1), ("c", "a", 4), ("c", "é", 2)])
    arcs.add_node("z")
    assert trustkit.count_triangles(path, **run) == 1
    assert trustkit.triad_census(path, **run) == nx.triadic_census(arcs)
    found = trustkit.vertex_triangles(path, directed=True, weight="w", **run)
    assert {row[0]: row[3] for row in rows(found)} == pytest.approx(nx.clustering(arcs, weight="weight"))
    assert trustkit.stats(path, weight="w", signed=True, **run)["signed_triangles"]["++-"] == 1


@pytest.mark.parametrize(("asked", "lacked"), [({"directed": True}, "directions"), ({"weight": 2}, "values")])
def test_version_1_says_what_it_lacks(asked, lacked):
    with pytest.raises(trustkit.UsageError, match=f"holds no {lacked}"):
        trustkit.stats(FIXTURES / "store-v1", **asked)


def test_a_store_has_the_lowest_version_that_holds_it(made):
    trustkit.partition(PAW, directed := made.with_name("directed"), directed=True)
    assert [json.loads((path / "manifest.json").read_text())["version"] for path in (made, directed)] == [1, 2]


@pytest.mark.parametrize(
    ("content", "sign", "cause"),
    [(bytes(8), False, "fails its checksum"), (bytes(8), True, "without a direction"), (b"", False, "wrong size")],
)
def test_a_damaged_payload_is_a_clear_error(tmp_path, content, sign, cause):
    trustkit.partition(PAW, path := tmp_path / "store", directed=True, partitions=1)
    (path / "payload-0-0.bin").write_bytes(content)
    if sign:
        edit_manifest(path, lambda manifest: manifest["files"]["payload-0-0.bin"].update(crc32=zlib.crc32(content)))
    with pytest.raises(trustkit.InputError, match=cause):
        trustkit.triad_census(path)


def edit_manifest(path, change, sign=True):
    manifest = json.loads((path / "manifest.json").read_text())
    change(manifest)
    manifest["crc32"] = store._checksum(manifest) if sign else manifest["crc32"]
    (path / "manifest.json").write_text(json.dumps(manifest))


def overwrite_last_id(path, sign):
    data = (path / "block-1-2.bin").read_bytes()[:-4] + b"\xff\xff\xff\x7f"
    (path / "block-1-2.bin").write_bytes(data)
    if sign:
        edit_manifest(path, lambda manifest: manifest["files"]["block-1-2.bin"].update(crc32=zlib.crc32(data)))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: overwrite_last_id(path, sign=False), "block-1-2.bin fails its checksum"),
        (lambda path: overwrite_last_id(path, sign=True), "block-1-2.bin is not a sorted"),
        (lambda path: os.truncate(path / "block-0-1.bin", 8), "block-0-1.bin has the wrong size"),
        (lambda path: (path / "block-2-2.bin").unlink(), "missing"),
        (lambda path: (path / "manifest.json").unlink(), "missing"),
        (lambda path: (path / "manifest.json").write_text("[]"), "damaged"),
        (
            lambda path: edit_manifest(path, lambda m: m["graph"].update(self_loops=0), sign=False),
            "manifest.json fails",
        ),
        (lambda path: edit_manifest(path, lambda m: m.update(version=3), sign=False), "version 3, which is newer"),
    ],
)
def test_damage_is_a_clear_error(made, damage, cause):
    damage(made)
    with pytest.raises(trustkit.InputError, match=cause):
        trustkit.count_triangles(made)


def test_nothing_is_overwritten(made, write):
    before = {path: path.read_bytes() for path in made.iterdir()}
    for target in (made, write("mine")):
        with pytest.raises(trustkit.TrustkitError, match="exists already"):
            trustkit.partition(PAW, target)
    assert before == {path: path.read_bytes() for path in made.iterdir()}


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(28, "No space left"), trustkit.TrustkitError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_nothing(tmp_path, monkeypatch, failure, raised):
    def fail(*arguments):
        raise failure

    monkeypatch.setattr(store, "_write_ids", fail)
    with pytest.raises(raised):
        trustkit.partition(PAW, tmp_path / "store", partitions=2, memory_limit="1GB")
    assert not list(tmp_path.iterdir())


def test_objects_are_never_pickled_into_a_store(tmp_path):
    with pytest.raises(trustkit.InputError, match="integer or text"):
        trustkit.partition(nx.grid_2d_graph(2, 2), tmp_path / "store")


def test_options_that_a_store_cannot_meet(made):
    for options in ({"partitions": 2}, {"header": True}):
        with pytest.raises(trustkit.UsageError):
            trustkit.count_triangles(made, **options)


KILLED_AT_THE_ELEVENTH_TASK = """
import itertools, os, sys, trustkit
from trustkit.engines.cpu import CpuEngine
count, calls = CpuEngine.count, itertools.count()
CpuEngine.count = lambda *arguments: os.kill(os.getpid(), 9) if next(calls) == 10 else count(*arguments)
trustkit.count_triangles(sys.argv[1], engine="cpu", method="pivot")
"""


def test_a_killed_count_resumes(made, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert subprocess.run([sys.executable, "-c", KILLED_AT_THE_ELEVENTH_TASK, made]).returncode == -signal.SIGKILL
    (journal,) = (tmp_path / "cache").rglob("resume/*")
    journal.write_bytes(journal.read_bytes()[:-3])  # as if the kill had torn the last line
    done = cli("count", made, "--method", "trust")
    assert "resumed: 9 of 27 tasks" in done.stderr
    assert int(done.stdout) == scipy_triangles(generated("rmat:7"))
    assert not journal.exists()
