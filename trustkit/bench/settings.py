"""How a benchmark is to be run."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import cast

from trustkit.algorithms.request import Request
from trustkit.bench.analytics import ANALYTICS
from trustkit.bench.contenders import USUAL_K
from trustkit.errors import UsageError
from trustkit.options import SHARED_OPTIONS, RunOptions
from trustkit.structures.option import LARGEST_WHOLE, option, options_of
from trustkit.structures.rules import Rule
from trustkit.system import machine

# These apply to the user's own graphs.
READING_OPTIONS = {
    name: each for name, each in SHARED_OPTIONS.items() if each.group == "reading" or name in ("time", "window")
}


def _seconds(mention: str, value: float) -> float:
    if not 0 < value <= 1e6:
        raise UsageError(f"{mention} is a number of seconds above 0, and at most a million")
    return value


@dataclass(eq=False)
class Settings:
    threads: int = option("CPU threads, the same for all.", int, "N", group="engine")
    repeats: int = option(
        "Timed runs after the warm-up.", int, "N", default=3, group="engine", bounds=(1, LARGEST_WHOLE)
    )
    time_limit: float = option(
        "For each contender on each graph.", float, "SECONDS", default=600, group="engine", tidy=_seconds
    )
    workers: int | None = option("Also measure the count on a local cluster of W workers.", int, "W", group="scale")
    scheduler: str | None = option("Also measure the count on this Dask cluster.", str, "ADDRESS", group="scale")
    analytic: str = option("What to measure.", str, "NAME", default="count", choices=tuple(ANALYTICS))
    k: int | None = option(
        f"The truss to find, the size of the cliques, or the longest cycle. The default is {USUAL_K}.",
        int,
        "K",
        bounds=(3, LARGEST_WHOLE),
        spelled="-k",
    )
    run: RunOptions = field(default_factory=RunOptions)  # It says how the graphs are read.

    @classmethod
    def of(cls, **given: object) -> Settings:
        """Checks the options that are fields here, and those of READING_OPTIONS."""
        own = options_of(cast(type, cls))
        run = RunOptions.of({name: value for name, value in given.items() if name in SHARED_OPTIONS})
        checked = {name: own[name].checked(name, given[name]) for name in own if given.get(name) is not None}
        settings = cls(**{"threads": machine.usable_cpus(), **checked}, run=run)  # type: ignore[arg-type]
        analytic, when = ANALYTICS[settings.analytic], f"analytic={settings.analytic}"
        rules = [
            Rule(when, needs="time window") if analytic.is_timed else Rule(when, excludes="time window"),
            Rule(when, excludes="" if analytic.has_k else "k"),
            Rule(when, excludes="" if settings.analytic == "count" else "workers scheduler"),
        ]
        Request(SHARED_OPTIONS | own, rules, {**checked, "analytic": settings.analytic}, run).check()
        return settings
