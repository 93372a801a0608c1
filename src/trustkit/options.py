"""How a run is to be made, checked once for the CLI and for Python alike."""

from __future__ import annotations

from dataclasses import field, fields
from numbers import Integral
from typing import Any

from trustkit.engines import ENGINES
from trustkit.engines.base import METHODS, REORDERINGS
from trustkit.errors import UsageError
from trustkit.io.edges import ReadOptions
from trustkit.machine import parse_size
from trustkit.records import record

MOST_PARTITIONS = 256
SCALING = ("partitions", "splits", "memory_limit", "workers", "scheduler", "client")
_LARGEST = {"threads": 4096, "partitions": MOST_PARTITIONS, "splits": 1 << 20, "workers": 4096}


def check_whole(name: str, value: Any, lowest: int, highest: int = 2**63 - 1) -> None:
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, Integral) or not lowest <= int(value) <= highest
    ):
        bounds = f"from {lowest} to {highest:,}" if highest < 2**63 - 1 else f"of at least {lowest}"
        raise UsageError(f"{name} must be a whole number {bounds}, not {value!r}")


@record
class Options:
    read: ReadOptions = field(default_factory=ReadOptions)
    engine: str = "auto"
    method: str = "auto"
    reorder: str = "none"
    threads: int | None = None
    partitions: int | None = None
    splits: int | None = None
    memory_limit: int | None = None
    workers: int | None = None
    scheduler: str | None = None
    client: Any = None

    @classmethod
    def of(cls, command: str, given: dict[str, Any], without: tuple[str, ...] = ()) -> Options:
        """``without`` names the options that cannot apply to this command."""
        reading = {spec.name for spec in fields(ReadOptions)}
        if unknown := given.keys() - reading - {spec.name for spec in fields(cls)[1:]}:
            raise TypeError(f"{command} got an unexpected keyword argument {min(unknown)!r}")
        run = {name: value for name, value in given.items() if name not in reading and value is not None}
        for name in without:
            if name in run and run[name] != getattr(cls, name):
                raise UsageError(f"--{name.replace('_', '-')} does not apply to {command}")
        if "memory_limit" in run:
            run["memory_limit"] = parse_size(run["memory_limit"])
        return cls(ReadOptions(**{name: value for name, value in given.items() if name in reading}), **run)

    def __post_init__(self) -> None:
        for name, choices in (("engine", ENGINES), ("method", METHODS), ("reorder", REORDERINGS)):
            if getattr(self, name) not in choices:
                raise UsageError(f"--{name} takes {', '.join(choices)}, not {getattr(self, name)!r}")
        for name, largest in _LARGEST.items():
            check_whole(f"--{name}", getattr(self, name), 1, largest)
        if sum(choice is not None for choice in (self.workers, self.scheduler, self.client)) > 1:
            raise UsageError("give only one of --workers, --scheduler and client=")
        if self.reorder != "none" and self.method == "pivot":
            raise UsageError("--reorder applies to --method trust; the pivot needs ids ranked by degree")
        if self.reorder != "none" and (self.memory_limit or self.uses_cluster):
            raise UsageError("--reorder needs the whole graph on one device, so not --memory-limit or a cluster")

    @property
    def uses_cluster(self) -> bool:
        return any(choice is not None for choice in (self.workers, self.scheduler, self.client))

    @property
    def effective_method(self) -> str:
        return "trust" if self.reorder != "none" else self.method
