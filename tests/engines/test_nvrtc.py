"""Every shipped kernel compiles for real GPUs, without spills, at the occupancy that the docs state."""

import re
from dataclasses import replace

import pytest

from trustkit.engines.emulator.runtime import v100_occupancy
from trustkit.engines.gpu import modules, nvrtc
from trustkit.engines.gpu.tuning import KernelTuning
from trustkit.engines.wedge_classes import COUNTS, SCALED, WEIGHTED
from trustkit.tools.diagnosis import cuda_files

pytest.importorskip("cuda.bindings.nvrtc")


@pytest.mark.exhaustive
@pytest.mark.parametrize("arch", nvrtc.CHECKED_ARCHITECTURES)
@pytest.mark.parametrize("file", cuda_files(), ids=lambda file: file.name)
def test_kernels_compile(file, arch):
    if arch == "sm_70" and nvrtc.nvrtc_version().startswith("13"):
        pytest.skip("CUDA 13 has dropped the V100")
    tuning = KernelTuning()
    compiled = nvrtc.compile_module(modules.load_module(file, tuning), arch)
    assert compiled.usage.keys() == set(file.kernels)
    for kernel, usage in compiled.usage.items():
        assert usage.registers > 0 and usage.spill_bytes == 0, kernel
        if table := re.search(r"<(Few|Some|Many)(\w+)<(\w+)>", kernel):
            kind = {kind.name: kind for kind in (COUNTS, SCALED, WEIGHTED)}[table[3]]
            tile = kind.tile_bytes(nvrtc.shared_bytes(arch)) * ("ManyWedges" in kernel)
            usage = replace(usage, shared_bytes=usage.shared_bytes + tile)
        keeps_sums_in_registers = kernel.startswith("credit_hub") and file.path.startswith("algorithms")
        least = 0.375 if keeps_sums_in_registers else 0.5
        assert nvrtc.occupancy(usage, arch) >= min(v100_occupancy(kernel), least), kernel
        if arch == "sm_70" and v100_occupancy(kernel) < 1 and not table:
            assert nvrtc.occupancy(usage, arch) == v100_occupancy(kernel), kernel


def test_every_kernel_in_the_source_is_listed_and_plain():
    sources = {file: modules.load_module(file, KernelTuning()).source for file in cuda_files()}
    pattern = r"__global__ void\s+(?:__launch_bounds__\(.*\)\s+)?(\w+)\("
    defined = {kernel for source in sources.values() for kernel in re.findall(pattern, source)}
    assert defined == {kernel.partition("<")[0] for file in sources for kernel in file.kernels}
    folder = modules.kernels_folder()
    assert {folder / file.path for file in sources} == set(folder.rglob("*.cu"))
    assert not any(re.search(r"\basm\b|#include", source) for source in sources.values())
