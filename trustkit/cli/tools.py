"""The commands that take no graph: generate, bench and doctor."""

import json
from pathlib import Path
from typing import Any

from trustkit.bench.settings import READING_OPTIONS, Settings
from trustkit.cli.algorithms import with_flags_for
from trustkit.cli.commands import JSON, OUTPUT
from trustkit.cli.terminal import print_table, say, working
from trustkit.errors import EngineError, UsageError, printable
from trustkit.structures.option import Option, options_of
from trustkit.tools.generators import GENERATORS

_GENERATE = {
    "spec": Option(f"{GENERATORS}.", str, "SPEC", is_argument=True, is_required=True),
    "output": OUTPUT("A .txt, .csv, .tsv or .parquet file, or - for standard output.", str, "FILE", default="-"),
    "seed": Option("The seed. The default is 0.", int, "N"),
}
_BENCH = {
    "graphs": Option("Graphs, each measured on its own.", list[str], "GRAPH...", is_argument=True),
    "output": OUTPUT("The folder for the report.", Path, "DIR", is_required=True),
    "suite": Option("Add the data sets of the TRUST paper.", str, "paper", group="reading"),
    "data": Option("The folder that holds the suite's files.", Path, "DIR", group="reading"),
    "download": Option("Fetch the suite's three SNAP graphs.", bool, default=False, group="reading"),
    "peer": Option("Run only these peers beside trustkit.", list[str], "NAME", group="engine"),
}
_DOCTOR = {
    "emit_ptx": Option("Write the kernels' PTX here. No GPU is needed.", Path, "DIR"),
    "arch": Option("The architecture for --emit-ptx. The default is sm_80.", str, "sm_XX"),
}


@with_flags_for(_GENERATE)
def generate(spec: str, output: str, seed: int | None) -> None:
    """Write a seeded synthetic graph."""
    from trustkit.tools.generate import write_generated

    with working(show=output != "-"):
        rows = write_generated(spec, output, seed)
    say(f"wrote {rows:,} rows")


@with_flags_for(_BENCH | options_of(Settings) | READING_OPTIONS)
def bench(graphs: list[str] | None, output: Path, peer: list[str] | None, **given: Any) -> None:  # noqa: ANN401
    """Write a report on trustkit against its peers.

    It measures cuGraph and every other one that is installed.
    """
    from trustkit.bench import harness, report, suites

    suite = [given.pop(name) for name in ("suite", "data", "download")]
    settings = Settings.of(**given)
    contenders = harness.select_contenders(peer, settings)
    report.check_destination(output)
    with working():
        subjects = suites.gather(graphs or [], *suite)
        results = harness.run_benchmark(subjects, contenders, settings)
        report.write_report(results, output)
    print(printable(str(output / "report.html")))
    if warning := report.busy_warning(results["graphs"]):
        say(f"warning: {warning}")
    harness.check_agreement(results)


@with_flags_for(_DOCTOR | JSON)
def doctor(emit_ptx: Path | None, arch: str | None, as_json: bool) -> None:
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
