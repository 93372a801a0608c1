"""The CUDA modules that trustkit ships, and their text as a compiler gets it."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from trustkit.engines.gpu.tuning import KernelTuning

COMPILE_OPTIONS = ("--std=c++17",)

_SCANS = ("SubwarpScan<32>", "SubwarpScan<16>", "SubwarpScan<8>", "PhysicalScan")


def _pivot_kernels(sink: str) -> tuple[str, ...]:
    hubs = "count_hub_triangles" if sink == "Count" else "credit_hub_triangles"
    by_sink = (f"{kernel}<{sink}>" for kernel in (hubs, "intersect_groups", "intersect_long_rows"))
    return *by_sink, f"take_rows<TinyRows, {sink}>", f"take_rows<FilteredRows, {sink}>"


# A module is a source file, and after a dash a sink, so that a plain count compiles only what it runs.
PIVOT_MODULES = {"Count": "pivot", "Support": "pivot-support", "PerVertex": "pivot-vertices"}
TRUST_SINKS = ("Count", "Support", "List")
VALUED_SINKS = ("Census", "Product", "Opposite", "Common", "CommonOfPairs")
_ROW_CLASSES = ("SmallRows", "LargeRows")
KERNELS = {
    "trust": (
        "classify_rows",
        *(f"trust<{rows}, {sink}>" for rows in _ROW_CLASSES for sink in TRUST_SINKS),
    ),
    "valued": tuple(f"trust_valued<{rows}, {sink}>" for rows in _ROW_CLASSES for sink in VALUED_SINKS),
    "index": (
        *("survey", "build_hub_rows<false>", "build_hub_rows<true>"),
        *("build_filters", "narrow_ids", "widen_counters"),
    ),
    **{module: _pivot_kernels(sink) for sink, module in PIVOT_MODULES.items()},
    "ingest": ("check_lines",),
    "analytics": ("locate", "peel_step"),
    "variants": (
        *(f"vertex_centric<{rows}, {scan}>" for rows in _ROW_CLASSES for scan in _SCANS),
        *("edge_centric", "merge", "binary_search", "bitmap"),
    ),
}


@dataclass(frozen=True)
class Module:
    source: str
    kernels: tuple[str, ...]


def kernels_folder() -> Path:
    """Inside the package in a wheel, and at the root of a checkout."""
    package = Path(__file__).resolve().parents[2]
    return package / "kernels" if (package / "kernels").is_dir() else package.parent / "kernels"


def _with_includes(name: str, included: set[str]) -> str:
    if name in included:
        return ""
    included.add(name)
    lines = [f'#line 1 "{name}"']
    for number, line in enumerate((kernels_folder() / "cuda" / name).read_text().splitlines(), 1):
        header = re.fullmatch(r'#include "(.+)"', line)
        lines.append(f'{_with_includes(header[1], included)}#line {number + 1} "{name}"' if header else line)
    return "\n".join(lines) + "\n"


@cache
def load_module(name: str, tuning: KernelTuning) -> Module:
    """Headers are pasted in, since CuPy's cache would not notice a change to an included file."""
    return Module(tuning.as_source() + _with_includes(f"{name.partition('-')[0]}.cu", set()), KERNELS[name])
