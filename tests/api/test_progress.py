"""Each program below holds its work up until the bar has been seen, so that nothing depends on its speed."""

import os
import pty
import select
import subprocess
import sys
from contextlib import suppress

import pytest

WAITING_INPUT = """
import sys, trustkit
def edges():
    yield 1, 2
    sys.stdin.readline()
print("found", trustkit.count_triangles(edges(), progress=True))
"""
WAITING_READER = """
import sys, trustkit
from trustkit.system import progress_bar
progress_bar._PATIENT_SECONDS = 600
stream = trustkit.list_triangles([(1, 2), (2, 3), (3, 1)], progress=True, frames="arrow")
print("found", len(next(stream)))
sys.stdin.readline()
"""
IN_NOTEBOOK = """
import threading, trustkit
from trustkit.system import progress
seen = threading.Event()
publisher = get_ipython().display_pub
def publish(*given, original=publisher.publish, **named):
    original(*given, **named)
    if "&lt;b&gt;" in str((given, named)):
        seen.set()
publisher.publish = publish
def edges():
    progress.begin("reading <b>")
    yield 1, 2
    assert seen.wait(60)
trustkit.count_triangles(edges(), progress=True)
"""
HIDE_CURSOR, SHOW_CURSOR = b"\x1b[?25l", b"\x1b[?25h"


def on_terminal(program, awaited):
    ours, theirs = pty.openpty()
    command, environment = [sys.executable, "-c", program], {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while select.select([ours], [], [], 60)[0] and (more := os.read(ours, 4096)):
                if awaited in (shown := shown + more):
                    process.stdin.close()
    os.close(ours)
    assert not process.returncode, shown
    return shown


@pytest.mark.parametrize(("program", "awaited"), [(WAITING_INPUT, b"0:00:0"), (WAITING_READER, b"listing")])
def test_the_bar_shows_on_a_terminal_and_gives_the_cursor_back(program, awaited):
    shown = on_terminal(program, awaited)
    assert awaited in shown and b"found" in shown
    assert shown.rindex(SHOW_CURSOR) > shown.rindex(HIDE_CURSOR)


@pytest.mark.exhaustive
def test_the_bar_shows_in_a_notebook_and_leaves_nothing():
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(IN_NOTEBOOK)])
    nbclient.execute(notebook, timeout=120)
    assert [output["data"] for output in notebook.cells[0].outputs] == [{"text/plain": ""}, {"text/plain": "0"}]
