"""The command line: what goes where, exit codes, and the files that it writes."""

import csv
import gzip
import json
import os
import pty
import re
import select
import shlex
import signal
import subprocess
import sys
from contextlib import suppress

import pandas as pd
import pytest
import typer
from helpers import PAW, TRUSTKIT, as_text, cli, edge_set, edges_read, generated
from typer.testing import CliRunner

import trustkit
from trustkit.cli.app import COMMANDS, build_app
from trustkit.engines.gpu.status import probe_gpu
from trustkit.io.writers import Destination


@pytest.fixture
def paw(write):
    return write(as_text([*PAW, (2, 1), (9, 9)]))


def test_the_answer_alone_goes_to_stdout(paw):
    done = cli("count", paw)
    assert done.stdout == "1\n"
    assert "dropped 1 self-loop and 1 duplicate edge" in done.stderr and "engine cpu (" in done.stderr
    assert "\x1b" not in done.stderr


def test_json(paw):
    found = json.loads(cli("count", paw, "--json", "--method", "pivot").stdout)
    assert list(found.pop("seconds")) == ["read", "prepare", "count", "total"]
    sizes = {"vertices": 5, "isolated_vertices": 1, "edges": 4, "self_loops": 1, "duplicate_edges": 1}
    assert found == {"triangles": 1, **sizes, "engine": "cpu", "method": "pivot"}
    assert json.loads(cli("truss", paw, "--json").stdout)["max_truss_k"] == 3
    assert json.loads(cli("stats", paw, "--json").stdout)["average_clustering"] == pytest.approx(7 / 15)
    assert json.loads(cli("estimate", paw, "--json").stdout).items() >= {"estimate": 1, "low": 1, "high": 1}.items()


@pytest.mark.parametrize("name", ["-", "/dev/stdin"])
def test_pipes(name):
    done = subprocess.run([*TRUSTKIT, "count", name], input=gzip.compress(as_text(PAW).encode()), capture_output=True)
    assert done.stdout == b"1\n"


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["count", "absent.txt"], 1, "absent.txt: cannot be read"),
        (["count", "rmat:99"], 2, "from 1 to 30"),
        (["count", "rmat:4", "--header"], 2, "--header does not apply"),
        (["count", "rmat:4", "--threads", "x"], 2, "--threads"),
        (["count", "rmat:4", "--threads", "1", "--threads=2"], 2, "--threads may be given only once"),
        (["count", "g.csv", "--header", "--no-header"], 2, "--header or --no-header may be given only once"),
        (["generate", "rmat:4", "-o", "a.csv", "--output", "b.csv"], 2, "--output may be given only once"),
        (["estimate", "rmat:4", "--workers", "2"], 2, "--workers"),
        (["edges", "rmat:4", "--json"], 2, "-o FILE"),
        (["edges", "rmat:4", "-o", "out.xlsx"], 2, ".parquet"),
        (["doctor", "--arch", "sm_80"], 2, "--emit-ptx"),
    ],
)
def test_failures(arguments, status, message):
    done = cli(*arguments, status=status)
    assert message in done.stderr and not done.stdout


@pytest.mark.skipif(probe_gpu().usable, reason="there is a GPU")
def test_the_gpu_engine_never_falls_back():
    assert probe_gpu().summary in cli("count", "rmat:4", "--engine", "gpu", status=1).stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_help(command):
    result = CliRunner().invoke(build_app(), [command, "--help"])
    assert result.exit_code == 0 and f"Example:\n    trustkit {command} " in result.output
    panels = set(re.findall(r"(?m)^(\w+):$", result.output))
    assert command in ("generate", "doctor") or {"Input", "Computing", "Output"} <= panels
    assert ("Scale" in panels) == bool(re.search(r"(?m)^ +--(workers|memory-limit) ", result.output))
    example = shlex.split(result.output.splitlines()[-1])[2:]
    typer.main.get_command(build_app()).commands[command].make_context(command, example)


@pytest.mark.parametrize(
    ("command", "name", "expected"),
    [
        (
            "vertices",
            "out.csv",
            {
                "vertex": [1, 2, 3, 4, 9],
                "degree": [2, 2, 3, 1, 0],
                "triangles": [1, 1, 1, 0, 0],
                "clustering": [1, 1, 1 / 3, 0, 0],
            },
        ),
        ("edges", "out.tsv.gz", {"source": [1, 1, 2, 3], "target": [2, 3, 3, 4], "triangles": [1, 1, 1, 0]}),
        ("list", "out.parquet", {"a": [1], "b": [2], "c": [3]}),
        ("truss", "out.csv", {"source": [1, 1, 2, 3], "target": [2, 3, 3, 4], "trussness": [3, 3, 3, 2]}),
    ],
)
def test_tables(paw, tmp_path, command, name, expected):
    assert not cli(command, paw, "-o", tmp_path / name).stdout
    table = (
        pd.read_parquet(tmp_path / name)
        if "parquet" in name
        else pd.read_csv(tmp_path / name, sep="\t" if "tsv" in name else ",")
    )
    assert table.to_dict("list") == expected


@pytest.mark.parametrize("name", ["g.txt", "g.csv.zst", "g.tsv", "g.parquet"])
def test_generated_files_read_back(tmp_path, name):
    assert trustkit.generate("rmat:7", tmp_path / name, seed=3) == 2048
    assert edges_read(tmp_path / name) == edge_set(generated("rmat:7:3").tolist())


def test_formulas_are_escaped_only_where_a_spreadsheet_would_run_them(tmp_path):
    ids = sorted(["=1+1", "+x", "-x", "@x()", "\tx", " =x", "-5", "a=b", 'q"r,s'])
    pd.DataFrame({"src": ids, "dst": "z"}).to_parquet(path := tmp_path / "in.parquet")
    done = cli("vertices", path)
    assert "6 ids" in done.stderr
    escaped = [name if name in ("-5", "a=b", 'q"r,s') else f"'{name}" for name in ids]
    assert [row[0] for row in csv.reader(done.stdout.splitlines())][1:-1] == escaped
    assert [row[0] for row in csv.reader(cli("vertices", path, "--no-escape").stdout.splitlines())][1:-1] == ids
    cli("vertices", path, "-o", tmp_path / "out.parquet")
    assert pd.read_parquet(tmp_path / "out.parquet")["vertex"].tolist()[:-1] == ids


@pytest.mark.parametrize(
    "arguments",
    [
        "edges g-1.csv -o g-1.csv",
        "edges g-1.csv -o link.csv",
        "edges . -o new.csv",
        "edges g-*.csv -o g-2.csv",
        "vertices ~/g-1.csv -o ~/g-1.csv",
        "vertices g-1.csv --vertex-file ids.csv -o ids.csv",
        "vertices g-1.csv --only ~/ids.csv -o ids.csv",
        "similarity g-1.csv --pairs g-[2].csv -o g-2.csv",
    ],
)
def test_an_output_never_replaces_an_input(write, tmp_path, arguments):
    files = {write(text, name): text for name, text in (("g-1.csv", "1,2\n"), ("g-2.csv", "2,1\n"), ("ids.csv", "1\n"))}
    (tmp_path / "link.csv").symlink_to(tmp_path / "g-1.csv")
    done = cli(*arguments.split(), status=2, cwd=tmp_path, env=os.environ | {"HOME": str(tmp_path)})
    assert "overwrite or join the input" in done.stderr
    assert all(path.read_text() == text for path, text in files.items())


@pytest.mark.parametrize("name", ["out.csv", "out.csv.gz", "out.parquet"])
def test_a_failed_write_keeps_the_old_file(write, name):
    def batches():
        yield {"a": generated("rmat:4")[:, 0]}
        raise KeyboardInterrupt

    path = write("old", name)
    with pytest.raises(KeyboardInterrupt):
        Destination.of(path).write(batches())
    assert path.read_text() == "old" and list(path.parent.iterdir()) == [path]


def test_a_closed_pipe_ends_a_listing_quietly():
    with subprocess.Popen([*TRUSTKIT, "list", "rmat:14"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"a,b,c\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait(60)) == (b"", 0)


def on_terminal(*arguments, interrupt_at=None):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(
        [*TRUSTKIT, *map(str, arguments)], stdin=subprocess.PIPE, stdout=theirs, stderr=theirs, env=environment
    ) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while select.select([ours], [], [], 60)[0] and (more := os.read(ours, 4096)):
                shown += more
                if interrupt_at and interrupt_at in shown:
                    process.send_signal(signal.SIGINT)
                    interrupt_at = None
    os.close(ours)
    return process.returncode, shown


def test_progress_on_a_terminal_and_ctrl_c():
    status, shown = on_terminal("count", "-", interrupt_at=b"reading")
    assert b"reading" in shown and b"Traceback" not in shown
    assert status == 130


def test_ids_stay_text_on_a_terminal(tmp_path):
    pd.DataFrame({"src": ["[red]x", "\x1b]0;title\x07"], "dst": ":smile:"}).to_parquet(path := tmp_path / "in.parquet")
    for arguments in (["stats", path, "--top", 3], ["vertices", path]):
        _, shown = on_terminal(*arguments)
        assert all(text in shown for text in (b"[red]x", b":smile:", rb"\x1b]0;title\x07")) and b"\x07" not in shown


@pytest.mark.exhaustive
def test_doctor(tmp_path):
    engines = json.loads(cli("doctor", "--json").stdout)["engines"]
    assert [engines[name]["state"] for name in ("cpu", "emulator", "gpu")] == ["usable", "usable", probe_gpu().state]
    pytest.importorskip("cuda.bindings.nvrtc")
    cli("doctor", "--emit-ptx", tmp_path, "--arch", "sm_90")
    assert ".target sm_90" in (tmp_path / "pivot.sm_90.ptx").read_text()


@pytest.mark.slow
def test_profile_never_calls_counters_a_speed():
    done = cli("profile", "rmat:6", "--engine", "emulator", "--study", "methods")
    assert "not speeds" in done.stdout and "pivot" in done.stdout
    assert "count 0." not in done.stderr


def test_a_table_of_numbers_needs_no_pandas(write):
    code = "import sys; from trustkit.cli import main; main(); assert 'pandas' not in sys.modules"
    done = subprocess.run([sys.executable, "-c", code, "vertices", write("1 2\n")], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "vertex,degree,triangles,clustering\n1,1,0,0.0\n2,1,0,0.0\n")


def test_a_long_list_of_leaders_lines_up():
    lines = cli("stats", "rmat:9", "--top", 200).stdout.splitlines()[-201:]
    assert lines[0].split() == ["vertex", "degree", "triangles", "clustering"] and len(set(map(len, lines))) == 1
    assert [int(line.split()[0]) for line in lines[1:]] == trustkit.vertex_triangles("rmat:9", top=200)[
        "vertex"
    ].tolist()
