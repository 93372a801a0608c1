"""The CUDA files that algorithms share, and any file's text as a compiler gets it."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from trustkit.engines.cuda_file import ROW_CLASSES, CudaFile, pivot_kernels, trust_kernels
from trustkit.engines.gpu.tuning import KernelTuning

COMPILE_OPTIONS = ("--std=c++17",)

_SCANS = ("SubwarpScan<32>", "SubwarpScan<16>", "SubwarpScan<8>", "PhysicalScan")

TRUST_SINKS = ("Count", "Support", "List")
TRUST = CudaFile("trust", "engines/gpu/trust.cu", ("classify_rows", *trust_kernels(*TRUST_SINKS)))
# Each sink is compiled apart, so that a plain count compiles only what it runs.
PIVOT = {
    sink: CudaFile(name, "engines/gpu/pivot.cu", pivot_kernels(sink))
    for sink, name in (("Count", "pivot"), ("Support", "pivot-support"), ("PerVertex", "pivot-vertices"))
}
INDEX = CudaFile(
    "index",
    "engines/gpu/index.cu",
    (
        "survey",
        "build_hub_rows<false>",
        "build_hub_rows<true>",
        "build_filters",
        "shorten_offsets",
        "narrow_ids",
        "widen_counters",
    ),
)
TURN = CudaFile("turn", "engines/gpu/turn.cu", ("count_turned", "place_turned", "list_stretches"))
INGEST = CudaFile("ingest", "io/ingest.cu", ("check_lines",))
BUILD = CudaFile(
    "build",
    "graph/build.cu",
    (
        "add_counts",
        "discount_loops",
        "make_rank_keys",
        "make_keys",
        "count_distinct",
        "keep_distinct",
        "append_entries",
    ),
)
LOCALITY = CudaFile(
    "locality",
    "graph/locality.cu",
    (
        "survey_rows",
        *(f"{kernel}<{first}>" for kernel in ("hook_clusters", "join_clusters") for first in ("true", "false")),
        "level_degrees",
    ),
)
ENTRIES = CudaFile("entries", "graph/entries.cu", ("locate", "pack_edges", "unpack_edges"))
VARIANTS = CudaFile(
    "variants",
    "engines/gpu/variants.cu",
    (
        *(f"vertex_centric<{rows}, {scan}>" for rows in ROW_CLASSES for scan in _SCANS),
        *("edge_centric", "merge", "binary_search", "bitmap"),
    ),
)
# Algorithms declare their own files beside these.
SHARED_FILES = (TRUST, *PIVOT.values(), INDEX, TURN, INGEST, BUILD, LOCALITY, ENTRIES, VARIANTS)


@dataclass(frozen=True)
class Module:
    source: str
    kernels: tuple[str, ...]


def kernels_folder() -> Path:
    """Returns the kernels' folder, which is inside the package in a wheel, and at the top of a checkout."""
    package = Path(__file__).resolve().parents[2]
    return package / "kernels" if (package / "kernels").is_dir() else package.parent / "kernels"


def _with_includes(path: Path, included: set[Path]) -> str:
    """Returns the file's text with each header pasted in, since CuPy's cache would not notice a change to one."""
    if path in included:
        return ""
    included.add(path)
    lines = [f'#line 1 "{path.name}"']
    for number, line in enumerate(path.read_text().splitlines(), 1):
        if header := re.fullmatch(r'#include "(.+)"', line):
            folder = kernels_folder() if "/" in header[1] else path.parent
            line = f'{_with_includes(folder / header[1], included)}#line {number + 1} "{path.name}"'
        lines.append(line)
    return "\n".join(lines) + "\n"


@cache
def load_module(file: CudaFile, tuning: KernelTuning) -> Module:
    constants = (*tuning.constants().items(), *file.constants)
    declared = "".join(f"constexpr int k{name.title().replace('_', '')} = {value};\n" for name, value in constants)
    return Module(declared + _with_includes(kernels_folder() / file.path, set()), file.kernels)
