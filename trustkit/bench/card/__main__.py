"""The command line of the stages. benchmarks/on-gpu installs trustkit, and then hands its arguments here."""

import re
import signal
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path

from trustkit.bench.card import checking, timing
from trustkit.bench.card.request import Request
from trustkit.bench.suites import gather
from trustkit.engines import gpu_status
from trustkit.errors import TrustkitError, UsageError, printable
from trustkit.system.machine import usable_cpus
from trustkit.wording import with_flags

_STAGES = {"check": checking.check, "sanitize": checking.sanitize, "time": timing.time}
_OTHER_FORMS = "Without arguments, on-gpu names its other forms: making a pack, and installing with a network."
_MOST_JOBS = 8  # Each has a CUDA context of its own.


def _parser() -> ArgumentParser:
    parser = ArgumentParser("on-gpu", description="Check, sanitize and time the gpu engine.", epilog=_OTHER_FORMS)
    add, usual = parser.add_argument, Request(Path("report"))
    add("stages", nargs="*", metavar="STAGE", help=f"Any of {', '.join(_STAGES)}.")
    add("--list", action="store_true", help="Name the cases, and run nothing.")
    add("-o", "--output", type=Path, metavar="DIR", help="The folder for the results. The default is report.")
    add("--generate", dest="generated", action="append", metavar="SPEC", help="Such as rmat:10, in place of the usual.")
    add("--file", dest="files", action="append", metavar="GRAPH", help="A graph of your own, for check and time.")
    add("--only", metavar="REGEX", help="Check or sanitize only the cases whose names match.")
    add(
        "--repeats", type=int, metavar="N", help=f"Runs of each case in check and time. The default is {usual.repeats}."
    )
    add("--time-limit", type=float, metavar="SECONDS", help=f"For each case. The default is {usual.time_limit:g}.")
    add("--jobs", type=int, metavar="N", help="Cases that are checked at once. Timing runs one at a time.")
    add("--resume", dest="resumes", action="store_true", help="Skip what has passed in the folder, on the same graphs.")
    parser.set_defaults(
        **usual._replace(generated=[], files=[], jobs=min(-(-usable_cpus() // 2), _MOST_JOBS))._asdict()
    )
    return parser


def _has_passed(stage: str, request: Request) -> bool:
    try:
        return _STAGES[stage](request)
    except TrustkitError as problem:
        print(printable(with_flags(f"error: {stage}: {problem}")), file=sys.stderr, flush=True)
        return False


def _check_usage(stages: Sequence[str], request: Request) -> None:
    if not stages or not _STAGES.keys() >= set(stages):
        raise UsageError(f"name one or more of the stages {', '.join(_STAGES)}")
    if min(request.repeats, request.jobs, request.time_limit) <= 0:
        raise UsageError("--repeats, --jobs and --time-limit must be above 0")
    if request.only and set(stages) == {"time"}:
        raise UsageError("--only chooses the cases of check and sanitize; for time, choose graphs with --generate")
    if graphs := [*request.generated, *request.files]:
        gather(graphs)


def main(arguments: Sequence[str]) -> int:
    given = vars((parser := _parser()).parse_intermixed_args(arguments))
    stages, only_lists, request = given.pop("stages"), given.pop("list"), Request(**given)
    try:
        cases = checking.chosen_cases(request.only)
        if only_lists:
            print(*(case.name for case in cases), sep="\n")
            return 0
        _check_usage(stages, request)
        request.output.mkdir(parents=True, exist_ok=True)
    except (TrustkitError, OSError, re.error) as problem:
        parser.error(printable(with_flags(str(problem))))
    if not (gpu := gpu_status()).usable:
        parser.exit(1, f"error: the gpu engine cannot run: {gpu}\n")
    passed = [_has_passed(stage, request) for stage in stages]  # A stage that fails does not stop the next.
    return 0 if all(passed) else 1


if __name__ == "__main__":
    for number in (signal.SIGINT, signal.SIGTERM):  # Each unwinds quietly, so that the graphs' files are removed.
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    sys.exit(main(sys.argv[1:]))
