"""Runs a benchmark for a Python caller.

Its processes would import an unguarded script again, so the command starts them.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import cast

from trustkit.bench import harness, report, suites
from trustkit.bench.results import Results
from trustkit.bench.settings import READING_OPTIONS, Settings
from trustkit.errors import TrustkitError, UsageError
from trustkit.wording import flag


def _reading_flags(settings: Settings) -> Iterator[str]:
    for name, option in READING_OPTIONS.items():
        if (value := getattr(settings if name == "window" else settings.read, name)) is None:
            continue
        on, _, off = option.flags(name)[0].partition("/")
        if option.kind is bool:
            yield from filter(None, [on if value else off])
        else:
            yield from (f"{on}={each}" for each in (value if isinstance(value, tuple) else [value]))


def benchmark_apart(
    graphs: Sequence[str | os.PathLike[str]],
    peers: Sequence[str] | None,
    threads: int | None,
    repeats: int,
    time_limit: float,
    output: str | os.PathLike[str] | None,
    analytic: str,
    k: int | None,
    reading: Mapping[str, object],
) -> Results:
    names = [os.fspath(graph) for graph in graphs]
    if not names:
        raise UsageError("name at least one graph")
    if unknown := reading.keys() - READING_OPTIONS.keys():
        raise TypeError(f"benchmark() got an unexpected keyword argument {min(unknown)!r}")
    settings = Settings.of(threads, repeats, time_limit, analytic=analytic, k=k, reading=reading)
    if settings.read.vertex_file is not None and not settings.read.vertex_path:
        raise UsageError(f"{flag('vertex_file')} must be a path here, since the graphs are read in another process")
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
            *_reading_flags(settings),
        ]
        command = [sys.executable, "-m", "trustkit", "bench", *arguments, "--", *names]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise TrustkitError(
                done.stderr.rpartition("error: ")[2].strip() or f"it ended with status {done.returncode}"
            )
        return cast(Results, json.loads((folder / "report.json").read_text()))
