"""Makes a Typer command of an algorithm's declaration."""

import inspect
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any

import typer

from trustkit.algorithms.algorithm import Algorithm
from trustkit.cli.commands import command_options, run_command
from trustkit.cli.flags import PANELS
from trustkit.options import SHARED_RULES
from trustkit.structures.option import Option
from trustkit.wording import listed, with_flags

_PANELS = {group: title for title, groups in PANELS.items() for group in groups}


def _parameter(name: str, option: Option, rules: str) -> inspect.Parameter:
    text, metavar = with_flags(option.help), option.metavar or "|".join(option.choices) or None
    if option.choices and option.metavar:
        choices = listed([each if each.isidentifier() else repr(each) for each in option.choices], "or")
        text = f"{text} It is {choices}{', and may be repeated' * (option.kind == list[str])}."
    shown: dict[str, Any] = {
        "metavar": metavar,
        "help": f"{text} {rules}".strip(),
        "show_default": bool(option.default),
    }
    if option.is_argument:
        declared = typer.Argument(**shown)
    else:
        declared = typer.Option(*option.flags(name), **shown, rich_help_panel=_PANELS.get(option.group))
    annotation: Any = Annotated[option.kind | None, declared]  # type: ignore[operator]
    default = inspect.Parameter.empty if option.is_required else option.default
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _rules_about(kind: type[Algorithm], name: str) -> str:
    """Says what an option goes with. The columns of --add are too many for that, and are left to the manual."""
    rules, offered = (*SHARED_RULES, *kind.rules(())), command_options(kind)
    about = (rule for rule in rules if re.match(rf"{name}\b", rule.when.replace("values", "weight")))
    sentences = (sentence for rule in about for sentence in rule._replace(why="", implies="").sentences(offered))
    return " ".join(with_flags(f"{sentence}.") for sentence in sentences)


def command_of(kind: type[Algorithm]) -> Callable[..., None]:
    def command(**given: object) -> None:
        run_command(kind, given)

    command.__doc__ = kind.__doc__
    return with_flags_for(command_options(kind), partial(_rules_about, kind))(command)


def with_flags_for(
    options: Mapping[str, Option], rules_about: Callable[[str], str] = lambda name: ""
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Gives a function the signature from which Typer makes these flags. It is called with them as keywords."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        parameters = [_parameter(name, option, rules_about(name)) for name, option in options.items()]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate
