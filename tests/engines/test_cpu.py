"""What is particular to the CPU engine: SIMD paths, threads, size, and its manners in a process."""

import signal
import subprocess
import sys
import threading
from functools import cache
from math import comb

import igraph
import numpy as np
import pytest
from helpers import PAW, generated, scipy_triangles

import trustkit
from trustkit import _native
from trustkit.engines.cpu import CpuEngine
from trustkit.structures.task import Task
from trustkit.system import machine
from trustkit.system.thread_pool import ThreadPool


@cache
def sample(spec):
    """Edges and their triangles at each vertex. The ring lattices have rows of each short length."""
    if ":" in spec:
        edges = generated(spec)
    else:
        ring = np.arange(150_000 if spec == "2" else 500)
        edges = np.concatenate([np.column_stack([ring, np.roll(ring, step + 1)]) for step in range(int(spec))])
    graph = igraph.Graph(edges.tolist()).simplify()
    degrees = np.array(graph.degree())
    at_vertex = np.rint(np.array(graph.transitivity_local_undirected(mode="zero")) * degrees * (degrees - 1) / 2)
    return edges, at_vertex[np.unique(edges)].astype(int)


@pytest.mark.parametrize("simd", sorted(_native.simd_paths()))
@pytest.mark.parametrize("spec", ["rmat:13", "random:12", "2", "3", "5", "12", "15", "17"])
def test_every_simd_path(monkeypatch, simd, spec, method):
    monkeypatch.setenv("TRUSTKIT_BATCHES", "none")
    monkeypatch.setenv("TRUSTKIT_SIMD", simd)
    edges, expected = sample(spec)
    graph = trustkit.load(edges, engine="cpu")
    assert graph.engine.simd == simd
    assert trustkit.count_triangles(graph, method=method) == expected.sum() // 3
    assert trustkit.count_triangles(graph, method=method, partitions=2, splits=2) == expected.sum() // 3
    assert (trustkit.vertex_triangles(graph, method=method)["triangles"] == expected).all()


@pytest.mark.parametrize(("name", "choice"), [("TRUSTKIT_SIMD", "portable"), ("TRUSTKIT_BATCHES", "tree")])
def test_an_unknown_setting_is_an_error(monkeypatch, name, choice):
    monkeypatch.setenv(name, "mmx")
    with pytest.raises(trustkit.UsageError, match=choice):
        trustkit.count_triangles(PAW, engine="cpu")


@pytest.mark.parametrize("threads", [1, 2, 3, 17])
def test_threads_change_nothing(threads, method):
    edges, expected = sample("rmat:14")
    graph, alone = (trustkit.load(edges, engine="cpu", threads=count) for count in (threads, 1))
    assert trustkit.count_triangles(graph, method=method) == expected.sum() // 3
    assert (graph.block.ids == alone.block.ids).all()
    assert (graph.labels.seen == alone.labels.seen).all()


def test_a_star_of_a_million_leaves_and_one_edge(method):
    leaves = np.arange(1, 1_000_001)
    edges = np.append(np.zeros_like(leaves), 1), np.append(leaves, 2)
    found = trustkit.stats(edges, engine="cpu", method=method)
    assert trustkit.count_triangles(edges, engine="cpu", method=method) == found["triangles"] == 1
    assert found["transitivity"] == 3 / (comb(10**6, 2) + 2)


@pytest.mark.slow
def test_a_count_past_32_bits():
    graph = trustkit.load(np.triu_indices(3000, 1), engine="cpu")
    assert [trustkit.count_triangles(graph, method=method) for method in ("pivot", "trust")] == [4_495_501_000] * 2


def test_auto_chooses_from_the_graph():
    chosen = {}
    for spec in ("rmat:15", "grid3d:20", "random:14"):
        graph = trustkit.load(spec, engine="cpu")
        chosen[spec] = graph.engine.choose_method(Task.whole(graph.block))
    assert chosen == {"rmat:15": "pivot", "grid3d:20": "trust", "random:14": "trust"}


def test_native_code_lets_other_threads_run():
    """With a long switch interval, the other thread can run only if the kernel gives up the GIL."""
    graph, go, ran = trustkit.load("rmat:15", engine="cpu"), threading.Event(), []
    other = threading.Thread(target=lambda: ran.append(go.wait()))
    other.start()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)
    try:
        go.set()
        for _ in range(20):
            ran or graph.engine.count(Task.whole(graph.block), "trust")
        assert ran
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_an_interrupt_ends_a_kernel_before_its_work_does():
    block, shares = trustkit.load(np.triu_indices(3000, 1), engine="cpu").block, []

    class Interrupting(ThreadPool):
        def report(self, share):
            shares.append(share)
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        CpuEngine(Interrupting(2)).count(Task.whole(block), "trust")
    assert len(shares) == 1
    assert shares[0] < 1


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/pod/box", {"pod/cpu.max": "250000 100000", "pod/box/cpu.max": "max 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("3:cpu,cpuacct:/box", {"cpu,cpuacct/cpu.cfs_quota_us": "50000", "cpu,cpuacct/cpu.cfs_period_us": "100000"}, 1),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_container_limits(monkeypatch, tmp_path, write, membership, files, expected):
    for name, content in files.items():
        write(content, name)
    monkeypatch.setattr(machine, "_period", object)  # Nothing that was read earlier is kept.
    monkeypatch.setattr(machine, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(machine, "CGROUP_MEMBERSHIP", write(membership, "membership"))
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: range(64), raising=False)
    assert machine.usable_cpus() == expected


def test_a_plain_count_imports_nothing_heavy(write):
    code = "import sys, trustkit; print(trustkit.count_triangles(sys.argv[1]), *sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, write("a b\nb c\nc a\n")], capture_output=True, text=True)
    count, *modules = done.stdout.split()
    assert count == "1"
    assert not {"pandas", "dask", "matplotlib", "pyarrow", "cupy"} & set(modules)


def test_generators_have_their_shapes():
    rmat, grid = generated("rmat:12"), generated("grid3d:5")
    assert len(rmat) == 16 << 12 and len(generated("random:9")) == 10 << 9
    assert (rmat == generated("rmat:12:0")).all() and (rmat != generated("rmat:12:1")).any()
    out_degrees = np.bincount(rmat[:, 0])
    assert out_degrees.max() == pytest.approx(len(rmat) * 0.76**12, rel=0.1)
    assert out_degrees.argmax() != 0
    assert igraph.Graph(grid.tolist()).isomorphic(igraph.Graph.Lattice([5, 5, 5], circular=True))
    assert trustkit.count_triangles("random:9") == scipy_triangles(generated("random:9"))


def test_an_array_at_an_odd_address_is_moved():
    odd = np.frombuffer(b"x" + np.arange(3).tobytes(), np.int64, offset=1)
    moved = trustkit.load([(1, 2)], engine="cpu").engine.to_device(odd)
    assert not odd.flags.aligned and moved.flags.aligned and moved.tolist() == [0, 1, 2]
