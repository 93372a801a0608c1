"""How a run is to be made, checked once for the CLI and for Python alike."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from trustkit.engines import ENGINES
from trustkit.engines.engine import METHODS, REORDERINGS
from trustkit.errors import UsageError
from trustkit.io.read_options import ARRAY_COLUMNS, ReadOptions
from trustkit.structures.option import given_to, option, options_of
from trustkit.structures.payload import MERGES, ROW_COUNT, Payload
from trustkit.structures.rules import Asked, Rule
from trustkit.structures.times import Window
from trustkit.system.machine import parse_size
from trustkit.wording import flag

if TYPE_CHECKING:
    from distributed import Client

    from trustkit.graph.selftest import Family

MOST_PARTITIONS = 256
FRAME_LIBRARIES = ("pandas", "polars", "arrow")


def _tell_nobody(message: str) -> None:
    pass


def _size(mention: str, value: int | str) -> int:
    if not (size := parse_size(value)):
        raise UsageError(f"{mention} is in bytes, so {value!r} is no memory at all; write it like 500MB or 2GiB")
    return size


def _client(mention: str, value: object) -> object:
    if not hasattr(value, "wait_for_workers"):
        raise UsageError(f"client= takes a distributed.Client, not {value!r:.60}")
    return value


def _frame_library(mention: str, value: object) -> object:
    if not isinstance(value, str) or value not in FRAME_LIBRARIES:
        raise UsageError(f"{mention} takes {', '.join(FRAME_LIBRARIES)}, not {value!r:.60}")
    if value == "polars" and not find_spec("polars"):
        raise UsageError(f"{flag('frames', value)} needs Polars: pip install polars")
    return value


def _is_array(value: object) -> bool:
    return isinstance(value, list | tuple) or bool(getattr(value, "shape", None)) or hasattr(value, "null_count")


@dataclass(eq=False)
class RunOptions:
    """Holds the options of a run. A new option of every run is one more field here."""

    read: ReadOptions = field(default_factory=ReadOptions)
    merge: str | None = option(
        "How to combine the values of a repeated edge. Without it, values that differ are an error. With count, an "
        f"edge's value is its number of rows, which counts as giving {flag('weight')}.",
        group="values",
        choices=(*MERGES, "count"),
    )
    window: Window | None = option(
        "The most time from a pattern's first event to its last: a number in the column's own unit, or for dates a "
        "length such as 90s, 15min, 12h, 30d or 2w.",
        str,
        "W",
        group="window",
        tidy=Window.of,
        accepts="float | str | datetime.timedelta | np.timedelta64",
    )
    strict_times: bool | None = option(
        "Run even if most events share their time with a neighbouring one, although a pattern needs rising times.",
        bool,
        group="window",
    )
    equal_times: bool | None = option("Let the events of a cycle share a time.", bool, group="equal_times")
    engine: str = option(
        "Where to run. auto takes a usable GPU for a large input, and otherwise the CPU. A named engine never falls "
        "back.",
        default="auto",
        group="engine",
        choices=ENGINES,
    )
    threads: int | None = option(
        "CPU threads. The default is all that this process may use.", int, "N", group="engine", bounds=(1, 4096)
    )
    frames: str | None = option(
        "Whose data frames to return, on any engine: pandas, polars, or arrow for a ``pyarrow.Table``. With polars "
        "or arrow, pandas is not imported.",
        group="engine",
        choices=FRAME_LIBRARIES,
        tidy=_frame_library,
        has_flag=False,
    )
    progress: bool = option(
        "Show a progress bar, on a terminal or in a notebook, once the work has lasted half a second.",
        bool,
        default=False,
        group="engine",
        has_flag=False,
    )
    method: str = option(
        "How triangles are found: trust is the TRUST paper's way, and auto may take trustkit's own, the pivot.",
        default="auto",
        group="method",
        choices=METHODS,
    )
    reorder: str = option(
        f"Renumber the vertices as TRUST does, on the gpu or emulator engine. It implies {flag('method', 'trust')}.",
        default="none",
        group="reorder",
        choices=REORDERINGS,
    )
    partitions: int | None = option(
        "Cut the graph into a grid of blocks, with this many on each side. The default is the fewest that fit.",
        int,
        "N",
        group="partitions",
        bounds=(1, MOST_PARTITIONS),
    )
    splits: int | None = option(
        "Divide the work on each block into this many smaller tasks.", int, "M", group="splits", bounds=(1, 1 << 20)
    )
    memory_limit: int | None = option(
        "The most memory to use, in bytes or as a size such as 2GB. An analysis that takes partitions or slices of "
        "time then works from disk. Any other stops early if the whole graph would not fit.",
        str,
        "SIZE",
        group="scale",
        tidy=_size,
        accepts="int | str",
    )
    workers: int | None = option(
        "Start a local Dask cluster of this many workers. On GPUs, each needs one of its own.",
        int,
        "W",
        group="scale",
        bounds=(1, 4096),
    )
    scheduler: str | None = option("Use the Dask cluster at this address.", str, "ADDRESS", group="scale")
    client: Client | None = option(
        "Use this Dask client.", group="scale", tidy=_client, accepts="Client", has_flag=False
    )

    # The caller sets the rest, and the user does not.
    ignores_weight: bool = False  # The call says weight=False, of a graph that was built with values.
    ignores_time: bool = False  # It says time=False, of one that was built with events.
    only_events: bool = False  # Weights are wanted for each event, so a pair's need not be merged.
    as_frames: bool = False  # Tables are wanted as data frames, rather than as batches on the host.
    wants_figures: bool = True  # If not, an algorithm may leave out those that its table does not need.
    owns_process: bool = False  # The command line does, so its limit covers all of the process.
    tell: Callable[[str], object] = _tell_nobody  # It gives a warning at once, before the work that it is about.
    families: tuple[Family, ...] = ()  # The run may launch these kernels, so auto tries them before it trusts a GPU.

    @classmethod
    def of(cls, given: Mapping[str, object], **settings: Any) -> RunOptions:  # noqa: ANN401
        """Checks flags or keywords, of which None stands for the default. An unknown name raises KeyError."""
        arrays = {}
        for name in ("weight", "time"):
            if given.get(name) is False:
                given, settings = {**given, name: None}, {**settings, f"ignores_{name}": True}
        for name, column in ARRAY_COLUMNS.items():
            if _is_array(given.get(name)):
                arrays[column], given = given[name], {**given, name: column}
        run: dict[str, Any] = {
            name: SHARED_OPTIONS[name].checked(name, value) for name, value in given.items() if value is not None
        }
        told = {name: run.pop(name) for name in READING if name in run}
        read = ReadOptions(**told, arrays=arrays or None, adds_repeats=run.get("merge") in ("sum", "count"))
        return cls(read, **run, **settings)

    def asked(self) -> Asked:
        """Returns the options that were given, as rules see them."""
        given = given_to(self.read) | given_to(self) | ({"values": True} if self.has_values else {})
        return {name: value for name, value in given.items() if name not in ("partitions", "splits") or value != 1}

    @property
    def has_values(self) -> bool:
        return self.read.weight is not None or self.merge == "count"

    @property
    def payload(self) -> Payload | None:
        read = self.read
        if self.only_events:
            return None
        if self.merge == "count":
            return Payload(bool(read.directed), ROW_COUNT, "sum")
        return (
            Payload(bool(read.directed), read.weight, self.merge) if read.directed or read.weight is not None else None
        )

    @property
    def wants_pandas(self) -> bool:
        """Tells whether tables become frames of pandas, or of cuDF, which is like it."""
        return self.as_frames and self.frames in (None, "pandas")

    @property
    def uses_cluster(self) -> bool:
        return any(choice is not None for choice in (self.workers, self.scheduler, self.client))

    @property
    def effective_method(self) -> str:
        return "trust" if self.reorder != "none" else self.method


READING = options_of(ReadOptions)
SHARED_OPTIONS = READING | options_of(RunOptions)
SHARED_RULES = (
    Rule("drop_zeros", excludes="keep_zeros"),
    Rule("vertex_file", excludes="by", why="its vertices have no group"),
    Rule("default_weight", needs="weight"),
    Rule("merge", needs="values"),
    Rule("merge=count", excludes="weight default_weight", why="it counts rows"),
    Rule("time", needs="window"),
    Rule("window", needs="time"),
    Rule("tie_break", needs="time"),
    Rule("keep", needs="time"),
    Rule("strict_times", needs="time", excludes="equal_times"),
    Rule("equal_times", needs="time"),
    Rule.whole("by"),
    Rule.whole("order=input"),
    Rule("reorder", excludes="directed values by order=input time", why="it keeps only the edges"),
    Rule("reorder", excludes="method=pivot", why="the pivot needs ids ranked by degree"),
    Rule("reorder", excludes="memory_limit workers scheduler client", why="it needs the whole graph on one device"),
    Rule("workers", excludes="scheduler client"),
    Rule("scheduler", excludes="client"),
)
