"""What an algorithm's command takes, and what it does with that once it has been parsed."""

import sys
from functools import partial
from time import perf_counter
from typing import Any

from trustkit.algorithms import ALGORITHMS, declared_at
from trustkit.algorithms.algorithm import Algorithm
from trustkit.cli.process import keep_arrow_lean
from trustkit.cli.terminal import Terminal, say, summarize, working
from trustkit.errors import UsageError
from trustkit.options import SHARED_OPTIONS, RunOptions
from trustkit.structures.option import Option
from trustkit.structures.rules import Rule
from trustkit.tools import TOOLS
from trustkit.tools.generators import generator_or
from trustkit.wording import several

DECLARED = ALGORITHMS | TOOLS
_GRAPH_HELP = "Files, a pattern, a folder, - for standard input, {}or a generator such as {}."
JSON = {"as_json": Option("Print one JSON object.", bool, default=False, group="output", spelled="--json")}
OUTPUT = partial(Option, group="output", spelled="--output -o")
_ESCAPE = Option(
    "In CSV and TSV, put ' before an id that a spreadsheet would run as a formula.",
    bool,
    default=True,
    group="output",
    spelled="--escape/--no-escape",
)
_NO_WEIGHT = {
    "no_weight": Option("Leave out the values that a store was made with.", bool, default=False, group="values")
}
_LIMITED_PAGE = 1000  # A printed table takes kilobytes for each row, so under a memory limit it comes in pages.


def _warn(message: str) -> None:
    say(f"warning: {message}")


def _answer(algorithm: Algorithm, graph: object, options: RunOptions, as_json: bool) -> None:
    started = perf_counter()
    with working(), algorithm.run(graph, options) as outcome:
        pass
    summarize(outcome, started, as_json)
    if not as_json:
        algorithm.show(outcome.figures, Terminal(_LIMITED_PAGE if options.memory_limit else None))


def _tabulate(algorithm: Algorithm, graph: object, options: RunOptions, output: str | None, escape: bool) -> None:
    from trustkit.io.opening.guard import guarding
    from trustkit.io.writers import Destination

    started, as_json = perf_counter(), options.wants_figures
    destination = Destination.of(output or "-", takes_graphml=algorithm.result.has_edges)
    if destination.is_graphml and options.memory_limit:
        raise UsageError("GraphML keeps a set of all the ids that it has declared, so it cannot hold to --memory-limit")
    if destination.is_graphml and options.read.by is not None:
        raise UsageError("GraphML holds one graph, so it does not go with --by")
    if as_json and destination.path is None:
        raise UsageError("--json and the table cannot share standard output; give -o FILE")
    is_shown = destination.path is not None or not sys.stdout.isatty()
    with guarding(destination.path), working(is_shown), algorithm.run(graph, options) as outcome:
        threads = 1 if options.memory_limit else outcome.run.engine.pool.size
        # Compressing a stream would cost more than computing it does.
        written = destination.write(
            outcome.batches(),
            threads=threads,
            escape=escape,
            compress=not outcome.stream,
            is_directed=outcome.run.options.read.follows_directions,
        )
    if written.escaped:
        say(
            f"note: put ' before {written.escaped:,} ids that a spreadsheet would run; trustkit takes it off when it "
            "reads them, and for other programs --no-escape leaves it out, as does Parquet"
        )
    if written.unreadable:
        say(
            f"warning: {written.unreadable:,} ids hold a line break, a control character or a spreadsheet's error, "
            "so this table will not read back; Parquet keeps them"
        )
    summarize(outcome, started, as_json, written.rows)
    if destination.path:
        say(f"wrote {several(written.rows, 'row')} to {destination.path}")


def _flags_of(kind: type[Algorithm]) -> dict[str, Option]:
    return {name: each for name, each in kind.usable_options().items() if each.has_flag}


def rules_in_groups(kind: type[Algorithm]) -> list[Rule]:
    """With --by, a command refuses the flags that its grouped algorithm lacks."""
    grouped = declared_at(kind.grouped) if kind.grouped else kind
    return [Rule(name, excludes="by") for name in _flags_of(kind) if name not in _flags_of(grouped)]


def _grouped(kind: type[Algorithm], given: dict[str, Any]) -> type[Algorithm]:
    """Returns the algorithm that --by asks for, and takes out of ``given`` the flags that it lacks."""
    options = command_options(kind)
    for rule in rules_in_groups(kind):
        if given.pop(rule.when) != options[rule.when].default:
            raise UsageError(next(rule.sentences(options)))
    return declared_at(kind.grouped)


def _output_options(kind: type[Algorithm]) -> dict[str, Option]:
    if not (kind.result.is_table or kind.grouped):
        return JSON
    endings = ".csv, .tsv, .parquet or .graphml" if kind.result.has_edges else ".csv, .tsv or .parquet"
    text = f"Write the table{' of --by' * bool(kind.grouped)} to a {endings} file, not as CSV to standard output."
    return {"output": OUTPUT(text, str, "FILE"), "escape": _ESCAPE} | JSON


def command_options(kind: type[Algorithm]) -> dict[str, Option]:
    """Returns the command's arguments and flags, in the order of its help."""
    takes_store = not kind.needs_times()  # A store holds no events.
    graph = _GRAPH_HELP.format(*(("a store, ", "rmat:20") if takes_store else ("", "payments:12")))
    return (
        {"graph": Option(graph, list[str], "GRAPH...", is_argument=True, is_required=True)}
        | _flags_of(kind)
        | (_NO_WEIGHT if takes_store and "weight" in kind.all_options() else {})
        | ({"by": SHARED_OPTIONS["by"]} if kind.grouped else {})
        | _output_options(kind)
    )


def run_command(kind: type[Algorithm], given: dict[str, Any]) -> None:
    """Runs a command, given a value for each of its options."""
    graph, as_json = generator_or(given.pop("graph")), given.pop("as_json")
    output, escape = given.pop("output", None), given.pop("escape", True)
    if given.pop("no_weight", False):
        if given["weight"] is not None:
            raise UsageError("--weight or --no-weight may be given only once")
        given["weight"] = False
    chosen = _grouped(kind, given) if kind.grouped and given["by"] is not None else kind
    if not (is_table := chosen.result.is_table) and output is not None:
        raise UsageError("-o applies only with --by, which gives a table")
    algorithm, options = chosen.request(given, owns_process=True, wants_figures=as_json or not is_table, tell=_warn)
    if options.memory_limit and not options.uses_cluster:
        keep_arrow_lean(options.engine)
    if not is_table or (as_json and output is None and algorithm.figures_suffice()):
        _answer(algorithm, graph, options, as_json)
    else:
        _tabulate(algorithm, graph, options, output, escape)
