"""Functions that make a graph: in memory, as a store, or as a file."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Never

from trustkit import commands
from trustkit.api.calls import calling
from trustkit.api.keywords import EngineName, FormatName, MergeName
from trustkit.api.wording import called_as
from trustkit.graph.graph import Graph
from trustkit.results import StoreInfo
from trustkit.wording import with_keywords

if TYPE_CHECKING:
    from distributed import Client


def load(
    graph: object,
    *,
    directed: bool | None = None,
    weight: str | int | None = None,
    merge: MergeName | None = None,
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
) -> Graph:
    """Read, clean and prepare a graph once, to ask it many things.

    Direction is ignored unless asked for, and loops and repeated edges are dropped and counted.

    Parameters
    ----------
    graph
        A path, a pattern or several paths; an open file; a generator such as ``"rmat:20"``; a partition store; a
        frame or another table; an array, a tensor or a sparse matrix; a pair of arrays; a dict of columns or of
        neighbours; a graph of NetworkX, igraph, cuGraph, NetworKit or rustworkx; or an iterable of pairs, of
        records or of tables.
    directed
        Keep each row's direction, for functions that are then asked to use it.
    weight
        Keep each edge's value, from this column or attribute. In a matrix it is called ``"value"``.
    merge
        What to do with repeats whose values differ, which are otherwise an error.
    engine
        ``"auto"`` takes a usable GPU for a large input, and otherwise the CPU. A named engine never falls back.
    threads
        CPU threads. The default is all that the process may use.
    format
        Overrides detection: ``"edgelist"``, ``"adjlist"``, ``"dense"``, ``"mtx"``, ``"metis"``, ``"dimacs"``,
        ``"ligra"``, ``"graphml"``, ``"gexf"``, ``"gml"``, ``"pajek"``, ``"sif"``, ``"lgl"``, ``"json"``, ``"jsonl"``,
        ``"webgraph"``, ``"matlab"``, ``"parquet"``, ``"arrow"``, ``"npy"`` or ``"npz"``.
    source, target
        The two id columns: names, or positions counted from 0.
    header
        Whether the first row names the columns. It is not a row number, as it is in pandas.
    delimiter
        One character, or ``"comma"``, ``"semicolon"``, ``"tab"``, ``"bar"`` or ``"blanks"``.
    encoding
        The text's code page, such as ``"cp1252"``.
    comments
        The characters that start a comment line. The default is ``"#%"``.
    quotes
        Whether double quotes enclose fields. By default they do.
    drop_zeros
        Leave out the edges whose value is 0.
    where
        Keep only the rows that meet this condition, or all of these, such as ``"score >= 700"``. Numbers, text and
        ISO dates compare as such.
    bipartite
        The two columns are separate id spaces, whose ids come back as ``left:1`` and ``right:1``.
    vertex_file
        A file of vertices that exist even without an edge.
    member
        The file to read in an archive, the sheet in a workbook, or the variable in a ``.mat`` file.

    Returns
    -------
    Graph
        For the other functions. Its ``report`` says what reading and cleaning found.

    Raises
    ------
    InputError
        The input is missing, broken or ambiguous. A guess about it is a ``TrustkitWarning``.
    UsageError
        A keyword's value is invalid, or cannot apply.
    EngineError
        The engine or the cluster is unavailable, or has failed.
    CapacityError
        The work does not fit in the memory that it may use.

    Examples
    --------
    >>> load([(1, 2), (2, 1), (2, 2)]).report.duplicate_edges
    1
    """
    with calling("load", locals(), commands.load) as outcome:
        loaded, report = outcome.figures["graph"], outcome.run.report
    notes, warnings = (tuple(map(with_keywords, said)) for said in (report.notes, report.warnings))
    return replace(loaded, report=replace(report, notes=notes, warnings=warnings))


def partition(
    graph: object,
    store: str | os.PathLike[str],
    *,
    directed: bool | None = None,
    weight: str | int | None = None,
    merge: MergeName | None = None,
    engine: EngineName = "auto",
    threads: int | None = None,
    partitions: int | None = None,
    memory_limit: int | str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Client | None = None,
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
) -> StoreInfo:
    """Write a partition store, which the other functions then take as a graph.

    Parameters
    ----------
    graph
        Anything that :func:`load` takes or returns.
    store
        The folder to create. It appears whole or not at all.
    directed, weight, merge
        As for :func:`load`. The store then holds directions or values.
    engine, threads, format, source, target, header, delimiter, encoding, comments, quotes, drop_zeros
        As for :func:`load`.
    where, bipartite, vertex_file, member
        The same.
    partitions, memory_limit, workers, scheduler, client
        As for :func:`count_triangles`.

    Returns
    -------
    dict
        ``store``, ``partitions``
            Its path, and the n of its n by n blocks.
        ``vertices``, ``isolated_vertices``, ``edges``, ``self_loops``, ``duplicate_edges``
            What cleaning found.

    Raises
    ------
    TrustkitError
        The store exists already, or cannot be written.
    InputError, UsageError, EngineError, CapacityError
        As for :func:`load`.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     partition("rmat:8", f"{folder}/store", partitions=2)["partitions"]
    2
    """
    with calling("partition", locals(), partial(commands.partition, store=store)) as outcome:
        return {**outcome.figures, **outcome.run.report.figures()}


def generate(spec: str, output: str | os.PathLike[str], *, seed: int | None = None) -> int:
    """Write a synthetic graph to a file.

    Parameters
    ----------
    spec
        ``KIND:SCALE``, where KIND is rmat, random, communities, cliques, crawl or geometric, or ``grid3d:SIDE``.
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
    with called_as("generate"):
        return commands.generate(spec, output, seed)
