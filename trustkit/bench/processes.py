"""Times whole commands, start-up included, and takes their peak memory."""

import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from trustkit.errors import TrustkitError

# A child's peak starts at its parent's size, so a small process stands between us and the command.
_LAUNCHER = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Timing:
    seconds: float
    peak_bytes: int
    output: str
    failure: str | None = None  # what it said, if it failed


def measure(command: Sequence[str]) -> Timing:
    done = subprocess.run([sys.executable, "-S", "-c", _LAUNCHER, *command], capture_output=True, text=True)
    *output, figures = done.stdout.splitlines() or ["0 0"]
    seconds, peak = figures.split()
    return Timing(float(seconds), int(peak), "\n".join(output), done.stderr if done.returncode else None)


def _run(command: Sequence[str]) -> Timing:
    if (run := measure(command)).failure is not None:
        raise TrustkitError(f"{' '.join(command)} failed: {run.failure[-500:]}")
    return run


def time_commands(commands: dict[str, Sequence[str]], repeats: int) -> dict[str, Timing]:
    """Returns each command's median time. The commands take turns, so that a noisy spell falls on all of them."""
    rounds = [{name: _run(command) for name, command in commands.items()} for _ in range(repeats)]
    runs = {name: [round[name] for round in rounds] for name in commands}
    return {
        name: Timing(median(run.seconds for run in own), max(run.peak_bytes for run in own), own[-1].output)
        for name, own in runs.items()
    }
