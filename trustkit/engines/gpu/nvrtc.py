"""Compiles the kernels with NVRTC, which needs no GPU."""

import re
from dataclasses import dataclass
from types import ModuleType

from trustkit.engines.gpu.modules import COMPILE_OPTIONS, Module
from trustkit.errors import EngineError, UsageError, install_hint

_ADDED_BY_CUPY = ("-ftz=true", "--device-as-default-execution-space")
_USAGE = re.compile(
    r"entry function '(?P<symbol>\w+)'.*?(?P<stores>\d+) bytes spill stores, (?P<loads>\d+) bytes spill loads"
    r".*?Used (?P<registers>\d+) registers(?:[^\n]*?(?P<shared>\d+) bytes smem)?",
    re.DOTALL,
)


@dataclass(frozen=True)
class Usage:
    registers: int
    shared_bytes: int
    spill_bytes: int
    threads: int  # the most that a block may have


@dataclass(frozen=True)
class Compiled:
    ptx: str
    usage: dict[str, Usage]


def _nvrtc() -> ModuleType:
    try:
        from cuda.bindings import nvrtc

        nvrtc.nvrtcVersion()
    except (ImportError, RuntimeError) as problem:
        raise EngineError(f"NVRTC is not installed; {install_hint('test')}") from problem
    return nvrtc


def nvrtc_version() -> str:
    return "{}.{}".format(*_nvrtc().nvrtcVersion()[1:])


def _usage(found: re.Match[str], ptx: str) -> Usage:
    bound = re.search(rf"\.entry {found['symbol']}\([^{{]*\.maxntid (\d+)", ptx)
    spilled = int(found["stores"]) + int(found["loads"])
    return Usage(int(found["registers"]), int(found["shared"] or 0), spilled, int(bound[1]) if bound else 1024)


def compile_module(module: Module, arch: str) -> Compiled:
    nvrtc = _nvrtc()
    known = [f"sm_{number}" for number in nvrtc.nvrtcGetSupportedArchs()[1] if number >= 70]
    if arch not in known:
        raise UsageError(f"NVRTC {nvrtc_version()} cannot compile for {arch!r}; choose from {', '.join(known)}")
    _, program = nvrtc.nvrtcCreateProgram(module.source.encode(), b"trustkit.cu", 0, [], [])

    def fetch(what: str) -> str:
        buffer = bytearray(getattr(nvrtc, f"nvrtcGet{what}Size")(program)[1])
        getattr(nvrtc, f"nvrtcGet{what}")(program, buffer)
        return buffer.decode().rstrip("\0")

    try:
        for name in module.kernels:
            nvrtc.nvrtcAddNameExpression(program, name.encode())
        options = [
            option.encode() for option in (*COMPILE_OPTIONS, *_ADDED_BY_CUPY, f"-arch={arch}", "--ptxas-options=-v")
        ]
        (status,) = nvrtc.nvrtcCompileProgram(program, len(options), options)
        if status != nvrtc.nvrtcResult.NVRTC_SUCCESS:
            raise EngineError(f"NVRTC failed for {arch}:\n{fetch('ProgramLog')}")
        names = {nvrtc.nvrtcGetLoweredName(program, name.encode())[1].decode(): name for name in module.kernels}
        ptx = fetch("PTX")
        usage = {names[found["symbol"]]: _usage(found, ptx) for found in _USAGE.finditer(fetch("ProgramLog"))}
        return Compiled(ptx, usage)
    finally:
        nvrtc.nvrtcDestroyProgram(program)


# For each multiprocessor: the most resident warps and blocks, and the shared memory in KiB.
_LIMITS = {
    "sm_70": (64, 32, 96),
    "sm_75": (32, 16, 64),
    "sm_80": (64, 32, 164),
    "sm_86": (48, 16, 100),
    "sm_89": (48, 24, 100),
    "sm_90": (64, 32, 228),
    "sm_120": (48, 32, 100),
}
CHECKED_ARCHITECTURES = tuple(_LIMITS)


def shared_bytes(arch: str) -> int:
    return _LIMITS[arch][2] << 10


def occupancy(usage: Usage, arch: str) -> float:
    """Returns the share of a multiprocessor's warps that can be resident, by the usual calculation."""
    most_warps, most_blocks, shared_kib = _LIMITS[arch]
    warps = usage.threads // 32
    warps_by_registers = 4 * (16384 // (32 * 8 * -(-usage.registers // 8)))
    shared = usage.shared_bytes + (0 if arch in ("sm_70", "sm_75") else 1024)
    blocks = min(most_blocks, most_warps // warps, warps_by_registers // warps, shared_kib * 1024 // max(shared, 1))
    return blocks * warps / most_warps
