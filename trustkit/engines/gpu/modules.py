"""A CUDA file's text, as a compiler gets it."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from trustkit.engines.cuda_file import CudaFile
from trustkit.engines.gpu.tuning import KernelTuning

COMPILE_OPTIONS = ("--std=c++17",)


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
