"""Whatever goes wrong around a run: one message, no traceback, and nothing left behind."""

import os
import resource
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import CancelledError
from contextlib import closing, suppress

import distributed
import psutil
import pytest
from helpers import PAW, TRUSTKIT, as_text, cli, generated, scipy_triangles

import trustkit
from trustkit.scale import dask_executor as on_dask
from trustkit.scale import watchdog
from trustkit.system.thread_pool import ThreadPool

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="processes are watched through /proc")

LONG_RUN = ["count", "rmat:21", "--engine", "cpu", "--partitions", "24"]


def shell(redirection, *arguments):
    command = ["sh", "-c", f'exec "$@" {redirection}', "sh", *TRUSTKIT, *map(str, arguments)]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    return subprocess.run(command, capture_output=True, text=True, timeout=100, env=environment)


def the_one_error(text):
    (error,) = (line for line in text.splitlines() if " vertices, " not in line and not line.startswith("engine "))
    assert error.startswith("error: ")
    return error


def wait_until(is_so):
    deadline = time.monotonic() + 100
    while not is_so():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def start():
    """As a shell starts a job. Whatever is left of it is killed."""
    jobs = []

    def started(command, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        jobs.append(psutil.Popen(list(map(str, command)), start_new_session=True, **pipes | options))
        return jobs[-1]

    hang_up = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # which the jobs inherit
    yield started
    signal.signal(signal.SIGHUP, hang_up)
    for job in jobs:
        with suppress(ProcessLookupError):
            os.killpg(job.pid, signal.SIGKILL)
        job.communicate()


@pytest.mark.parametrize("command", ["count", "vertices", "stats --top 2"])
@pytest.mark.parametrize(("redirection", "cause"), [(">&-", "output is closed"), (">/dev/full", "no space left")])
def test_an_answer_that_cannot_be_given(write, command, redirection, cause):
    done = shell(redirection, *command.split(), write(as_text(PAW)))
    assert done.returncode == 1 and cause in the_one_error(done.stderr)


@pytest.mark.parametrize(
    "command",
    [
        [*TRUSTKIT, "edges", "rmat:6"],
        [*TRUSTKIT, "stats", "rmat:6", "--top", "50", "--json"],
        [sys.executable, "-c", "import trustkit; trustkit.generate('rmat:6', '-')"],
    ],
    ids=["a table", "JSON", "Python"],
)
def test_an_unbuffered_answer_that_is_taken_only_in_part(tmp_path, command):
    with open(tmp_path / "answer", "wb") as file:
        done = subprocess.run(
            command,
            stdout=file,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONUNBUFFERED": "1", "PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        )
    assert done.returncode == 1 and b"too large" in done.stderr


@pytest.mark.parametrize("redirection", ["2>&-", "2>/dev/full", "<&- 2>&-"])
def test_the_answer_outlives_standard_error(write, redirection):
    done = shell(redirection, "count", write(as_text(PAW)))
    assert (done.returncode, done.stdout) == (0, "1\n")
    done = shell(redirection, "count", "no-such-file")
    assert (done.returncode, done.stdout) == (1, "")


def test_closed_streams_that_a_run_can_do_without(write, tmp_path):
    assert shell("<&- >&- 2>&-", "edges", write(as_text(PAW)), "-o", tmp_path / "out.csv").returncode == 0
    assert (tmp_path / "out.csv").read_text() == "source,target,triangles\n1,2,1\n1,3,1\n2,3,1\n3,4,0\n"
    assert "standard input: cannot be read" in the_one_error(shell("<&-", "count", "-").stderr)


@pytest.mark.parametrize("allowed", [0, 1])
def test_work_goes_on_with_the_threads_that_start(monkeypatch, allowed):
    start, started = threading.Thread.start, []

    def limited(thread):
        if len(started) == allowed:
            raise RuntimeError("can't start new thread")
        started.append(start(thread))

    monkeypatch.setattr(threading.Thread, "start", limited)
    assert list(ThreadPool(4).map(abs, range(0, -50, -1))) == list(range(50))


@pytest.mark.slow
@pytest.mark.parametrize("megabytes", [140, 200, 300, 450, 900])
@pytest.mark.parametrize("command", ["count", "vertices -o out.parquet"])
def test_a_small_address_space(tmp_path, command, megabytes):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2)

    trustkit.generate("rmat:15", tmp_path / "g.txt")
    call = [*TRUSTKIT, *command.split(), "g.txt", "--threads", "64", "--json"]
    done = subprocess.run(call, capture_output=True, text=True, cwd=tmp_path, preexec_fn=limit, timeout=100)
    if done.returncode:
        assert done.returncode == 1 and the_one_error(done.stderr) and megabytes < 900
        assert os.listdir(tmp_path) == ["g.txt"]
    else:
        assert f'"triangles": {scipy_triangles(generated("rmat:15"))},' in done.stdout


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGINT, signal.SIGTERM])
def test_an_import_cannot_swallow_a_signal(tmp_path, number):
    (tmp_path / "greedy.py").write_text(
        f"import signal\ntry:\n    signal.raise_signal({number:d})\nexcept BaseException:\n    pass\n"
    )
    script = "import time, trustkit.cli as cli; cli._run = lambda: (__import__('greedy'), time.sleep(20)); cli.main()"
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),  # Under nohup, it would be ignored.
        capture_output=True,
        text=True,
        timeout=100,
    )
    assert (done.returncode, done.stderr) == (128 + number, "")


def is_writing_in(job, folder):
    with suppress(OSError):
        return any(os.readlink(link).startswith(f"{folder}/") for link in os.scandir(f"/proc/{job.pid}/fd"))


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("command", ["list rmat:17 -o out.csv", "partition rmat:14 store --partitions 120"])
def test_a_signal_leaves_no_output_and_only_a_kill_leaves_a_draft(start, tmp_path, command, number):
    job = start([*TRUSTKIT, *command.split(), "--engine", "cpu"], cwd=tmp_path)
    wait_until(lambda: is_writing_in(job, tmp_path))
    job.send_signal(number)
    assert not job.communicate(timeout=100)[1].strip() and job.returncode in (-number, 128 + number)
    left = [path.match(".trustkit-*.part") for path in tmp_path.iterdir()]
    assert left == ([True] if number == signal.SIGKILL else [])


@pytest.mark.exhaustive
def test_a_home_that_cannot_be_written(write):
    """Under a file, nothing can be made even by root."""
    environment = {name: value for name, value in os.environ.items() if name != "XDG_CACHE_HOME"}
    found = cli("doctor", env=environment | {"HOME": str(write("") / "home")}).stdout
    assert "emulator  usable" in found


def is_busy(job):
    with suppress(psutil.Error):
        return sum(each.cpu_times().user for each in job.children(recursive=True)) > 5


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("number", "is_ready"),
    [(signal.SIGINT, is_busy), (signal.SIGHUP, is_busy), (signal.SIGINT, lambda job: len(job.children()) > 2)],
    ids=["Ctrl-C", "a hang-up", "Ctrl-C while it starts"],
)
def test_interrupting_a_local_cluster(start, tmp_path, number, is_ready):
    job = start([*TRUSTKIT, *LONG_RUN, "--workers", 2], env=os.environ | {"TMPDIR": str(tmp_path)})
    wait_until(lambda: is_ready(job))
    workers = job.children(recursive=True)
    os.killpg(job.pid, number)
    assert not "".join(job.communicate(timeout=100)).strip() and job.returncode == 128 + number
    wait_until(lambda: not any(each.is_running() and each.status() != psutil.STATUS_ZOMBIE for each in workers))
    assert not os.listdir(tmp_path)


@pytest.fixture
def outside_cluster(start, tmp_path):
    dask, quiet = [sys.executable, "-m", "dask"], {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", "s"]
    scheduler = start([*dask, "scheduler", *local, "--port", 0], **quiet)
    worker = start([*dask, "worker", *local, "--nthreads", 1, "--no-nanny", "--local-directory", "."], **quiet)
    with distributed.Client(scheduler_file=str(tmp_path / "s"), set_as_default=False) as client:
        client.wait_for_workers(1, timeout=100)
        address = client.scheduler.address
    return address, {"scheduler": scheduler, "workers": worker}


@pytest.mark.exhaustive
@pytest.mark.parametrize("victim", ["scheduler", "workers"])
def test_a_cluster_that_dies(start, outside_cluster, victim):
    address, processes = outside_cluster
    idle = processes["workers"].cpu_times().user
    job = start([*TRUSTKIT, *LONG_RUN, "--scheduler", address])
    wait_until(lambda: processes["workers"].cpu_times().user > idle + 2)
    processes[victim].kill()
    output, said = job.communicate(timeout=100)
    assert (job.returncode, output) == (1, "") and victim in the_one_error(said)


@pytest.mark.exhaustive
@pytest.mark.parametrize("fatal", ["ranking", "shuffling"])
def test_losing_every_worker_spares_the_users_own_work(outside_cluster, monkeypatch, fatal):
    address, processes = outside_cluster
    monkeypatch.setattr(watchdog, "NO_WORKERS_SECONDS", 1)
    monkeypatch.setattr(on_dask.progress, "begin", lambda step: fatal in step and processes["workers"].kill())
    with distributed.Client(address, set_as_default=False) as client:
        own = client.submit(abs, -1, resources={"absent": 1})
        with pytest.raises(trustkit.EngineError, match="lost all its workers"):
            trustkit.count_triangles("rmat:8", client=client)
        wait_until(lambda: client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)) <= 1)
        assert (client.status, own.status) == ("running", "pending")


def test_the_watchdog_gives_up_a_chain_of_tasks_whose_middle_is_not_held(monkeypatch):
    monkeypatch.setattr(watchdog, "NO_WORKERS_SECONDS", 0)
    monkeypatch.setattr(watchdog, "_POLL_SECONDS", 0.2)
    with distributed.Client(n_workers=0, processes=False, dashboard_address=None, set_as_default=False) as client:
        tasks, own, first = client.cluster.scheduler.tasks, client.submit(abs, -1), client.submit(abs, -2)
        last = client.submit(abs, client.submit(abs, first))
        wait_until(lambda: len(tasks) == 4 and sum(not task.who_wants for task in list(tasks.values())) == 1)
        with closing(watchdog.Watchdog(client)) as dog:
            dog.watched(first)
            with pytest.raises(CancelledError):
                dog.watched(last).result(timeout=100)
        wait_until(lambda: len(tasks) <= 1)
        assert (list(tasks), client.status, own.status) == ([own.key], "running", "pending")
