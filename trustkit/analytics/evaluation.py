"""Measures the GPU kernels' variants, and checks each one's count."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import NoReturn

from trustkit.engines import create_engine
from trustkit.engines.gpu.studies import Measurement, measure
from trustkit.engines.kernel import Kernel
from trustkit.errors import EngineError, UsageError
from trustkit.run.run import Run
from trustkit.structures.task import Task
from trustkit.wording import flag

STUDIES = ("methods", "ladder", "balance", "levels", "chunks", "rivals", "collisions")


def _refuse(*_: object) -> NoReturn:
    raise UsageError(
        f"profiling measures the GPU kernels, so it needs {flag('engine', 'gpu')} or {flag('engine', 'emulator')}"
    )


def evaluate(run: Run, studies: list[str]) -> tuple[list[Measurement], int]:
    """One row for each variant, and the count that all of them gave."""
    engine, block = run.engine, run.whole.table
    measurements = [engine.run(Kernel(_refuse, measure), block, study, run.log.notes) for study in studies]
    expected = create_engine("cpu", engine.pool).count(Task.whole(block.map(engine.to_host)), "pivot")
    rows = []
    for row, found in chain(*measurements) if block.entries else ():
        if found not in (None, expected):
            raise EngineError(f"{row['variant']} counted {found:,} triangles, and the cpu engine {expected:,}")
        rows.append(row)
    run.log.method = engine.choose_method(run.whole)
    return rows, expected


def check_studies(studies: Sequence[str] | None) -> list[str]:
    studies = [studies] if isinstance(studies, str) else studies
    if unknown := set(studies or ()) - set(STUDIES):
        raise UsageError(f"{flag('studies', spelled='--study')} takes {', '.join(STUDIES)}, not {min(unknown)!r}")
    return list(studies or STUDIES)
