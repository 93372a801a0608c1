"""Runs a benchmark for a Python caller.

Its processes would import an unguarded script again, so the command starts them.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import cast

from trustkit.bench import harness, report, suites
from trustkit.bench.results import Results
from trustkit.bench.settings import Settings
from trustkit.errors import TrustkitError, UsageError


def benchmark_apart(
    graphs: Sequence[str | os.PathLike[str]],
    peers: Sequence[str] | None,
    threads: int | None,
    repeats: int,
    time_limit: float,
    output: str | os.PathLike[str] | None,
    analytic: str,
    k: int | None,
) -> Results:
    names = [os.fspath(graph) for graph in graphs]
    if not names:
        raise UsageError("name at least one graph")
    settings = Settings.of(threads, repeats, time_limit, analytic=analytic, k=k)
    harness.select_contenders(peers, settings)
    suites.gather(names, None, None, False)
    with tempfile.TemporaryDirectory() as scratch:
        report.check_destination(folder := Path(output or scratch))
        flags = {"output": folder, "threads": settings.threads, "repeats": repeats, "time-limit": time_limit}
        arguments = [
            *(f"--{name}={value}" for name, value in flags.items()),
            *(f"--peer={peer}" for peer in peers or ()),
            f"--analytic={analytic}",
            *([] if k is None else ["-k", str(k)]),
        ]
        command = [sys.executable, "-m", "trustkit", "bench", *arguments, "--", *names]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise TrustkitError(
                done.stderr.rpartition("error: ")[2].strip() or f"it ended with status {done.returncode}"
            )
        return cast(Results, json.loads((folder / "report.json").read_text()))
