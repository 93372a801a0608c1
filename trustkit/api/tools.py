"""The public functions that take no graph, and so are not generated."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from trustkit.api.calls import called_as, refuse_unknown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from trustkit.bench.results import Results


def generate(spec: str, output: str | os.PathLike[str], *, seed: int | None = None) -> int:
    """Write a synthetic graph to a file.

    Parameters
    ----------
    spec
        ``KIND:SCALE``, where KIND is rmat, random, payments, communities, cliques, crawl or geometric, or
        ``grid3d:SIDE``.
    output
        A ``.txt``, ``.csv``, ``.tsv`` or ``.parquet`` file.
    seed
        The default is 0. A grid has none.

    Returns
    -------
    int
        The number of rows.

    Raises
    ------
    UsageError
        The generator, the seed or the file's name is invalid.
    TrustkitError
        The file cannot be written.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     generate("grid3d:4", f"{folder}/grid.csv")
    192
    """
    from trustkit.tools.generate import write_generated

    with called_as("generate"):
        return write_generated(spec, output, seed)


def benchmark(
    graphs: Sequence[str | os.PathLike[str]],
    *,
    analytic: str = "count",
    k: int | None = None,
    peers: Sequence[str] | None = None,
    threads: int | None = None,
    repeats: int = 3,
    time_limit: float = 600,
    output: str | os.PathLike[str] | None = None,
    **reading: object,
) -> Results:
    """Measure trustkit against cuGraph and the other installed peers, each in a process of its own.

    Parameters
    ----------
    graphs
        Paths or generators, each measured on its own.
    analytic
        What to measure: count, vertices, truss, jaccard, recommend, cores, components, cliques, maximal_cliques,
        squares, square_clustering, orbits, cycles or rewire. With ``time`` and ``window``: motifs, closed or fans.
    k
        Which truss, the size of the cliques, or the longest cycle. The default is 4.
    peers
        Any of cugraph, cupy, graphblas, networkit, igraph, networkx, similaripy, pyfglt, raphtory and snapml that has
        the analytic. The default is all.
    threads
        CPU threads, the same for all.
    repeats
        Timed runs after the warm-up.
    time_limit
        Seconds for each contender on each graph.
    output
        Also keep the report in this folder.
    reading
        The keywords of :func:`load` that say how a file is read, such as ``source``, ``target`` and ``where``.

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
    from trustkit.bench.settings import READING_OPTIONS, Settings

    refuse_unknown("benchmark", reading, READING_OPTIONS)
    names = [os.fspath(each) for each in ([graphs] if isinstance(graphs, str | os.PathLike) else graphs)]
    with called_as("benchmark"):
        settings = Settings.of(
            threads=threads, repeats=repeats, time_limit=time_limit, analytic=analytic, k=k, **reading
        )
        return benchmark_apart(names, peers, settings, Path(output) if output else None)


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
