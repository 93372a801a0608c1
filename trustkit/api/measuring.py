"""Functions that measure trustkit itself."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Never

from trustkit import commands
from trustkit.api.calls import calling
from trustkit.api.keywords import AnalyticName, EngineName, FormatName, StudyName
from trustkit.api.wording import called_as

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from trustkit.bench.results import Results


def profile(
    graph: object,
    *,
    studies: Sequence[StudyName] | None = None,
    engine: EngineName = "auto",
    threads: int | None = None,
    format: FormatName | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    comments: str | None = None,
    quotes: bool | None = None,
    drop_zeros: bool | None = None,
    where: str | Sequence[str] | None = None,
    bipartite: bool | None = None,
    vertex_file: str | os.PathLike[str] | None = None,
    member: str | None = None,
    **inapplicable: Never,
) -> pd.DataFrame:
    """Measure each variant of the GPU kernels: times on a GPU, and otherwise the emulator's counters.

    Parameters
    ----------
    graph
        Anything that :func:`load` takes or returns.
    studies
        The default is all of them.
    engine, threads, format, source, target, header, delimiter, encoding, comments, quotes, drop_zeros
        As for :func:`load`.
    where, bipartite, vertex_file, member
        The same.

    Returns
    -------
    pandas.DataFrame
        ``study``, ``variant``
            What a row measures.
        ``milliseconds``
            On a GPU.
        ``probes``, ``memory_steps``, ``global_steps``, ``sectors``, ``table_reads_per_step``, ``longest_task``
            In the emulator, counts of a warp's work. They are not speeds.
        ``probing_lanes``, ``memory_lanes``
            In the emulator, the share of lanes that are active.
        ``max_collision``, ``phi``
            The fullest bucket, and in the study of collisions the paper's estimate of their cost.

    Raises
    ------
    InputError, UsageError, EngineError, CapacityError
        As for :func:`load`.

    Examples
    --------
    >>> profile("grid3d:4", studies=["collisions"])["variant"].tolist()
    ['baseline', 'co-optimisation', '+ indegree', '+ outdegree']
    """
    import pandas as pd

    with calling("profile", locals(), partial(commands.profile, studies=studies)) as outcome:
        return pd.DataFrame(outcome.figures["variants"])


def benchmark(
    graphs: Sequence[str | os.PathLike[str]],
    *,
    analytic: AnalyticName = "count",
    k: int | None = None,
    peers: Sequence[str] | None = None,
    threads: int | None = None,
    repeats: int = 3,
    time_limit: float = 600,
    output: str | os.PathLike[str] | None = None,
) -> Results:
    """Measure trustkit against cuGraph and the other installed peers, each in a process of its own.

    Parameters
    ----------
    graphs
        Paths or generators, each measured on its own.
    analytic
        What to measure: the count, each vertex's count, a truss, or each edge's Jaccard coefficient.
    k
        Which truss. The default is 4.
    peers
        Any of ``"cugraph"``, ``"graphblas"``, ``"networkit"``, ``"igraph"`` and ``"networkx"``. The default is all.
    threads
        CPU threads, the same for all.
    repeats
        Timed runs after the warm-up.
    time_limit
        Seconds for each contender on each graph.
    output
        Also keep the report in this folder.

    Returns
    -------
    dict
        What ``report.json`` holds: the ``date``, the ``machine``, the ``versions``, the ``settings``, and under
        ``graphs`` each one's ``name``, ``triangles`` and ``results``.

    Raises
    ------
    InputError, UsageError, EngineError
        A graph is missing, a keyword's value is invalid, or the ``report`` extra is not installed.
    TrustkitError
        The counts do not agree, or nothing could be measured.

    Examples
    --------
    >>> benchmark(["rmat:20"], peers=["cugraph"])["graphs"][0]["triangles"]  # doctest: +SKIP
    """
    from trustkit.bench.launch import benchmark_apart

    with called_as("benchmark"):
        return benchmark_apart(
            [graphs] if isinstance(graphs, str | os.PathLike) else graphs,
            peers,
            threads,
            repeats,
            time_limit,
            output,
            analytic,
            k,
        )


def plot_benchmark(results: Results) -> list[Figure]:
    """Draw a benchmark's times.

    Parameters
    ----------
    results
        From :func:`benchmark`, or from a ``report.json``.

    Returns
    -------
    list of matplotlib.figure.Figure
        One for each graph that was measured, headed by how trustkit compares.

    Raises
    ------
    EngineError
        The ``report`` extra is not installed.

    Examples
    --------
    >>> plot_benchmark(benchmark(["rmat:20"]))[0].savefig("times.png")  # doctest: +SKIP
    """
    from trustkit.bench import report

    report.check_libraries()
    return [report.draw_with_verdict(graph) for graph in results["graphs"] if graph["status"] == "ok"]
