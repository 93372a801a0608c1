"""How a benchmark is to be run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from trustkit.algorithms.request import Request
from trustkit.bench.analytics import ANALYTICS
from trustkit.bench.contenders import USUAL_K
from trustkit.errors import UsageError
from trustkit.io.read_options import ReadOptions
from trustkit.options import SHARED_OPTIONS, RunOptions
from trustkit.structures.option import check_whole
from trustkit.structures.times import Window
from trustkit.system import machine
from trustkit.wording import flag

READING_OPTIONS = {
    name: option for name, option in SHARED_OPTIONS.items() if option.group == "reading" or name in ("time", "window")
}


@dataclass(frozen=True)
class Settings:
    threads: int
    repeats: int = 3
    time_limit: float = 600
    workers: int | None = None
    scheduler: str | None = None
    analytic: str = "count"
    k: int = USUAL_K
    read: ReadOptions = field(default_factory=ReadOptions)  # These are for the user's own graphs.
    window: Window | None = None

    @classmethod
    def of(
        cls,
        threads: int | None,
        repeats: int,
        time_limit: float,
        workers: int | None = None,
        scheduler: str | None = None,
        analytic: str = "count",
        k: int | None = None,
        reading: Mapping[str, object] = {},
    ) -> Settings:
        if analytic not in ANALYTICS:
            raise UsageError(f"{flag('analytic')} takes {', '.join(ANALYTICS)}, not {analytic!r}")
        if k is not None and not ANALYTICS[analytic].has_k:
            raise UsageError(f"{flag('k', spelled='-k')} does not apply to {ANALYTICS[analytic].result}")
        if (workers or scheduler) and analytic != "count":
            raise UsageError("only the count is measured on a cluster")
        check_whole(flag("k", spelled="-k"), k, 3)
        options = RunOptions.of({**reading, "threads": threads, "workers": workers, "scheduler": scheduler})
        Request(SHARED_OPTIONS, (), {}, options).check()
        if ANALYTICS[analytic].is_timed != (options.window is not None):
            demand = "does not go with" if options.window else "needs"
            raise UsageError(f"{flag('analytic', analytic)} {demand} {flag('time')} and {flag('window')}")
        check_whole(flag("repeats"), repeats, 1)
        if not 0 < time_limit <= 1e6:
            raise UsageError(f"{flag('time_limit')} is a number of seconds above 0, and at most a million")
        threads = threads or machine.usable_cpus()
        return cls(
            threads, repeats, time_limit, workers, scheduler, analytic, k or USUAL_K, options.read, options.window
        )
