"""Assembles the Typer application."""

from collections.abc import Callable
from typing import Annotated

import typer

import trustkit
from trustkit.algorithms import ALGORITHMS, declared_at
from trustkit.cli.algorithms import command_of
from trustkit.cli.commands import DECLARED
from trustkit.cli.flags import Command
from trustkit.structures.option import options_of

# These take no graph, and are written by hand in cli/tools.py. Each has its example here.
_BY_HAND = {
    "generate": "generate rmat:20 -o edges.parquet",
    "bench": "bench rmat:20 edges.csv -o report",
    "doctor": "doctor --json",
}
COMMANDS = (*DECLARED, *_BY_HAND)


def _command(name: str) -> tuple[Callable[..., None], str]:
    """Returns a command's function and its example."""
    if name in DECLARED:
        kind = declared_at(DECLARED[name])
        return command_of(kind), kind.command_example
    from trustkit.cli import tools

    return getattr(tools, name), _BY_HAND[name]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"trustkit {trustkit.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Find the local structure of a graph exactly, on GPUs and CPUs."""


def _added_columns() -> str:
    """Names what --add offers, which people would not think to look for under those commands."""
    offers = ((name, options_of(declared_at(path)).get("add")) for name, path in ALGORITHMS.items())
    return "\n\n".join(f"{name} --add: {option.help}" for name, option in offers if option)


def build_app(only: str | None = None) -> typer.Typer:
    """Builds the application. Typer inspects every command that it is given, so a known name gets just its own."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    names = [only] if only and (only in DECLARED or only in _BY_HAND) else COMMANDS
    app.callback(epilog=_added_columns() if len(names) > 1 else None)(_root)
    for name in names:
        command, example = _command(name)
        # The mark \b keeps Typer from wrapping the example.
        app.command(name, cls=Command, epilog=f"\b\nExample:\n  trustkit {example}")(command)
    return app
