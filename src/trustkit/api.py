"""The Python interface. docs/usage.md lists the options that these functions share with the command line."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from trustkit import commands
from trustkit.commands import Outcome
from trustkit.errors import TrustkitWarning
from trustkit.graph import Graph
from trustkit.options import SCALING, Options
from trustkit.scale.run import Run, open_run


def _warn(run: Run, graph: Any, depth: int) -> None:
    for message in () if isinstance(graph, Graph) else run.report.warnings:
        warnings.warn(message, TrustkitWarning, stacklevel=depth + 2)


def _figures(command: AbstractContextManager[Outcome], graph: Any) -> dict[str, Any]:
    with command as outcome:
        _warn(outcome.run, graph, 2)
        return outcome.figures | outcome.run.report.figures()


def _joined(batches: commands.Batches, rows: int) -> dict[str, Any]:
    """Numbers go straight into their final columns, so that no batch outlives its turn."""
    columns: dict[str, Any] = {}
    filled = 0
    for batch in batches:
        for name, values in batch.items():
            if not isinstance(values, np.ndarray):
                columns.setdefault(name, []).append(values)
                continue
            if name not in columns:
                columns[name] = np.empty(rows, values.dtype)
            columns[name][filled : filled + len(values)] = values
        filled += len(values)
    if text := [name for name, column in columns.items() if isinstance(column, list)]:
        import pyarrow as pa

        columns |= {name: pa.chunked_array(columns[name]) for name in text}
    return {name: column[:filled] for name, column in columns.items()}


def _frame(command: AbstractContextManager[Outcome], graph: Any) -> Any:
    with command as outcome:
        _warn(outcome.run, graph, 2)
        return outcome.run.engine.frame(_joined(outcome.table(), outcome.rows))


def load(graph: Any, **options: Any) -> Graph:
    """Read, clean and prepare a graph once, to ask it many things.

    Parameters
    ----------
    graph
        A path or a list of paths, a generator such as ``"rmat:20"``, a partition store, a frame, an array, a pair
        of arrays, a sparse matrix, a NetworkX, igraph or cuGraph graph, or an iterable of pairs.
    **options
        ``engine``, ``threads``, and the reading options, such as ``source`` and ``target``.

    Examples
    --------
    >>> load([(1, 2), (2, 1), (2, 2)]).report.duplicate_edges
    1
    """
    with open_run(graph, Options.of("load", options, (*SCALING, "method", "reorder")), whole=True) as run:
        _warn(run, graph, 1)
        return Graph(run.whole.table, run.partition.labels, run.report, run.engine, run.seconds)


def count_triangles(graph: Any, **options: Any) -> int:
    """The exact number of triangles, with direction, loops and repeated edges ignored.

    Parameters
    ----------
    graph
        Anything that :func:`load` takes or returns.
    **options
        Those of :func:`load`; ``method`` and ``reorder``; and to scale, ``partitions``, ``splits``,
        ``memory_limit``, ``workers``, ``scheduler`` and ``client``.

    Examples
    --------
    >>> count_triangles([("a", "b"), ("b", "c"), ("c", "a")])
    1
    """
    return _figures(commands.count(graph, options), graph)["triangles"]


def stats(graph: Any, *, exclude_low_degree: bool = False, top: int | None = None, **options: Any) -> dict[str, Any]:
    """The count, ``transitivity``, ``average_clustering`` and degrees, with the cleaning report.

    Parameters
    ----------
    exclude_low_degree
        Leave vertices of degree under 2 out of the average, as Gephi does, rather than count them as 0.
    top
        Also give this many leading vertices, under the key ``top``.

    Examples
    --------
    >>> stats([(1, 2), (2, 3), (3, 1), (3, 4)])["transitivity"]
    0.6
    """
    return _figures(commands.vertices(graph, options, exclude_low_degree, top), graph)


def vertex_triangles(graph: Any, *, top: int | None = None, **options: Any) -> Any:
    """A frame of ``vertex, degree, triangles, clustering``: all vertices by id, or the ``top`` leading ones.

    Examples
    --------
    >>> vertex_triangles([(1, 2), (2, 3), (3, 1), (3, 4)])["triangles"].tolist()
    [1, 1, 1, 0]
    """
    return _frame(commands.vertices(graph, options, top=top), graph)


def edge_triangles(graph: Any, **options: Any) -> Any:
    """A frame of ``source, target, triangles``, with each edge once.

    Examples
    --------
    >>> edge_triangles([(1, 2), (2, 3), (3, 1), (3, 4)])["triangles"].tolist()
    [1, 1, 1, 0]
    """
    return _frame(commands.edges(graph, options), graph)


def list_triangles(graph: Any, *, limit: int | None = None, **options: Any) -> Iterator[Any]:
    """Frames of ``a, b, c`` that together hold each triangle once, or the first ``limit``.

    There is always at least one frame, and each is of bounded size.

    Examples
    --------
    >>> next(list_triangles([(1, 2), (2, 3), (3, 1)])).values.tolist()
    [[1, 2, 3]]
    """
    with commands.listing(graph, options, limit) as outcome:
        _warn(outcome.run, graph, 1)
    # A whole graph needs nothing that the run closes, so no device state is held between batches.
    return map(outcome.run.engine.frame, outcome.table())


def truss(graph: Any, k: int | None = None, **options: Any) -> Any:
    """A frame of ``source, target, trussness``: for every edge, or only for those of the ``k``-truss.

    Examples
    --------
    >>> truss([(1, 2), (2, 3), (3, 1), (3, 4)])["trussness"].tolist()
    [3, 3, 3, 2]
    """
    return _frame(commands.truss(graph, options, k), graph)


def estimate_triangles(
    graph: Any, *, error: float = 0.01, confidence: float = 0.95, seed: int = 0, **options: Any
) -> dict[str, Any]:
    """An ``estimate``, with an interval from ``low`` to ``high`` that is within the relative ``error``.

    Where counting is cheaper than sampling, the answer is the count, and ``exact`` is true.

    Examples
    --------
    >>> found = estimate_triangles([(1, 2), (2, 3), (3, 1)])
    >>> found["estimate"], found["exact"]
    (1, True)
    """
    return _figures(commands.estimate(graph, options, error, confidence, seed), graph)


def partition(graph: Any, store: str | os.PathLike[str], **options: Any) -> dict[str, Any]:
    """Write a partition store at the new path ``store``, which the other functions then take as a graph."""
    return _figures(commands.partition(graph, options, store), graph)


def generate(spec: str, output: str | os.PathLike[str], *, seed: int | None = None) -> int:
    """Write ``rmat:SCALE``, ``random:SCALE`` or ``grid3d:SIDE`` to a file, and return its number of rows."""
    return commands.generate(spec, output, seed)


def profile(graph: Any, *, studies: list[str] | None = None, **options: Any) -> Any:
    """A pandas frame with a row for each kernel variant: times on a GPU, and otherwise the emulator's counters."""
    import pandas as pd

    return pd.DataFrame(_figures(commands.profile(graph, options, studies), graph)["variants"])
