"""Whether a GPU can be used, and if not, why not. An import that succeeds says nothing about that."""

import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.util import find_spec

from trustkit.engines.traits import CUPY_ALONE, CUPY_AND_RMM, RAPIDS
from trustkit.errors import install_hint
from trustkit.system.machine import installed_version

_INSUFFICIENT_DRIVER, _NO_DEVICE, _STUB_LIBRARY = 35, 100, 34
_OLDEST_CAPABILITY = 70
_OLDEST_RAPIDS = {"cupy": (13, 6), "cudf": (25, 10), "rmm": (25, 10)}
_OLDEST_CUPY_FOR_SORTS = {"cupy": (14, 1)}


@dataclass(frozen=True)
class GpuStatus:
    state: str
    summary: str
    remedy: str = ""
    libraries: str = ""  # A usable GPU runs on these.

    @property
    def usable(self) -> bool:
        return self.state == "usable"

    def __str__(self) -> str:
        return f"{self.summary}; {self.remedy}" if self.remedy else self.summary


_NO_DRIVER = GpuStatus("no driver", "there is no NVIDIA driver", "install one, or start the container with --gpus all")
_NO_GPU = GpuStatus("no device", "the driver finds no device", "check nvidia-smi and CUDA_VISIBLE_DEVICES")


def _lacking(oldest_versions: Mapping[str, tuple[int, int]]) -> list[str]:
    """Says which of these libraries are missing or too old."""
    found = []
    for name, oldest in oldest_versions.items():
        version = getattr(sys.modules.get(name), "__version__", None) or installed_version(name) or ""
        if find_spec(name) is None:
            found.append(f"{name} is not installed")
        elif () < tuple(map(int, re.findall(r"\d+", version)[:2])) < oldest:
            found.append(f"{name} {version} is older than {oldest[0]}.{oldest[1]}")
    return found


def installed_libraries() -> str:
    """Returns the best libraries that are installed and new enough, if there are any. It imports none."""
    if not _lacking(_OLDEST_RAPIDS):
        return RAPIDS
    if _lacking(_OLDEST_CUPY_FOR_SORTS):
        return ""
    return CUPY_ALONE if _lacking({"rmm": _OLDEST_RAPIDS["rmm"]}) else CUPY_AND_RMM


def probe_gpu() -> GpuStatus:
    remedy = f"{install_hint('cupy12')}, or cu12 for all of RAPIDS (cupy13 or cu13, with a CUDA 13 driver)"
    if find_spec("cupy") is None:
        return GpuStatus("not installed", "CuPy is not installed", remedy)
    if not (libraries := installed_libraries()):
        [alone], with_rapids = _lacking(_OLDEST_CUPY_FOR_SORTS), ", ".join(_lacking(_OLDEST_RAPIDS))
        return GpuStatus("library too old", f"{alone} and so needs RAPIDS, but {with_rapids}", remedy)
    try:
        import cupy

        cuda = cupy.cuda.runtime
        if not (driver := cuda.driverGetVersion()):
            return _NO_DRIVER
        if not cuda.getDeviceCount():
            return _NO_GPU
        device = cuda.getDeviceProperties(cuda.getDevice())
    except (ImportError, RuntimeError, OSError) as problem:
        status = getattr(problem, "status", None)
        if status == _INSUFFICIENT_DRIVER:
            summary = f"the NVIDIA driver is too old (it supports CUDA {driver // 1000}.{driver % 1000 // 10})"
            return GpuStatus("driver too old", summary, "update it, or install the extra for CUDA 12")
        broken = GpuStatus(
            "broken", f"CUDA does not start ({problem})", "check nvidia-smi, and reinstall the driver or CuPy"
        )
        return _NO_GPU if status == _NO_DEVICE else _NO_DRIVER if status == _STUB_LIBRARY else broken
    capability = 10 * device["major"] + device["minor"]
    name = f"{device['name'].decode()} (sm_{capability})"
    if capability < _OLDEST_CAPABILITY:
        return GpuStatus("device too old", f"{name} is too old", f"the kernels need sm_{_OLDEST_CAPABILITY} or later")
    return GpuStatus("usable", f"{name}, with {libraries}", libraries=libraries)
