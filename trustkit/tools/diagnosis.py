"""What ``trustkit doctor`` finds."""

import platform
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TypedDict

import trustkit
from trustkit.algorithms.algorithm import all_families
from trustkit.algorithms.count import COUNTING
from trustkit.engines import create_engine
from trustkit.engines.cpu import simd_path
from trustkit.engines.cuda_file import CudaFile
from trustkit.engines.gpu.status import probe_gpu
from trustkit.engines.shared_files import VARIANTS
from trustkit.errors import EngineError
from trustkit.graph.gpu_trial import remember_passes
from trustkit.graph.selftest import BUILDING, Family, engine_failure
from trustkit.system import machine
from trustkit.system.thread_pool import ThreadPool

_PACKAGES = """numpy pyarrow pandas cudf cupy rmm cugraph dask-cudf dask-cuda distributed
    networkx igraph networkit python-graphblas"""


class Findings(TypedDict):
    engines: dict[str, dict[str, str]]
    versions: dict[str, str]


class CompiledKernels(TypedDict):
    nvrtc: str
    arch: str
    kernels: list[dict[str, str | int]]


def installed_versions() -> dict[str, str]:
    found = {"trustkit": trustkit.__version__, "python": platform.python_version()}
    return found | {name: version for name in _PACKAGES.split() if (version := machine.installed_version(name))}


def _finding(state: str, detail: str, remedy: str = "") -> dict[str, str]:
    return {"state": state, "detail": detail, "remedy": remedy}


def _self_test(name: str, detail: str, families: Sequence[Family]) -> dict[str, str]:
    try:
        engine = create_engine(name, ThreadPool(machine.usable_cpus()))
    except Exception as problem:  # A broken installation can raise anything.
        return _finding("failed", f"{detail}; it does not start: {problem}")
    if failure := engine_failure(engine, families):
        return _finding("failed", failure)
    if name == "gpu":
        remember_passes(engine, families)
    return _finding("usable", f"{detail}; the self-test passed")


def diagnose() -> Findings:
    from trustkit.engines.emulator.compiler import find_compiler

    gpu, families = probe_gpu(), all_families()
    engines = {
        "gpu": _self_test("gpu", gpu.summary, families) if gpu.usable else _finding(gpu.state, gpu.summary, gpu.remedy),
        "cpu": _self_test("cpu", f"{machine.usable_cpus()} threads, {simd_path()}", families),
    }
    try:
        find_compiler()
    except EngineError as problem:
        engines["emulator"] = _finding("no compiler", str(problem))
    else:
        # Compiling all its kernels would take a minute or two.
        engines["emulator"] = _self_test("emulator", "runs the GPU code on the CPU", (BUILDING, *COUNTING))
    return {"engines": engines, "versions": installed_versions()}


def describe(findings: Findings) -> Iterator[str]:
    for name, engine in findings["engines"].items():
        yield f"{name:<10}{engine['state']}: {engine['detail']}"
        if engine["remedy"]:
            yield f"{'':<10}remedy: {engine['remedy']}"
    yield f"{'installed':<10}" + ", ".join(f"{name} {version}" for name, version in findings["versions"].items())


def cuda_files() -> list[CudaFile]:
    return [*dict.fromkeys(file for family in all_families() for file in family.files), VARIANTS]


def emit_ptx(folder: Path, arch: str) -> CompiledKernels:
    from trustkit.engines.gpu import modules, nvrtc, tuning
    from trustkit.io.drafts import replacing

    sources = {file.name: modules.load_module(file, tuning.KernelTuning()) for file in cuda_files()}
    results = ThreadPool(machine.usable_cpus()).map(lambda source: nvrtc.compile_module(source, arch), sources.values())
    compiled = dict(zip(sources, results, strict=True))
    folder.mkdir(parents=True, exist_ok=True)
    for name, module in compiled.items():
        with replacing(folder / f"{name}.{arch}.ptx") as file:
            file.write(module.ptx.encode())
    kernels = [
        {"kernel": name, **asdict(usage)}
        for module in compiled.values()
        for name, usage in sorted(module.usage.items())
    ]
    return {"nvrtc": nvrtc.nvrtc_version(), "arch": arch, "kernels": kernels}
