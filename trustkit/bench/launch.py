"""Runs a benchmark for a Python caller.

Its processes would import a caller's unguarded script again, so this module starts them, as a program.
"""

import pickle
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from trustkit.bench import harness, report, suites
from trustkit.bench.results import Results
from trustkit.bench.settings import Settings
from trustkit.errors import TrustkitError, UsageError


def benchmark_apart(
    graphs: Sequence[str], peers: Sequence[str] | None, settings: Settings, folder: Path | None
) -> Results:
    if not graphs:
        raise UsageError("name at least one graph")
    job = suites.gather(graphs), harness.select_contenders(peers, settings), settings
    with tempfile.TemporaryDirectory() as scratch:
        report.check_destination(folder or Path(scratch))
        (exchange := Path(scratch, "job")).write_bytes(pickle.dumps(job))
        done = subprocess.run([sys.executable, "-m", __name__, exchange], capture_output=True, text=True)
        if done.returncode:
            raise TrustkitError(f"it ended with status {done.returncode}: {done.stderr.strip()[-500:]}")
        if isinstance(results := pickle.loads(exchange.read_bytes()), TrustkitError):
            raise results
    if folder:
        report.write_report(results, folder)
    harness.check_agreement(results)
    return results


def _answer(exchange: Path) -> Results | TrustkitError:
    try:
        return harness.run_benchmark(*pickle.loads(exchange.read_bytes()))
    except TrustkitError as problem:
        return problem


if __name__ == "__main__":
    (path := Path(sys.argv[1])).write_bytes(pickle.dumps(_answer(path)))
