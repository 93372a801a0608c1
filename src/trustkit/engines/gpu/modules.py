"""The CUDA modules that trustkit ships, and their text as a compiler gets it."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from trustkit.engines.gpu.tuning import KernelTuning

COMPILE_OPTIONS = ("--std=c++17",)

_SCANS = ("SubwarpScan<32>", "SubwarpScan<16>", "SubwarpScan<8>", "PhysicalScan")
KERNELS = {
    "trust": tuple(
        f"trust<{rows}, {sink}>" for rows in ("SmallRows", "LargeRows") for sink in ("Count", "Support", "List")
    ),
    "pivot": tuple(
        name.format(sink)
        for name in ("pivot<WarpItems, {}>", "pivot<BlockItems, {}>", "pivot_light<{}>")
        for sink in ("Count", "Support")
    ),
    "analytics": ("count_present", "peel_round"),
    "variants": (
        *(f"vertex_centric<{rows}, {scan}>" for rows in ("SmallRows", "LargeRows") for scan in _SCANS),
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
    return package / "kernels" if (package / "kernels").is_dir() else package.parents[1] / "kernels"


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
    return Module(tuning.as_source() + _with_includes(f"{name}.cu", set()), KERNELS[name])
