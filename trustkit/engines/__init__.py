"""The engines, by name."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, get_args

from trustkit.engines.engine import Engine
from trustkit.errors import EngineError
from trustkit.system.thread_pool import ThreadPool

if TYPE_CHECKING:
    from trustkit.engines.gpu.status import GpuStatus

EngineName = Literal["auto", "gpu", "cpu", "emulator"]
ENGINES = get_args(EngineName)


def create_engine(name: str, pool: ThreadPool) -> Engine:
    """Returns the named engine. It never falls back to another."""
    if name == "cpu":
        from trustkit.engines.cpu import CpuEngine

        return CpuEngine(pool)
    from trustkit.engines.gpu.engine import GpuEngine

    if name == "emulator":
        from trustkit.engines.emulator.runtime import EmulatorRuntime

        return GpuEngine(EmulatorRuntime(), pool)
    from trustkit.engines.gpu.cuda import CudaRuntime

    if not (found := gpu_status()).usable:
        raise EngineError(f"the gpu engine cannot run: {found}")
    return GpuEngine(CudaRuntime(found.libraries), pool)


def gpu_libraries() -> str:
    """Returns what the gpu engine would run on, if anything, without the time that importing it takes."""
    from trustkit.engines.gpu.status import installed_libraries

    return installed_libraries()


def gpu_status() -> GpuStatus:
    """Tells whether the gpu engine can run here and, if not, why not.

    Returns
    -------
    GpuStatus
        With ``usable``, a short ``state``, a ``summary`` and, where there is one, a ``remedy``. A usable
        GPU has the ``libraries`` that it runs on: RAPIDS, CuPy and RMM, or CuPy alone.

    Raises
    ------
    Nothing: a missing or broken installation is a state.

    Examples
    --------
    >>> engine = "gpu" if gpu_status().usable else "cpu"
    """
    from trustkit.engines.gpu.status import probe_gpu

    return probe_gpu()
