"""Runs a case in a process of its own, so that a crash, a hang or a poisoned CUDA context costs only that case."""

import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

from trustkit.bench.card.one_case import WRONG, Job

COMMAND = [sys.executable, "-m", "trustkit.bench.card.one_case"]
SANITIZER = "compute-sanitizer"
_FLAGGED = 86
_DETAIL_CHARACTERS = 3000


class Verdict(NamedTuple):
    status: str  # It is ok, wrong, flagged, failed, crashed or hung.
    detail: str = ""


def under_sanitizer(tool: str) -> list[str]:
    # CuPy makes calls that it expects to fail, to learn whether there is a context yet.
    quiet = "--report-api-errors", "no", "--print-limit", "5"
    return [SANITIZER, "--tool", tool, "--error-exitcode", str(_FLAGGED), *quiet]


@contextmanager
def lifeline() -> Iterator[int]:
    """Gives a pipe for the cases to watch. They end when it closes, even if that is because this process was killed."""
    watched, held = os.pipe()
    with open(watched), open(held, "w"):
        yield watched


def _verdict(status: int, output: str) -> Verdict:
    if status == 0:
        return Verdict("ok")
    # A bad access also fails the case, and the sanitizer then passes on the case's own status.
    if status == _FLAGGED or re.search(r"=== \w+ SUMMARY: [1-9]", output):
        reports = (line for line in output.splitlines() if line.startswith("===") and "Host Frame" not in line)
        return Verdict("flagged", "\n".join(reports)[:_DETAIL_CHARACTERS])
    last = output[max(output.rfind("\non "), 0) :].strip()[-_DETAIL_CHARACTERS:]
    if status < 0:
        return Verdict("crashed", f"{last}\n{signal.Signals(-status).name}")
    return Verdict("wrong" if status == WRONG else "failed", last)


def run_apart(job: Job, wrapper: Sequence[str], time_limit: float, watched: int) -> Verdict:
    process = subprocess.Popen(
        [*wrapper, *COMMAND, json.dumps(job)],
        stdin=watched,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        start_new_session=True,  # A sanitizer's child can then be killed with it.
    )
    try:
        output = process.communicate(timeout=time_limit)[0]
        return _verdict(process.returncode, output)
    except subprocess.TimeoutExpired as late:
        where = (late.output or b"").decode(errors="replace").strip().rpartition("\n")[2]
        return Verdict("hung", f"{where} it passed the time limit of {time_limit:g} s".strip())
    finally:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
