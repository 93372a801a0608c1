"""Makes a Typer command of an algorithm's declaration."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

from trustkit.algorithms.algorithm import Algorithm
from trustkit.cli.commands import command_options, output_options, run_command
from trustkit.cli.flags import COMPUTING, INPUT, OUTPUT, SCALE, TIME
from trustkit.options import SHARED_RULES
from trustkit.structures.option import Option
from trustkit.wording import with_flags

_PANELS = {
    "reading": INPUT,
    "values": INPUT,
    "by": INPUT,
    "order": OUTPUT,
    "time": TIME,
    "window": TIME,
    "equal_times": TIME,
    "keep": TIME,
    "engine": COMPUTING,
    "method": COMPUTING,
    "reorder": COMPUTING,
    "partitions": SCALE,
    "scale": SCALE,
    "splits": SCALE,
}


def _parameter(name: str, option: Option, panel: str | None = None, rules: str = "") -> inspect.Parameter:
    text, metavar = with_flags(option.help), option.metavar or "|".join(option.choices) or None
    if option.is_required:
        annotation: Any = Annotated[option.kind, typer.Argument(metavar=metavar, help=text)]
        return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation)
    if option.choices and option.metavar:
        text = f"{text} It is one of {' '.join(option.choices)}{', and may be repeated' * (option.kind == list[str])}."
    text = f"{text} {rules}".strip()
    declared = typer.Option(
        *option.flags(name), metavar=metavar, help=text, show_default=bool(option.default), rich_help_panel=panel
    )
    annotation = Annotated[option.kind | None, declared]  # type: ignore[operator]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=annotation)


def _rules_about(name: str, kind: type[Algorithm]) -> str:
    """Says what an option goes with. The columns of --add are too many for that, and are left to the manual."""
    about = (
        rule
        for rule in (*SHARED_RULES, *kind.rules(()))
        if re.match(rf"{name}\b", rule.when.replace("values", "weight"))
    )
    offered = command_options(kind)
    return " ".join(
        with_flags(f"{sentence}.")
        for rule in about
        for sentence in rule._replace(why="", implies="").sentences(offered)
    )


def command_of(kind: type[Algorithm]) -> Callable[..., None]:
    """Returns a function whose signature and docstring give Typer the command."""

    def command(**given: object) -> None:
        run_command(kind, given)

    parameters = [
        _parameter(
            name,
            option,
            OUTPUT if name in output_options(kind) else _PANELS.get(option.group),
            _rules_about(name, kind),
        )
        for name, option in command_options(kind).items()
    ]
    command.__doc__ = kind.__doc__
    return _with_parameters(command, parameters)


def _with_parameters(command: Callable[..., None], parameters: list[inspect.Parameter]) -> Callable[..., None]:
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def with_flags_for(options: Mapping[str, Option]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Gives a command that is written by hand some shared flags, which arrive as its further keywords."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own = [each for each in inspect.signature(command).parameters.values() if each.kind != each.VAR_KEYWORD]
        shared = (_parameter(name, option, _PANELS.get(option.group)) for name, option in options.items())
        return _with_parameters(command, [*own, *shared])

    return decorate
