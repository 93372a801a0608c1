"""What report.json holds."""

from typing import Literal, TypedDict


class Spread(TypedDict):
    median: float
    min: float
    max: float


class TrialRun(TypedDict):
    """Holds one run of a contender."""

    build: float
    count: float
    kernels: float | None
    answer: int
    remark: str
    warm_up: bool
    host_bytes: int
    device_bytes: int | None


class ContenderRow(TypedDict, total=False):
    """Holds a contender on a graph: with its times if ``status`` is ok, and otherwise with a ``reason``."""

    name: str
    family: str
    like_for_like: bool
    answers: list[int]
    status: str
    reason: str
    remark: str
    runs: int
    build_seconds: Spread
    count_seconds: Spread
    total_seconds: Spread
    kernel_seconds: Spread  # Only trustkit's rows on a GPU have it.
    edges_per_second: float
    peak_host_bytes: int
    peak_device_bytes: int | None


class GraphResults(TypedDict, total=False):
    name: str
    published: dict[str, float | None] | None
    status: str
    reason: str
    result: str  # what was computed, unless that is the count
    answer: str  # then, what the contenders' answers are a number of
    rows: int
    vertices: int
    edges: int
    wedges: int  # These are the paths u->v->w along the oriented edges.
    read_seconds: float
    busy_share: float  # Other work took this share of the CPUs, just before the graph's trials or just after.
    triangles: int | None
    agreed: bool
    results: list[ContenderRow]


class Results(TypedDict):
    date: str
    machine: dict[str, str | float | None]
    versions: dict[str, str]
    settings: dict[str, float | None]
    graphs: list[GraphResults]


Step = Literal["build_seconds", "count_seconds", "total_seconds"]
