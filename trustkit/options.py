"""How a run is to be made, checked once for the CLI and for Python alike."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import field, fields
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from trustkit.engines import ENGINES
from trustkit.engines.engine import METHODS, REORDERINGS
from trustkit.errors import UsageError
from trustkit.io.formats import FORMATS
from trustkit.io.reading import ReadOptions
from trustkit.structures.payload import MERGES, Payload
from trustkit.system.machine import parse_size
from trustkit.system.records import record

if TYPE_CHECKING:
    from distributed import Client

MOST_PARTITIONS = 256
READING = tuple(spec.name for spec in fields(ReadOptions))
_SPELLINGS_OF_FALSE = ("", "0", "false", "no", "none", "off")
_LARGEST = {"threads": 4096, "partitions": MOST_PARTITIONS, "splits": 1 << 20, "workers": 4096}


def check_whole(name: str, value: object, lowest: int, highest: int = 2**63 - 1) -> None:
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, Integral) or not lowest <= int(value) <= highest
    ):
        bounds = f"from {lowest} to {highest:,}" if highest < 2**63 - 1 else f"of at least {lowest}"
        raise UsageError(f"{name} must be a whole number {bounds}, not {value!r}")


def check_switch(name: str, value: object, warnings: list[str]) -> bool:
    """Other values than True and False were once taken in silence, so they are only warned of."""
    if isinstance(value, bool | np.bool_) or value is None:
        return bool(value)
    meant = value.strip().lower() not in _SPELLINGS_OF_FALSE if isinstance(value, str) else bool(value)
    warnings.append(f"{name}={value!r} is taken as {meant}; pass True or False")
    return meant


def _check_header(value: object, warnings: list[str]) -> None:
    if isinstance(value, str) and value and value.strip().lower() in _SPELLINGS_OF_FALSE:
        raise UsageError(f"header takes True, False or None, not the text {value!r}")
    if isinstance(value, Integral) and not isinstance(value, bool) and not value:
        warnings.append("header=0 is taken as no header, unlike in pandas; pass header=True or header=False")
    else:
        check_switch("header", value, warnings)


def _read_options(given: dict[str, Any], warnings: list[str]) -> ReadOptions:
    for name in ("format", "delimiter", "encoding", "comments", "member"):
        if given.get(name) and not isinstance(given[name], str):
            raise UsageError(f"--{name} takes text, not {given[name]!r}")
    if given.get("format") not in (None, *FORMATS):
        raise UsageError(f"unknown format {given['format']!r}; choose from {', '.join(FORMATS)}")
    _check_header(given.get("header"), warnings)
    switches: dict[str, Any] = {
        name: check_switch(name, given[name], warnings)
        for name in ("quotes", "drop_zeros", "bipartite", "directed")
        if name in given
    }
    if not isinstance(where := given.get("where", ()), str | Sequence):
        raise UsageError(f"--where takes text such as 'weight > 0', or a list of such, not {where!r:.60}")
    if not isinstance(vertex_file := given.get("vertex_file", ""), str | os.PathLike):
        raise UsageError(f"--vertex-file takes a path, not {vertex_file!r:.60}")
    if isinstance(weight := given.get("weight", ""), bool) or not isinstance(weight, str | Integral):
        raise UsageError(f"--weight takes a column's name or position, not {weight!r:.60}")
    tidied: dict[str, Any] = {
        "weight": str(weight) if "weight" in given else None,
        "where": (where,) if isinstance(where, str) else tuple(where) or None,
        "vertex_file": os.path.abspath(os.path.expanduser(vertex_file)) if vertex_file else None,
    }
    return ReadOptions(**given | switches | tidied)


@record
class Options:
    read: ReadOptions = field(default_factory=ReadOptions)
    engine: str = "auto"
    method: str = "auto"
    reorder: str = "none"
    merge: str | None = None
    threads: int | None = None
    partitions: int | None = None
    splits: int | None = None
    memory_limit: int | None = None
    workers: int | None = None
    scheduler: str | None = None
    client: Client | None = None
    as_frames: bool = False  # whether tables are wanted as data frames, rather than as batches on the host
    owns_process: bool = False  # as the command line does, whose limit therefore covers all of it
    warnings: tuple[str, ...] = ()  # about the values that were given

    @classmethod
    def of(cls, given: Mapping[str, object]) -> Options:
        """From flags or keywords, where None stands for the default."""
        run: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        warnings: list[str] = []
        read = _read_options({name: run.pop(name) for name in READING if name in run}, warnings)
        if (limit := run.get("memory_limit")) is not None:
            run["memory_limit"] = parse_size(limit) or None
            if not run["memory_limit"]:
                warnings.append(f"--memory-limit is in bytes, so {limit!r} is ignored; write it like 500MB or 2GiB")
        return cls(read, **run, warnings=tuple(warnings))

    def __post_init__(self) -> None:
        for name, choices in (("engine", ENGINES), ("method", METHODS), ("reorder", REORDERINGS)):
            if getattr(self, name) not in choices:
                raise UsageError(f"--{name} takes {', '.join(choices)}, not {getattr(self, name)!r}")
        for name, largest in _LARGEST.items():
            check_whole(f"--{name}", getattr(self, name), 1, largest)
        if sum(choice is not None for choice in (self.workers, self.scheduler, self.client)) > 1:
            raise UsageError("give only one of --workers, --scheduler and client=")
        if self.client is not None and not hasattr(self.client, "wait_for_workers"):
            raise UsageError(f"client= takes a distributed.Client, not {self.client!r:.60}")
        if self.merge not in (None, *MERGES):
            raise UsageError(f"--merge takes {', '.join(MERGES)}, not {self.merge!r}")
        if self.merge and self.read.weight is None:
            raise UsageError("--merge applies only with --weight")
        if self.reorder != "none" and self.payload:
            raise UsageError("--reorder keeps neither directions nor values")
        if self.reorder != "none" and self.method == "pivot":
            raise UsageError("--reorder applies to --method trust; the pivot needs ids ranked by degree")
        if self.reorder != "none" and (self.memory_limit or self.uses_cluster):
            raise UsageError("--reorder needs the whole graph on one device, so not --memory-limit or a cluster")

    @property
    def payload(self) -> Payload | None:
        read = self.read
        return (
            Payload(bool(read.directed), read.weight, self.merge) if read.directed or read.weight is not None else None
        )

    @property
    def uses_cluster(self) -> bool:
        return any(choice is not None for choice in (self.workers, self.scheduler, self.client))

    @property
    def effective_method(self) -> str:
        return "trust" if self.reorder != "none" else self.method
