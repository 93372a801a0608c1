"""The two things that our commands do with their flags, and Typer's do not."""

from collections import Counter, defaultdict
from typing import Any

from typer.core import TyperCommand

from trustkit.errors import UsageError

# Each part of --help has these groups of options.
PANELS = {
    "Input": ("reading", "values", "by"),
    "Time": ("time", "window", "equal_times", "keep"),
    "Computing": ("engine", "method", "reorder"),
    "Scale": ("partitions", "scale", "splits"),
    "Output": ("order", "output"),
}


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:  # noqa: ANN401
        """Refuses a second value for a flag that holds one, where Typer would drop the first."""
        for flag, times in Counter[Any](self.make_parser(ctx).parse_args(list(args))[2]).items():
            if times > 1 and not flag.multiple and (flag.secondary_opts or not flag.is_flag):
                raise UsageError(f"{' or '.join([flag.opts[0], *flag.secondary_opts])} may be given only once")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:  # noqa: ANN401
        """Groups the flags of --help. Typer does that only in Rich's boxes, which leave the text a third of a line."""
        panels = defaultdict(list)
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                panel = getattr(parameter, "rich_help_panel", None)
                panels[panel if isinstance(panel, str) else usual].append(record)
        for title in filter(panels.__contains__, ("Arguments", "Options", *PANELS)):
            with formatter.section(title):
                formatter.write_dl(panels[title])
