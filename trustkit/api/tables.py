"""Functions that answer with a table."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Never

from trustkit import commands
from trustkit.api.calls import as_frames, calling, warn_of_fallbacks
from trustkit.api.keywords import EngineName, FormatName, FormulaName, MeasureName, MergeName, MethodName, ReorderName
from trustkit.api.wording import called_as
from trustkit.commands import F, Outcome

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client


def vertex_triangles(
    graph: object,
    *,
    top: int | None = None,
    only: Iterable[Hashable] | str | os.PathLike[str] | None = None,
    directed: bool | None = None,
    weight: str | int | None = None,
    merge: MergeName | None = None,
    formula: FormulaName | None = None,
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
) -> pd.DataFrame:
    """Each vertex's degree, triangles and clustering.

    Parameters
    ----------
    graph
        Anything that :func:`load` takes or returns.
    top
        Give only this many, those with the most triangles first.
    only
        Give only these vertices: a collection of ids, or the path of a file of them. An unknown id is an error.
    directed, weight, merge
        As for :func:`load`. The clustering then uses them, and degrees and triangles do not.
    formula
        NetworkX's by default. ``"ldbc"`` is LDBC Graphalytics', with ``directed``, and ``"barrat"`` is igraph's, with
        ``weight``.
    engine, threads, format, source, target, header, delimiter, encoding, comments, quotes, drop_zeros
        As for :func:`load`.
    where, bipartite, vertex_file, member
        The same.
    method, reorder, partitions, memory_limit, workers, scheduler, client, splits
        As for :func:`count_triangles`.

    Returns
    -------
    DataFrame
        From cuDF on the gpu engine, and otherwise from pandas. Rows are in order of id.

        ``vertex``
            Your id.
        ``degree``, ``triangles``
            Its neighbours, and the triangles that it is in.
        ``clustering``
            The share of its neighbours' pairs that are linked, or 0 below degree 2.

    Raises
    ------
    InputError, UsageError, EngineError, CapacityError
        As for :func:`load`.

    Examples
    --------
    >>> vertex_triangles([(1, 2), (2, 3), (3, 1), (3, 4)])["triangles"].tolist()
    [1, 1, 1, 0]
    """
    asked = commands.vertices if only is None else partial(commands.some_vertices, only=only)
    with calling("vertex_triangles", locals(), as_frames(partial(asked, top=top, formula=formula))) as outcome:
        return outcome.frame


def edge_triangles(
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
) -> pd.DataFrame:
    """Each edge's triangles.

    Parameters
    ----------
    graph
        Anything that :func:`load` takes or returns.
    engine, threads, format, source, target, header, delimiter, encoding, comments, quotes, drop_zeros
        As for :func:`load`.
    where, bipartite, vertex_file, member
        The same.
    method, reorder, partitions, memory_limit, workers, scheduler, client, splits
        As for :func:`count_triangles`.

    Returns
    -------
    DataFrame
        From cuDF on the gpu engine, and otherwise from pandas. Each edge comes once, by source and then target.

        ``source``, ``target``
            Your ids, the lower first.
        ``triangles``
            The triangles that the edge is in.

    Raises
    ------
    InputError, UsageError, EngineError, CapacityError
        As for :func:`load`.

    Examples
    --------
    >>> edge_triangles([(1, 2), (2, 3), (3, 1), (3, 4)])["triangles"].tolist()
    [1, 1, 1, 0]
    """
    with calling("edge_triangles", locals(), as_frames(commands.edges)) as outcome:
        return outcome.frame


def similarity(
    graph: object,
    pairs: object = None,
    *,
    measures: Sequence[MeasureName] | None = None,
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
) -> pd.DataFrame:
    """How alike the neighbourhoods of each edge's ends are, or of given pairs.

    Parameters
    ----------
    graph
        Anything that :func:`load` takes or returns.
    pairs
        A list of pairs, a table, an array or an edge list's path. They need not be edges, and they need the whole
        graph in one process. An unknown id is an error.
    measures
        The default is all five. Leaving out ``"adamic_adar"`` saves the most.
    engine, threads, format, source, target, header, delimiter, encoding, comments, quotes, drop_zeros
        As for :func:`load`.
    where, bipartite, vertex_file, member
        The same.
    method, partitions, memory_limit, workers, scheduler, client, splits
        As for :func:`count_triangles`.

    Returns
    -------
    DataFrame
        From cuDF on the gpu engine, and otherwise from pandas. Edges are in the order of :func:`edge_triangles`, and
        pairs are as given. Below, a and b are the two degrees, and a ratio without a divisor is 0.

        ``source``, ``target``
            Your ids.
        ``common``
            The number c of common neighbours.
        ``jaccard``, ``overlap``, ``sorensen``, ``cosine``
            c / (a + b - c), c / min(a, b), 2c / (a + b) and c / sqrt(ab).
        ``adamic_adar``
            The sum of 1 / log(degree) over the common neighbours.

    Raises
    ------
    InputError, UsageError, EngineError, CapacityError
        As for :func:`load`.

    Examples
    --------
    >>> similarity([(1, 2), (2, 3), (3, 1), (3, 4)], [(1, 4)])["jaccard"].tolist()
    [0.5]
    """
    asked = commands.similarity if pairs is None else partial(commands.pair_similarity, pairs=pairs)
    with calling("similarity", locals(), as_frames(partial(asked, measures=measures))) as outcome:
        return outcome.frame


def _frames(outcome: Outcome[F]) -> Iterator[pd.DataFrame]:
    with called_as("list_triangles"):
        for frame in outcome.frames():
            warn_of_fallbacks(outcome)
            yield frame


def list_triangles(
    graph: object,
    *,
    limit: int | None = None,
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
) -> Iterator[pd.DataFrame]:
    """Each triangle once, streamed.

    Parameters
    ----------
    graph
        Anything that :func:`load` takes or returns.
    limit
        Stop after this many.
    engine, threads, format, source, target, header, delimiter, encoding, comments, quotes, drop_zeros
        As for :func:`load`.
    where, bipartite, vertex_file, member
        The same.
    method
        As for :func:`count_triangles`.

    Returns
    -------
    iterator of DataFrame
        From cuDF on the gpu engine, and otherwise from pandas. There is at least one, and each is of bounded size.

        ``a``, ``b``, ``c``
            Your ids, ascending.

    Raises
    ------
    InputError, UsageError, EngineError, CapacityError
        As for :func:`load`.

    Examples
    --------
    >>> next(list_triangles([(1, 2), (2, 3), (3, 1)])).values.tolist()
    [[1, 2, 3]]
    """
    with calling("list_triangles", locals(), as_frames(partial(commands.listing, limit=limit))) as outcome:
        return _frames(outcome)  # a whole graph needs nothing that the run closes


def truss(
    graph: object,
    k: int | None = None,
    *,
    engine: EngineName = "auto",
    threads: int | None = None,
    method: MethodName = "auto",
    reorder: ReorderName = "none",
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
    """Each edge's trussness, or the k-truss, in which every edge is in at least k - 2 triangles.

    Parameters
    ----------
    graph
        Anything that :func:`load` takes or returns.
    k
        Give only the edges of the k-truss.
    engine, threads, format, source, target, header, delimiter, encoding, comments, quotes, drop_zeros
        As for :func:`load`.
    where, bipartite, vertex_file, member
        The same.
    method, reorder
        As for :func:`count_triangles`.

    Returns
    -------
    DataFrame
        From cuDF on the gpu engine, and otherwise from pandas. Each edge comes once, by source and then target.

        ``source``, ``target``
            Your ids, the lower first.
        ``trussness``
            The largest k for which the edge is in the k-truss.

    Raises
    ------
    InputError, UsageError, EngineError, CapacityError
        As for :func:`load`.

    Examples
    --------
    >>> truss([(1, 2), (2, 3), (3, 1), (3, 4)])["trussness"].tolist()
    [3, 3, 3, 2]
    """
    with calling("truss", locals(), as_frames(partial(commands.truss, k=k))) as outcome:
        return outcome.frame
