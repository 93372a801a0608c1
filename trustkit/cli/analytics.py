"""The commands that answer a question about a graph."""

import sys
from time import perf_counter
from typing import Annotated

import typer

from trustkit import commands
from trustkit.cli.flags import (
    CARRIED,
    ENGINE,
    METHOD,
    READ,
    REORDER,
    SCALE,
    SPLITS,
    Escape,
    Formula,
    GraphArgument,
    Json,
    Output,
    Top,
    with_flags,
)
from trustkit.cli.terminal import print_table, say, summarize, working
from trustkit.commands import Command, F, Outcome
from trustkit.errors import UsageError
from trustkit.options import Options

_LIMITED_PAGE = 1000  # rows of a printed table, which takes kilobytes for each
_EVERY_FLAG = (ENGINE, METHOD, REORDER, SCALE, SPLITS, READ)


def answer(command: Command[F], as_json: bool) -> Outcome[F]:
    started = perf_counter()
    with working(), command as outcome:
        pass
    summarize(outcome, started, as_json)
    return outcome


def _tabulate(command: Command[F], graph: list[str], output: str | None, escape: bool, as_json: bool) -> None:
    from trustkit.io.writers import Destination

    started, destination = perf_counter(), Destination.of(output or "-", graph)
    if as_json and destination.path is None:
        raise UsageError("--json and the table cannot share standard output; give -o FILE")
    with working(show=destination.path is not None or not sys.stdout.isatty()), command as outcome:
        threads = 1 if outcome.run.options.memory_limit else outcome.run.engine.pool.size
        written = destination.write(outcome.table(), threads=threads, escape=escape, compress=outcome.compress)
    if written.escaped:
        say(
            f"warning: put ' before {written.escaped:,} ids that a spreadsheet would run, so they will not read back "
            "the same; --no-escape keeps them, and so does Parquet"
        )
    if written.unreadable:
        say(
            f"warning: {written.unreadable:,} ids hold a line break, a control character or a spreadsheet's error, "
            "so this table will not read back; Parquet keeps them"
        )
    summarize(outcome, started, as_json, written.rows)
    if destination.path:
        say(f"wrote {written.rows:,} rows to {destination.path}")


@with_flags(*_EVERY_FLAG)
def count(options: Options, graph: GraphArgument, as_json: Json = False) -> None:
    """Count the triangles."""
    outcome = answer(commands.count(graph, options), as_json)
    if not as_json:
        print(outcome.figures["triangles"])


@with_flags(CARRIED, *_EVERY_FLAG)
def stats(
    options: Options,
    graph: GraphArgument,
    exclude_low_degree: Annotated[
        bool, typer.Option("--exclude-low-degree", help="Average only the vertices of degree 2 or more, as Gephi does.")
    ] = False,
    top: Top = None,
    formula: Formula = None,
    signed: Annotated[
        bool, typer.Option("--signed", help="Also count the triangles by the signs of --weight.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Triangles, transitivity, average clustering and degrees."""
    command = commands.vertices(graph, options, exclude_low_degree, top, formula, signed, tabulated=False)
    figures = answer(command, as_json).figures
    if not as_json:
        leaders, signs = figures.pop("top", []), figures.pop("signed_triangles", {})
        for name, value in {**figures, **signs}.items():
            print(f"{name:<20}{value if isinstance(value, int) else format(value, '.10g')}")
        for start in range(0, len(leaders), page := _LIMITED_PAGE if options.memory_limit else len(leaders) or 1):
            print_table(leaders[start : start + page])


@with_flags(CARRIED, *_EVERY_FLAG)
def vertices(
    options: Options,
    graph: GraphArgument,
    output: Output = None,
    top: Top = None,
    only: Annotated[
        str | None, typer.Option(metavar="FILE", help="Give only the vertices that this file lists.")
    ] = None,
    formula: Formula = None,
    escape: Escape = True,
    as_json: Json = False,
) -> None:
    """Each vertex's degree, triangles and clustering."""
    if only is not None:
        _tabulate(commands.some_vertices(graph, options, only, top, formula), [*graph, only], output, escape, as_json)
        return
    command = commands.vertices(graph, options, top=top, formula=formula)
    if top and as_json and output is None:
        answer(command, as_json)
    else:
        _tabulate(command, graph, output, escape, as_json)


@with_flags(*_EVERY_FLAG)
def edges(
    options: Options, graph: GraphArgument, output: Output = None, escape: Escape = True, as_json: Json = False
) -> None:
    """Each edge's triangles."""
    _tabulate(commands.edges(graph, options), graph, output, escape, as_json)


@with_flags(ENGINE, METHOD, SCALE, SPLITS, READ)
def triads(options: Options, graph: GraphArgument, as_json: Json = False) -> None:
    """The census of the 16 kinds of directed triad."""
    census = answer(commands.triads(graph, options), as_json).figures["census"]
    for name, triads in () if as_json else census.items():
        print(f"{name:<6}{triads}")


@with_flags(ENGINE, METHOD, SCALE, SPLITS, READ)
def similarity(
    options: Options,
    graph: GraphArgument,
    pairs: Annotated[
        str | None, typer.Option(metavar="FILE", help="These pairs, edges or not. The default is every edge.")
    ] = None,
    measure: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="jaccard, overlap, sorensen, cosine or adamic_adar. The default is all."),
    ] = None,
    output: Output = None,
    escape: Escape = True,
    as_json: Json = False,
) -> None:
    """Common neighbours, Jaccard's coefficient and its kin."""
    if pairs is None:
        _tabulate(commands.similarity(graph, options, measure), graph, output, escape, as_json)
    else:
        _tabulate(commands.pair_similarity(graph, options, pairs, measure), [*graph, pairs], output, escape, as_json)


@with_flags(ENGINE, METHOD, READ)
def listing(
    options: Options,
    graph: GraphArgument,
    output: Output = None,
    limit: Annotated[int | None, typer.Option(metavar="N", help="Stop after N triangles.")] = None,
    escape: Escape = True,
    as_json: Json = False,
) -> None:
    """Each triangle once, streamed."""
    _tabulate(commands.listing(graph, options, limit), graph, output, escape, as_json)


@with_flags(ENGINE, METHOD, REORDER, READ)
def truss(
    options: Options,
    graph: GraphArgument,
    k: Annotated[int | None, typer.Option("-k", metavar="K", help="Only the edges of the K-truss.")] = None,
    output: Output = None,
    escape: Escape = True,
    as_json: Json = False,
) -> None:
    """Each edge's trussness, or the k-truss."""
    if as_json and output is None:
        answer(commands.truss(graph, options, k), as_json)
    else:
        _tabulate(commands.truss(graph, options, k), graph, output, escape, as_json)


@with_flags(ENGINE, METHOD, READ)
def estimate(
    options: Options,
    graph: GraphArgument,
    error: Annotated[float, typer.Option(help="The relative error to reach.")] = 0.01,
    confidence: Annotated[float, typer.Option(help="How often the interval holds the true count.")] = 0.95,
    seed: Annotated[int, typer.Option(help="The sample's seed.")] = 0,
    as_json: Json = False,
) -> None:
    """Estimate the triangles by sampling, with an interval."""
    found = answer(commands.estimate(graph, options, error, confidence, seed), as_json).figures
    if not as_json:
        if not found["exact"]:
            say(f"{100 * confidence:g}% interval: {found['low']:,} to {found['high']:,} ({found['samples']:,} samples)")
        print(found["estimate"])


@with_flags(CARRIED, ENGINE, SCALE, READ)
def partition(
    options: Options,
    graph: GraphArgument,
    store: Annotated[str, typer.Argument(metavar="STORE", help="The folder to create.")],
    as_json: Json = False,
) -> None:
    """Write a reusable partition store."""
    figures = answer(commands.partition(graph, options, store), as_json).figures
    if not as_json:
        say(f"wrote {figures['partitions']} by {figures['partitions']} blocks to {store}")
