"""Lays out --help: the flags in panels, and then an example."""

from collections import defaultdict
from typing import Any

from typer.core import TyperCommand

INPUT, COMPUTING, SCALE, OUTPUT = PANELS = ("Input", "Computing", "Scale", "Output")


class CommandInPanels(TyperCommand):
    """Groups the flags of --help.

    Typer has panels only through Rich, which would also read help texts as markup, and put errors in boxes.
    """

    def format_options(self, ctx: Any, formatter: Any) -> None:  # noqa: ANN401
        panels = defaultdict(list)
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                panel = getattr(parameter, "rich_help_panel", None)
                panels[panel if panel in PANELS else usual].append(record)
        for title in filter(panels.__contains__, ("Arguments", "Options", *PANELS)):
            with formatter.section(title):
                formatter.write_dl(panels[title])

    def format_epilog(self, ctx: Any, formatter: Any) -> None:  # noqa: ANN401
        with formatter.section("Example"):
            formatter.write(f"  trustkit {self.epilog}\n")
