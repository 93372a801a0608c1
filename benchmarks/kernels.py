"""The GPU kernels, on the emulator's counters. None of these figures is a speed."""

from argparse import Namespace

from common import print_table, public_graph, run_parts

from trustkit.engines.gpu import modules, nvrtc
from trustkit.engines.gpu.studies import Measurement
from trustkit.engines.gpu.tuning import KernelTuning
from trustkit.engines.shared_files import PIVOT, TRUST
from trustkit.options import RunOptions
from trustkit.tools.generators import generator_or
from trustkit.tools.profile import STUDIES, Profile


def _profile(arguments: Namespace, name: str, studies: list[str]) -> list[Measurement]:
    graph = name if ":" in name else public_graph(arguments, name)
    with Profile(studies).run(generator_or(graph), RunOptions(engine="emulator")) as outcome:
        return outcome.figures["variants"]


def paper(arguments: Namespace) -> None:
    graphs = ("rmat:14", "facebook_combined.txt.gz", "random:15")
    studies = [study for study in STUDIES if study != "methods"]
    runs = [_profile(arguments, name, studies) for name in graphs]
    for study in studies:
        rows = []
        for variants in zip(*([row for row in run if row["study"] == study] for run in runs), strict=True):
            if study == "collisions":
                cells = [f"{row['max_collision']} / {float(row['phi']) / 1e3:,.0f}" for row in variants]
            else:
                cells = [
                    " / ".join(f"{float(row[key]) / 1e3:,.0f}" for key in ("memory_steps", "sectors"))
                    + f" / {row['longest_task']:,}"
                    for row in variants
                ]
            rows.append([variants[0]["variant"], *cells])
        print_table([study, *(name.partition(".")[0] for name in graphs)], rows)


def occupancy(arguments: Namespace) -> None:
    usage = {
        arch: {
            name: used
            for module in (TRUST, PIVOT["Count"])
            for name, used in nvrtc.compile_module(modules.load_module(module, KernelTuning()), arch).usage.items()
            if "Count" in name
        }
        for arch in nvrtc.CHECKED_ARCHITECTURES
    }
    rows = []
    for name, first in sorted(usage["sm_80"].items()):
        cells = [f"{used[name].registers}, {nvrtc.occupancy(used[name], arch):.0%}" for arch, used in usage.items()]
        rows.append([f"`{name}`", first.threads, f"{first.shared_bytes:,}", *cells])
    print_table([f"NVRTC {nvrtc.nvrtc_version()}", "Threads", "Shared bytes", *usage], rows)


if __name__ == "__main__":
    run_parts(__doc__, [paper, occupancy])
