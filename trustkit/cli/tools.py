"""The commands that take no graph: generate, bench and doctor."""

import json
from pathlib import Path
from typing import Annotated

import typer

from trustkit.bench.settings import READING_OPTIONS, Settings
from trustkit.cli.algorithms import with_flags_for
from trustkit.cli.flags import COMPUTING, INPUT, OUTPUT
from trustkit.cli.terminal import print_table, say, working
from trustkit.errors import EngineError, UsageError, printable
from trustkit.structures.option import options_of
from trustkit.tools.generators import GENERATORS


def generate(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help=f"{GENERATORS}.")],
    output: Annotated[
        str,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .txt, .csv, .tsv or .parquet file, or - for standard output."
        ),
    ] = "-",
    seed: Annotated[int | None, typer.Option(help="The seed. The default is 0.")] = None,
) -> None:
    """Write a seeded synthetic graph."""
    from trustkit.tools.generate import write_generated

    with working(show=output != "-"):
        rows = write_generated(spec, output, seed)
    say(f"wrote {rows:,} rows")


@with_flags_for(options_of(Settings) | READING_OPTIONS)
def bench(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the report.", rich_help_panel=OUTPUT)
    ],
    graphs: Annotated[
        list[str] | None, typer.Argument(metavar="GRAPH...", help="Graphs, each measured on its own.")
    ] = None,
    suite: Annotated[
        str | None, typer.Option(metavar="paper", help="Add the data sets of the TRUST paper.", rich_help_panel=INPUT)
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder that holds the suite's files.", rich_help_panel=INPUT)
    ] = None,
    download: Annotated[
        bool, typer.Option("--download", help="Fetch the suite's three SNAP graphs.", rich_help_panel=INPUT)
    ] = False,
    peer: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Run only these peers beside trustkit.", rich_help_panel=COMPUTING),
    ] = None,
    **given: object,
) -> None:
    """Write a report on trustkit against its peers.

    It measures cuGraph and every other one that is installed.
    """
    from trustkit.bench import harness, report, suites

    settings = Settings.of(**given)
    contenders = harness.select_contenders(peer, settings)
    report.check_destination(output)
    with working():
        subjects = suites.gather(graphs or [], suite, data, download)
        results = harness.run_benchmark(subjects, contenders, settings)
        report.write_report(results, output)
    print(printable(str(output / "report.html")))
    if warning := report.busy_warning(results["graphs"]):
        say(f"warning: {warning}")
    harness.check_agreement(results)


def doctor(
    emit_ptx: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the kernels' PTX here. No GPU is needed.")
    ] = None,
    arch: Annotated[
        str | None, typer.Option(metavar="sm_XX", help="The architecture for --emit-ptx. The default is sm_80.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Say what is installed and usable, with a self-test of each engine."""
    from trustkit.tools import diagnosis

    if arch and not emit_ptx:
        raise UsageError("--arch applies only with --emit-ptx")
    if emit_ptx:
        with working():
            compiled = diagnosis.emit_ptx(emit_ptx, arch or "sm_80")
        if as_json:
            print(json.dumps(compiled))
        else:
            print_table(compiled["kernels"], f"NVRTC {compiled['nvrtc']}, {compiled['arch']}")
            say(f"wrote PTX to {emit_ptx}")
        return
    with working():
        findings = diagnosis.diagnose()
    for line in [json.dumps(findings)] if as_json else map(printable, diagnosis.describe(findings)):
        print(line)
    if failed := [name for name, engine in findings["engines"].items() if engine["state"] == "failed"]:
        raise EngineError(f"the self-test failed on: {', '.join(failed)}")
