"""What the commands print. Answers go to standard output, and everything else to standard error."""

import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from time import perf_counter
from typing import NamedTuple

from trustkit.errors import printable
from trustkit.run.outcome import F, Outcome
from trustkit.system.progress_bar import ProgressBar
from trustkit.wording import several, with_flags

_MOST_NOTES = 12
_LONG_TABLE, _WIDEST_CELL = 100, 80  # A wider cell shifts only its own row.


def say(message: str) -> None:
    with suppress(OSError):  # the answer matters more
        print(printable(with_flags(message)), file=sys.stderr)


@contextmanager
def working(show: bool = True) -> Iterator[None]:
    """Shows progress on a terminal, once the work has lasted a moment. A closed pipe ends the work quietly."""
    bar = ProgressBar(show)
    try:
        yield
    except BrokenPipeError:
        raise SystemExit(0) from None
    finally:
        bar.close()


def summarize(outcome: Outcome[F], started: float, as_json: bool, rows: int | None = None) -> None:
    run, report = outcome.run, outcome.run.report
    seconds = run.log.seconds | {"total": perf_counter() - started}
    notes = (*report.notes[:_MOST_NOTES], *run.log.notes, *map(str, run.log.fallbacks))
    for kind, messages in (("note", notes), ("warning", (*report.warnings, *run.log.warnings))):
        for message in messages:
            say(f"{kind}: {message}")
    if len(report.notes) > _MOST_NOTES:
        say(f"note: and {len(report.notes) - _MOST_NOTES:,} more about the input")
    isolated = f" ({report.isolated_vertices:,} isolated)" if report.isolated_vertices else ""
    sizes = f"{several(report.vertices, 'vertex', 'vertices')}{isolated}, {several(report.edges, 'edge')}"
    loops = several(report.self_loops, "self-loop")
    if events := report.events:
        ties = f"{events.tied_share:.1%} of the events tie with another at one of their vertices"
        say(f"{sizes}, {several(events.events, 'event')} and {loops}; {ties}")
    else:
        say(f"{sizes}; dropped {loops} and {several(report.duplicate_edges, 'duplicate edge')}")
    libraries = "" if run.traits.is_emulated else run.traits.libraries
    how = [
        f"engine {run.traits.name}"
        + (f" with {libraries}" if libraries else "")
        + (f" ({run.log.reason})" if run.log.reason else "")
    ]
    how += [f"method {run.log.method}"] if run.log.method else []
    scaled = run.partition.n > 1 or run.splits > 1
    how += [f"{run.partition.n} by {run.partition.n} blocks, {several(run.splits, 'split')}"] if scaled else []
    times = ", ".join(f"{step} {taken:.2f} s" for step, taken in seconds.items())
    say(f"{', '.join(how)}; {'emulated on the CPU, so no times are given' if run.traits.is_emulated else times}")
    if as_json:
        ran = {"engine": run.traits.name, "libraries": libraries, "method": run.log.method}
        about = {key: value for key, value in ran.items() if value}
        scale = {"partitions": run.partition.n, "splits": run.splits} if scaled else {}
        rounded = {step: round(taken, 6) for step, taken in seconds.items()}
        written = {} if rows is None else {"rows": rows}
        # Repeated rows are events of their own, so with times none was dropped as a duplicate.
        found = {key: value for key, value in report.figures().items() if not (events and key == "duplicate_edges")}
        print(json.dumps({**outcome.figures, **written, **found, **about, **scale, "seconds": rounded}))


def _cell(name: str, value: object) -> str:
    if name == "vertex" or isinstance(value, str):
        return printable(str(value))
    return f"{value:,}" if isinstance(value, int) else f"{value:.3f}"


def _print_long_table(rows: Sequence[Mapping[str, object]]) -> None:
    """Lines up the columns without Rich's layout, which takes half a millisecond for each row."""
    from rich.cells import cell_len

    columns = []
    for at, name in enumerate(rows[0]):
        cells = [name, *(_cell(name, row[name]) for row in rows)]
        width = min(max(widths := list(map(cell_len, cells))), _WIDEST_CELL)
        gaps = (" " * (width - own) for own in widths)
        columns.append([gap + cell if at else cell + gap for cell, gap in zip(cells, gaps, strict=True)])
    print("\n".join(["", *(" " + "   ".join(line) for line in zip(*columns, strict=True))]))


def print_table(rows: Sequence[Mapping[str, object]], title: str | None = None) -> None:
    if len(rows) > _LONG_TABLE and not title:
        _print_long_table(rows)
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    for at, name in enumerate(rows[0] if rows else ()):
        table.add_column(name.replace("_", "\n"), justify="right" if at else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(name, value)) for name, value in row.items()))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


class Terminal(NamedTuple):
    """This is the screen on which an algorithm shows its figures."""

    page_rows: int | None = None

    def line(self, text: str) -> None:
        print(text)

    def remark(self, text: str) -> None:
        say(text)

    def table(self, rows: Sequence[Mapping[str, object]], title: str | None = None) -> None:
        for start in range(0, len(rows), step := self.page_rows or len(rows)):
            print_table(rows[start : start + step], title)
