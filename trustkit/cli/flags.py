"""The flags that several commands share, declared once."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated

import typer

from trustkit.cli.process import keep_arrow_lean
from trustkit.cli.terminal import say
from trustkit.io.formats import FORMATS
from trustkit.options import Options

GraphArgument = Annotated[
    list[str],
    typer.Argument(
        metavar="GRAPH...",
        help="Files, a pattern, a folder, - for standard input, a store, or a generator such as rmat:20.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Output = Annotated[
    str | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="A .csv, .tsv or .parquet file. The default is CSV on standard output."
    ),
]
Escape = Annotated[
    bool, typer.Option("--escape/--no-escape", help="In CSV and TSV, put ' before an id that a spreadsheet would run.")
]
Top = Annotated[int | None, typer.Option(metavar="K", help="Give the K vertices with the most triangles.")]
Formula = Annotated[
    str | None,
    typer.Option(metavar="networkx|ldbc|barrat", help="The clustering: ldbc with --directed, barrat with --weight."),
]

Flags = dict[str, tuple[type, typer.models.OptionInfo]]


def _flag(kind: type, metavar: str | None, text: str, *names: str) -> tuple[type, typer.models.OptionInfo]:
    return kind, typer.Option(*names, metavar=metavar, help=text, show_default=False)


ENGINE: Flags = {
    "engine": _flag(str, "auto|gpu|cpu|emulator", "Where to run. The default is auto.", "--engine"),
    "threads": _flag(int, "N", "CPU threads. The default is all that this process may use.", "--threads"),
}
METHOD: Flags = {"method": _flag(str, "auto|trust|pivot", "The paper's traversal, or trustkit's own.", "--method")}
REORDER: Flags = {"reorder": _flag(str, "none|indegree|outdegree", "TRUST's renumbering, on the GPU.", "--reorder")}
SPLITS: Flags = {"splits": _flag(int, "M", "Split each task's rows M ways.", "--splits")}
SCALE: Flags = {
    "partitions": _flag(int, "N", "Cut the graph into N by N blocks.", "--partitions"),
    "memory_limit": _flag(str, "SIZE", "Work from disk within this much memory, such as 2GB.", "--memory-limit"),
    "workers": _flag(int, "W", "Start a local Dask cluster: a worker for each GPU, or W processes.", "--workers"),
    "scheduler": _flag(str, "ADDRESS", "Use the Dask cluster at this address.", "--scheduler"),
}
CARRIED: Flags = {
    "directed": _flag(bool, None, "Each row is an arc, from its source to its target.", "--directed"),
    "weight": _flag(str, "COLUMN", "Each edge's value. In a matrix it is called value.", "--weight"),
    "merge": _flag(str, "sum|mean|min|max", "What to do with repeats whose values differ.", "--merge"),
}
READ: Flags = {
    "format": _flag(str, "NAME", f"Override detection: {', '.join(FORMATS)}.", "--format"),
    "source": _flag(str, "COLUMN", "The first id column: a name, or a position counted from 0.", "--source"),
    "target": _flag(str, "COLUMN", "The second id column.", "--target"),
    "header": _flag(bool, None, "Whether the first row names the columns.", "--header/--no-header"),
    "delimiter": _flag(str, "MARK", "One character, or comma, semicolon, tab, bar or blanks.", "--delimiter"),
    "encoding": _flag(str, "NAME", "The text's code page, such as cp1252.", "--encoding"),
    "comments": _flag(str, "MARKS", "The characters that start a comment line. The default is #%.", "--comments"),
    "quotes": _flag(bool, None, "Whether double quotes enclose fields.", "--quotes/--no-quotes"),
    "drop_zeros": _flag(bool, None, "Leave out the edges whose value is 0.", "--drop-zeros"),
    "where": _flag(
        list[str], '"COLUMN OP VALUE"', "Keep only such rows. OP is == != < <= > or >=. Repeatable.", "--where"
    ),
    "bipartite": _flag(bool, None, "The two columns are separate id spaces.", "--bipartite"),
    "vertex_file": _flag(str, "FILE", "These vertices exist, even without an edge.", "--vertex-file"),
    "member": _flag(
        str, "NAME", "The file in an archive, the sheet in a workbook or the variable in a .mat.", "--member"
    ),
}


def with_flags(*groups: Flags) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Adds these flags to a command, which receives them checked, in its parameter ``options``."""
    flags = {name: flag for group in groups for name, flag in group.items()}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def call(**values: object) -> None:
            options = Options.of({name: values.pop(name) for name in flags}, owns_process=True)
            if options.memory_limit and not options.uses_cluster:
                keep_arrow_lean(options.engine)
            for message in options.warnings:
                say(f"warning: {message}")
            command(options=options, **values)

        own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "options"]
        shared = [
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
            )
            for name, (kind, option) in flags.items()
        ]
        call.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
        call.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *shared)}
        return call

    return decorate
