"""The engines, and the choice between them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from trustkit.engines.base import Engine
from trustkit.errors import EngineError
from trustkit.machine import Crew

if TYPE_CHECKING:
    from trustkit.io.source import Source

ENGINES = ("auto", "gpu", "cpu", "emulator")

# Importing RAPIDS takes up to 3 s, in which two CPU cores get through some 30 million rows.
GPU_PAYS_FROM_ROWS = 30_000_000


def create_engine(name: str, crew: Crew) -> Engine:
    """The named engine. It never falls back to another."""
    if name == "cpu":
        from trustkit.engines.cpu import CpuEngine

        return CpuEngine(crew)
    from trustkit.engines.gpu.engine import GpuEngine

    if name == "emulator":
        from trustkit.engines.emulator.runtime import EmulatorRuntime

        return GpuEngine(EmulatorRuntime(), crew)
    from trustkit.engines.gpu.probe import probe_gpu
    from trustkit.engines.gpu.runtime import CudaRuntime

    if not (found := probe_gpu()).usable:
        raise EngineError(f"the gpu engine cannot run: {found}")
    return GpuEngine(CudaRuntime(), crew)


def choose_engine(source: Source | None, crew: Crew, needs_gpu: bool = False) -> tuple[Engine, str]:
    """What ``auto`` takes, and why."""
    rows = source.estimated_rows() if source else None
    on_device = source is not None and source.is_on_device
    if rows is not None and rows < GPU_PAYS_FROM_ROWS and not on_device and not needs_gpu:
        return create_engine("cpu", crew), "the input is too small to repay a GPU's start-up"
    from trustkit.engines.gpu.probe import probe_gpu

    if not (found := probe_gpu()).usable:
        return create_engine("cpu", crew), found.summary
    from trustkit.engines.selftest import gpu_failure

    if failure := gpu_failure():
        return create_engine("cpu", crew), f"the GPU failed its self-test: {failure}"
    return create_engine("gpu", crew), "the data is on the GPU" if on_device else "a GPU is usable"
