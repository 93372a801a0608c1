"""Functions that answer with numbers."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Never

from trustkit import commands
from trustkit.api.calls import calling, warn
from trustkit.api.keywords import EngineName, FormatName, FormulaName, MergeName, MethodName, ReorderName
from trustkit.results import Estimate, Stats
from trustkit.structures.option import as_switch

if TYPE_CHECKING:
    from distributed import Client


def count_triangles(
    graph: object,
    *,
    engine: EngineName = "auto",
    threads: int | None = None,
    method: MethodName = "auto",
    reorder: ReorderName = "none",
    partitions: int | None = None,
    memory_limit: int | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Client | None = None,
    splits: int | None = None,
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
) -> int:
    """The exact number of triangles, with direction, loops and repeated edges ignored.

    Parameters
    ----------
    graph
        Anything that :func:`load` takes or returns.
    method
        The paper's traversal, ``"trust"``, or trustkit's own ``"pivot"``.
    reorder
        TRUST's renumbering, on the gpu and emulator engines. It implies ``method="trust"``.
    partitions
        Cut the graph into so many by so many blocks. The default is the fewest that fit.
    memory_limit
        Work from disk within so many bytes, or a size such as ``"2GB"``.
    workers
        Start a local Dask cluster: a worker for each GPU, or so many processes.
    scheduler
        Use the Dask cluster at this address.
    client
        Use this Dask client.
    splits
        Split each task's rows so many ways.
    engine, threads, format, source, target, header, delimiter, encoding, comments, quotes, drop_zeros
        As for :func:`load`.
    where, bipartite, vertex_file, member
        The same.

    Returns
    -------
    int

    Raises
    ------
    InputError, UsageError, EngineError, CapacityError
        As for :func:`load`.

    Examples
    --------
    >>> count_triangles([("a", "b"), ("b", "c"), ("c", "a")])
    1
    """
    with calling("count_triangles", locals(), commands.count) as outcome:
        return outcome.figures["triangles"]


def stats(
    graph: object,
    *,
    exclude_low_degree: bool = False,
    top: int | None = None,
    directed: bool | None = None,
    weight: str | int | None = None,
    merge: MergeName | None = None,
    formula: FormulaName | None = None,
    signed: bool = False,
    engine: EngineName = "auto",
    threads: int | None = None,
    method: MethodName = "auto",
    reorder: ReorderName = "none",
    partitions: int | None = None,
    memory_limit: int | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Client | None = None,
    splits: int | None = None,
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
) -> Stats:
    """The count, transitivity, average clustering and degrees.

    Parameters
    ----------
    graph
        Anything that :func:`load` takes or returns.
    exclude_low_degree
        Leave vertices of degree under 2 out of the average, as Gephi does, rather than count them as 0.
    top
        Also give this many of the vertices with the most triangles.
    directed, weight, merge
        As for :func:`load`. The clustering then uses them, and degrees and triangles do not.
    formula
        NetworkX's by default. ``"ldbc"`` is LDBC Graphalytics', with ``directed``, and ``"barrat"`` is igraph's, with
        ``weight``.
    signed
        Also count the triangles by the signs of their ``weight``.
    engine, threads, format, source, target, header, delimiter, encoding, comments, quotes, drop_zeros
        As for :func:`load`.
    where, bipartite, vertex_file, member
        The same.
    method, reorder, partitions, memory_limit, workers, scheduler, client, splits
        As for :func:`count_triangles`.

    Returns
    -------
    dict
        ``triangles``, ``transitivity``, ``average_clustering``
            As NetworkX defines them.
        ``min_degree``, ``mean_degree``, ``max_degree``
            Over all vertices, isolated ones too.
        ``signed_triangles``
            If asked for, the counts under ``+++``, ``++-``, ``+--`` and ``---``.
        ``top``
            If asked for, dicts with the columns of :func:`vertex_triangles`.
        ``vertices``, ``isolated_vertices``, ``edges``, ``self_loops``, ``duplicate_edges``
            What cleaning found.

    Raises
    ------
    InputError, UsageError, EngineError, CapacityError
        As for :func:`load`.

    Examples
    --------
    >>> stats([(1, 2), (2, 3), (3, 1), (3, 4)])["transitivity"]
    0.6
    """
    warnings: list[str] = []
    exclude = as_switch("exclude_low_degree", exclude_low_degree, warnings)
    signed = as_switch("signed", signed, warnings)
    warn(warnings)
    command = partial(
        commands.vertices, exclude_low_degree=exclude, top=top, formula=formula, signed=signed, tabulated=False
    )
    with calling("stats", locals(), command) as outcome:
        return {**outcome.figures, **outcome.run.report.figures()}


def triad_census(
    graph: object,
    *,
    engine: EngineName = "auto",
    threads: int | None = None,
    method: MethodName = "auto",
    partitions: int | None = None,
    memory_limit: int | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Client | None = None,
    splits: int | None = None,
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
) -> dict[str, int]:
    """The number of triads, or sets of three vertices, of each of the 16 directed kinds.

    Parameters
    ----------
    graph
        Anything that :func:`load` takes. A loaded graph or a store must have been made with ``directed=True``.
    engine, threads, format, source, target, header, delimiter, encoding, comments, quotes, drop_zeros
        As for :func:`load`.
    where, bipartite, vertex_file, member
        The same.
    method, partitions, memory_limit, workers, scheduler, client, splits
        As for :func:`count_triangles`.

    Returns
    -------
    dict
        Exact counts under NetworkX's labels, from ``"003"`` to ``"300"``. Isolated vertices take part.

    Raises
    ------
    InputError, UsageError, EngineError, CapacityError
        As for :func:`load`.

    Examples
    --------
    >>> triad_census([(1, 2), (2, 3), (3, 1), (3, 4)])["030C"]
    1
    """
    with calling("triad_census", locals(), commands.triads) as outcome:
        return outcome.figures["census"]


def estimate_triangles(
    graph: object,
    *,
    error: float = 0.01,
    confidence: float = 0.95,
    seed: int = 0,
    engine: EngineName = "auto",
    threads: int | None = None,
    method: MethodName = "auto",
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
) -> Estimate:
    """An estimate of the number of triangles, by sampling.

    Parameters
    ----------
    graph
        Anything that :func:`load` takes or returns.
    error
        The relative error to reach.
    confidence
        How often the interval holds the true count.
    seed
        The sample's seed.
    engine, threads, format, source, target, header, delimiter, encoding, comments, quotes, drop_zeros
        As for :func:`load`.
    where, bipartite, vertex_file, member
        The same.
    method
        As for :func:`count_triangles`.

    Returns
    -------
    dict
        ``estimate``, ``low``, ``high``
            The estimate and its interval.
        ``exact``, ``samples``
            Whether counting was cheaper, so that the estimate is the count, and how many wedges were sampled.
        ``error``, ``confidence``, ``seed``
            As given.
        ``vertices``, ``isolated_vertices``, ``edges``, ``self_loops``, ``duplicate_edges``
            What cleaning found.

    Raises
    ------
    InputError, UsageError, EngineError, CapacityError
        As for :func:`load`.

    Examples
    --------
    >>> found = estimate_triangles([(1, 2), (2, 3), (3, 1)])
    >>> found["estimate"], found["exact"]
    (1, True)
    """
    with calling(
        "estimate_triangles", locals(), partial(commands.estimate, error=error, confidence=confidence, seed=seed)
    ) as outcome:
        return {**outcome.figures, **outcome.run.report.figures()}
