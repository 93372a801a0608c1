"""The commands around counting: generate, profile, bench and doctor."""

import json
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from trustkit import commands
from trustkit.cli.analytics import answer
from trustkit.cli.flags import ENGINE, READ, GraphArgument, Json, with_flags
from trustkit.cli.terminal import print_table, say, working
from trustkit.errors import EngineError, UsageError, printable
from trustkit.io.generators import GENERATORS
from trustkit.options import Options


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
    with working(show=output != "-"):
        rows = commands.generate(spec, output, seed)
    say(f"wrote {rows:,} rows")


@with_flags(ENGINE, READ)
def profile(
    options: Options,
    graph: GraphArgument,
    study: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="methods, ladder, balance, levels, chunks, rivals or collisions. The default is all."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Compare the GPU kernel variants.

    Gives their work, collisions and balance: times on a GPU, counters in the emulator.
    """
    figures = answer(commands.profile(graph, options, study), as_json).figures
    if not as_json:
        print(f"Every variant counted {figures['triangles']:,} triangles. The figures are {figures['measure']}.\n")
        for name, rows in groupby(figures["variants"], key=lambda row: str(row.pop("study"))):
            print_table(list(rows), name)


def bench(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the report.")],
    graphs: Annotated[
        list[str] | None, typer.Argument(metavar="GRAPH...", help="Graphs, each measured on its own.")
    ] = None,
    suite: Annotated[str | None, typer.Option(metavar="paper", help="Add the data sets of the TRUST paper.")] = None,
    data: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder that holds the suite's files.")] = None,
    download: Annotated[bool, typer.Option("--download", help="Fetch the suite's three SNAP graphs.")] = False,
    peer: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Run only these peers beside trustkit.")
    ] = None,
    threads: Annotated[int | None, typer.Option(metavar="N", help="CPU threads, the same for all.")] = None,
    repeats: Annotated[int, typer.Option(metavar="N", help="Timed runs after the warm-up.")] = 3,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each contender on each graph.")] = 600,
    workers: Annotated[
        int | None, typer.Option(metavar="W", help="Also measure on a local cluster of W workers.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Also measure on this Dask cluster.")] = None,
    analytic: Annotated[str, typer.Option(metavar="NAME", help="count, vertices, truss or jaccard.")] = "count",
    k: Annotated[int | None, typer.Option("-k", metavar="K", help="The truss to find. The default is 4.")] = None,
) -> None:
    """Write a report on trustkit against its peers.

    It measures cuGraph and every other one that is installed.
    """
    from trustkit.bench import harness, report, suites, trial

    settings = trial.Settings.of(threads, repeats, time_limit, workers, scheduler, analytic, k)
    contenders = harness.select_contenders(peer, settings)
    report.check_destination(output)
    with working():
        subjects = suites.gather(graphs or [], suite, data, download)
        results = harness.run_benchmark(subjects, contenders, settings)
        report.write_report(results, output)
    print(printable(str(output / "report.html")))
    harness.check_agreement(results)


def doctor(
    emit_ptx: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the kernels' PTX here. No GPU is needed.")
    ] = None,
    arch: Annotated[
        str | None, typer.Option(metavar="sm_XX", help="The architecture for --emit-ptx. The default is sm_80.")
    ] = None,
    as_json: Json = False,
) -> None:
    """What is installed and usable, with a self-test of each engine."""
    from trustkit import diagnosis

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
