"""Assembles the Typer application."""

from collections.abc import Callable
from typing import Annotated

import typer

import trustkit
from trustkit.cli import analytics, tools

COMMANDS: dict[str, Callable[..., None]] = {
    "count": analytics.count,
    "stats": analytics.stats,
    "vertices": analytics.vertices,
    "edges": analytics.edges,
    "triads": analytics.triads,
    "similarity": analytics.similarity,
    "list": analytics.listing,
    "truss": analytics.truss,
    "estimate": analytics.estimate,
    "partition": analytics.partition,
    "generate": tools.generate,
    "profile": tools.profile,
    "bench": tools.bench,
    "doctor": tools.doctor,
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"trustkit {trustkit.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Exact triangle counting on GPUs and CPUs."""


def build_app(only: str | None = None) -> typer.Typer:
    """Typer inspects every command that it is given, so a known name gets just its own."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    for name, command in COMMANDS.items():
        if only not in COMMANDS or only == name:
            app.command(name)(command)
    return app
