"""Dask, with real worker processes on the loopback interface."""

import asyncio
import json
import logging
import os
import signal
import socket
import subprocess
import sys
import warnings
from contextlib import closing
from http.client import HTTPConnection
from math import comb

import dask.dataframe as dd
import distributed
import pandas as pd
import psutil
import pytest
from helpers import PAW, as_text, cli, generated, rows, scipy_triangles

import trustkit
from trustkit.algorithms import recommend
from trustkit.algorithms.count import triangles_in
from trustkit.engines import create_engine
from trustkit.engines.emulator import proxies
from trustkit.options import RunOptions
from trustkit.run.opening import open_run
from trustkit.scale import cluster
from trustkit.scale import dask_executor as on_dask
from trustkit.scale.local_cluster import local_client
from trustkit.system.thread_pool import ThreadPool
from trustkit.tools.generators import generator_or

EDGES = generated("rmat:8")
TRIANGLES = scipy_triangles(EDGES)

pytestmark = [pytest.mark.xdist_group("cluster"), pytest.mark.slow]


@pytest.fixture(scope="module")
def client():
    with local_client(2, on_gpu=False) as client:
        yield client


@pytest.fixture(autouse=True)
def small_segments(monkeypatch):
    monkeypatch.setattr(on_dask, "SEGMENT_BYTES", 12_000)
    logging.getLogger("distributed").setLevel(logging.CRITICAL)


def test_results_match_one_process(client, engine, write):
    path = write("src,dst\n" + as_text([*EDGES.tolist(), (999, 999)], ","))
    options = {"client": client, "engine": engine, "partitions": 2}
    assert trustkit.stats(path, top=3, **options) == trustkit.stats(path, top=3, engine="cpu")
    assert rows(trustkit.edge_triangles(path, splits=2, **options)) == rows(trustkit.edge_triangles(path, engine="cpu"))


@pytest.mark.filterwarnings("ignore::trustkit.TrustkitWarning")
@pytest.mark.parametrize("last", ["007", "5.0", str(2**64 - 1)])
def test_the_last_segment_may_change_what_all_ids_are(client, write, last):
    path = write(as_text([*EDGES.tolist(), (last, 7)]))
    assert rows(trustkit.vertex_triangles(path, client=client)) == rows(trustkit.vertex_triangles(path))


def test_other_sources(client, write, tmp_path):
    frame = pd.DataFrame({"w": 1.0, "src": EDGES[:, 0], "dst": EDGES[:, 1]})
    frame.to_parquet(tmp_path / "edges.parquet", row_group_size=900)
    trustkit.partition("rmat:8", tmp_path / "store", partitions=2, client=client)
    for source in (dd.from_pandas(frame, npartitions=3), tmp_path / "edges.parquet", tmp_path / "store", EDGES):
        assert trustkit.count_triangles(source, client=client) == TRIANGLES
    for text in ("%%MatrixMarket matrix coordinate pattern general\n9 9 2\n1 2\n3 3\n", "source,target\n", "4 4\n"):
        assert trustkit.stats(write(text), client=client) == trustkit.stats(write(text))


def test_quoted_line_breaks_are_not_cut(client, write):
    path = write("src,dst,note\n" + "".join(f'{a},{b},"x\n1,2,\ny"\n' for a, b in EDGES))
    assert trustkit.count_triangles(path, client=client) == TRIANGLES


def test_the_edges_never_reach_the_client(client, write, monkeypatch):
    monkeypatch.setattr(cluster.ClusterPartition, "host_block", None)
    monkeypatch.setattr("trustkit.io.source.Source.chunks", None)
    with open_run(write(as_text(EDGES.tolist())), RunOptions(client=client, memory_limit=60_000)) as run:
        assert run.partition.n > 1
        assert triangles_in(run) == TRIANGLES


def test_a_bad_line_has_its_number_in_the_whole_file(client, write):
    with pytest.raises(trustkit.InputError, match="line 4099: an endpoint is missing"):
        trustkit.count_triangles(write("# two\n# comments\n" + as_text(EDGES.tolist()) + "5\n"), client=client)


@pytest.mark.exhaustive
def test_a_killed_worker_changes_nothing(client, engine):
    with open_run(generator_or("rmat:8"), RunOptions(client=client, engine=engine, partitions=3, splits=2)) as run:
        tasks, results = run.tasks(), []
        held = client.who_has([run.partition.futures[2, 2]])
        victim = client.run(os.getpid)[next(iter(held.values()))[0]]
        for result in run.partition.run(tasks, lambda engine, task: engine.count(task, "trust")):
            results.append(result)
            if len(results) == 5:
                os.kill(victim, signal.SIGKILL)
    assert sorted(task for task, _ in results) == sorted(tasks)
    assert sum(count for _, count in results) == TRIANGLES
    client.wait_for_workers(2, timeout=60)
    assert victim not in client.run(os.getpid).values()


def test_patterns_are_shared_out_over_copies(client, engine):
    size = 14
    edges = [(a, b) for a in range(size) for b in range(a)]
    assert trustkit.count_cliques(edges, 6, client=client, engine=engine) == comb(size, 6)
    assert trustkit.count_cliques(edges, 3, client=client, engine=engine) == comb(size, 3)
    assert trustkit.count_squares(edges, client=client, engine=engine) == 3 * comb(size, 4)
    assert trustkit.graphlet_census("rmat:6", client=client, engine=engine) == trustkit.graphlet_census("rmat:6")


@pytest.mark.exhaustive
def test_matches_stream_in_order_though_a_worker_is_killed(client, engine, monkeypatch):
    monkeypatch.setattr(recommend, "BATCH_ROWS", 100)
    with recommend.Recommend().run(generator_or("rmat:7"), RunOptions(client=client, engine=engine)) as outcome:
        batches = [next(waiting := outcome.batches())]
        os.kill(min(client.run(os.getpid).values()), signal.SIGKILL)
        batches += waiting
    found = [row for batch in batches for row in zip(*(column.tolist() for column in batch.values()), strict=True)]
    assert len(batches) > 8 and found == rows(trustkit.recommend("rmat:7", engine="cpu"))
    client.wait_for_workers(2, timeout=60)


@pytest.mark.parametrize(
    ("module", "cause"), [(None, "lacks trustkit"), (pytest, "has trustkit " + pytest.__version__)]
)
def test_a_worker_without_our_version(client, module, cause):
    def swap(name):
        sys.modules["saved"], sys.modules["trustkit"] = (
            sys.modules.get("trustkit") or __import__("trustkit"),
            name and __import__(name),
        )

    def restore():
        sys.modules["trustkit"] = sys.modules.pop("saved")

    worker = list(client.nthreads())[:1]
    client.run(swap, module and module.__name__, workers=worker)
    try:
        with pytest.raises(trustkit.EngineError, match=cause):
            trustkit.count_triangles(PAW, client=client)
    finally:
        client.run(restore, workers=worker)


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(trustkit.EngineError, match="cannot reach"):
            trustkit.count_triangles(PAW, scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")


def test_a_local_cluster_listens_only_on_loopback(client):
    processes = [psutil.Process(), *map(psutil.Process, client.run(os.getpid).values())]
    assert {link.laddr.ip for each in processes for link in each.net_connections() if link.status == "LISTEN"} == {
        "127.0.0.1"
    }


def test_a_local_cluster_serves_only_those_who_have_its_keys(client):
    async def answer(address, security):
        async with distributed.rpc(address, connection_args=security.get_connection_args("client"), timeout=1) as peer:
            return await peer.identity()

    stranger, workers = distributed.Security.temporary(), client.scheduler_info()["workers"]
    stranger.tls_ca_file = client.security.tls_ca_file  # It trusts the cluster, so only the cluster can refuse.
    for address in (client.scheduler.address, *workers, *(each["nanny"] for each in workers.values())):
        assert address.startswith("tls://") and asyncio.run(answer(address, client.security))["type"]
        with pytest.raises(OSError):
            asyncio.run(answer(address, stranger))


def test_a_local_cluster_serves_no_pages(client):
    info = client.scheduler_info()
    for node in (info, *info["workers"].values()):
        with closing(HTTPConnection("127.0.0.1", node["services"]["dashboard"])) as server:
            server.request("GET", "/sitemap.json")
            assert json.load(server.getresponse())["paths"] == ["/sitemap.json"]


def test_a_local_cluster_never_starts_without_keys(monkeypatch):
    monkeypatch.setitem(sys.modules, "cryptography", None)
    with pytest.raises(trustkit.EngineError, match="pip install cryptography"):
        trustkit.count_triangles(PAW, workers=1, engine="cpu")


def test_workers_do_not_run_a_script_again(write):
    script = write('import trustkit\nprint(trustkit.count_triangles("rmat:8", workers=1, engine="cpu"))\n', "count.py")
    assert subprocess.check_output([sys.executable, script], text=True) == f"{TRIANGLES}\n"


def test_the_command_line():
    local = {"n_workers": 2, "threads_per_worker": 1, "processes": False, "host": "tcp://127.0.0.1"}
    pages = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with distributed.LocalCluster(**local, **pages) as own:
        for flags in (["--workers", 2], ["--scheduler", own.scheduler_address]):
            found = json.loads(cli("count", "rmat:8", "--json", "--engine", "cpu", *flags).stdout)
            assert (found["triangles"], found["partitions"], found["splits"]) == (TRIANGLES, 1, 2)


def test_a_client_without_a_gpu_holds_no_device_data(client, write, monkeypatch):
    """The workers are other processes, whose devices still work."""
    monkeypatch.setattr(proxies.DeviceValue, "__init__", None)
    monkeypatch.setattr("trustkit.engines.gpu.engine.GpuEngine.__init__", None)
    path = write(as_text((f"v{a}", f"v{b}") for a, b in EDGES))
    for function in (trustkit.vertex_triangles, trustkit.edge_triangles):
        assert rows(function(path, client=client, engine="emulator", header=False)) == rows(
            function(path, header=False)
        )


def test_workers_that_run_out_of_device_memory_get_smaller_tasks(client):
    def fail_for_whole_graphs(is_failing):
        from trustkit.engines.gpu.engine import GpuEngine

        def run_kernel(engine, task, sink, method):
            if is_failing and task.walk.vertices > 200:
                raise MemoryError
            return engine._run(task, sink, method, *sink.sizes(task))

        GpuEngine.run_kernel = run_kernel

    client.run(fail_for_whole_graphs, True)
    try:
        with pytest.warns(trustkit.TrustkitWarning, match="partitions"):
            assert trustkit.count_triangles("rmat:8", client=client, engine="emulator") == TRIANGLES
    finally:
        client.run(fail_for_whole_graphs, False)


@pytest.mark.parametrize(("cards", "sharers"), [("00", 2), ("01", 1)])
def test_workers_that_share_a_gpu_are_named_and_share_its_memory(client, monkeypatch, cards, sharers):
    traits, run = create_engine("emulator", ThreadPool(1)).traits, client.run

    def run_as_if_on_gpus(function, *arguments, **keywords):
        answers = run(function, *arguments, **keywords)
        if function is not cluster._inspect:
            return answers
        return {worker: (8 << 30, traits._replace(card=card)) for worker, card in zip(answers, cards, strict=True)}

    monkeypatch.setattr(client, "run", run_as_if_on_gpus)
    with cluster.connect(RunOptions(engine="cpu", client=client)) as found:
        assert found.room == (4 << 30) // sharers
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert trustkit.count_triangles(PAW, engine="cpu", client=client) == 1
    assert sum("2 workers on 127.0.0.1 share its GPU 0" in str(each.message) for each in caught) == sharers - 1


def test_workers_are_found_though_the_clients_cache_has_none(client, monkeypatch):
    monkeypatch.setattr(client, "scheduler_info", lambda **_: {"workers": {}})
    assert trustkit.count_triangles("rmat:8", client=client) == TRIANGLES
