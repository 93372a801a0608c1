"""The CPUs, memory and packages that this process may use, container limits included."""

import ctypes
import math
import os
import re
import resource
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import chain
from pathlib import Path
from time import monotonic, sleep

from trustkit.errors import UsageError

CGROUP_ROOT = "/sys/fs/cgroup"
CGROUP_MEMBERSHIP = "/proc/self/cgroup"


def _cgroup_numbers(controller: str, *files: str) -> Iterator[list[int]]:
    """Yields the numbers in these files, for our own group and each one above it."""
    with suppress(OSError):
        for line in Path(CGROUP_MEMBERSHIP).read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers and controller not in controllers.split(","):
                continue
            groups = [group for group in path.split("/") if group]
            for depth in range(len(groups) + 1):
                with suppress(OSError, ValueError):  # absent, or "max"
                    texts = [Path(CGROUP_ROOT, controllers, *groups[:depth], name).read_text() for name in files]
                    yield [int(word) for word in " ".join(texts).split()]


def _period() -> int:
    """Numbers the tenths of a second. Reading the limits takes longer than a small call, so they are kept for one."""
    return int(monotonic() * 10)


@lru_cache(maxsize=1)
def _cpu_quota(period: int) -> int:
    quotas = chain(_cgroup_numbers("cpu", "cpu.max"), _cgroup_numbers("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"))
    return min((math.ceil(quota / length) for quota, length in quotas if quota > 0), default=2**31)


def usable_cpus() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(allowed, _cpu_quota(_period()))


def _cpu_ticks() -> tuple[int, int]:
    """Returns the idle ticks of this process's CPUs, and all their ticks."""
    own = {f"cpu{number}" for number in os.sched_getaffinity(0)}
    lines = (line.split() for line in Path("/proc/stat").read_text().splitlines())
    ticks = [list(map(int, cells[1:9])) for cells in lines if cells[0] in own]
    return sum(each[3] + each[4] for each in ticks), sum(map(sum, ticks))


def busy_share(seconds: float = 0.2) -> float:
    """Sleeps, and returns the share of this process's CPUs that others used meanwhile, or 0 where that is unknown."""
    try:
        before = _cpu_ticks()
        sleep(seconds)
        idle, total = (now - then for now, then in zip(_cpu_ticks(), before, strict=True))
    except (OSError, AttributeError):
        return 0
    return 1 - idle / total if total else 0


def kernel_bytes(file: str, key: str) -> int | None:
    """Returns a figure from a file such as /proc/meminfo, on systems that have one."""
    with suppress(OSError):
        if found := re.search(rf"^{key}:\s+(\d+) kB", Path(file).read_text(), re.MULTILINE):
            return int(found[1]) * 1024
    return None


def resident_memory() -> int:
    try:
        descriptor = os.open("/proc/self/statm", os.O_RDONLY)
    except OSError:
        return 0
    try:
        return int(os.read(descriptor, 128).split()[1]) * resource.getpagesize()
    finally:
        os.close(descriptor)


def trim_heap() -> None:
    """Has glibc give back freed memory, which would otherwise still count as resident."""
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)


def free_address_space() -> int:
    """Returns the bytes of address space that ulimit -v leaves."""
    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return 2**62 if limit == resource.RLIM_INFINITY else limit - (kernel_bytes("/proc/self/status", "VmSize") or 0)


@lru_cache(maxsize=1)
def _memory_ceiling(period: int) -> int:
    """Returns the most that this process could hold."""
    free = kernel_bytes("/proc/meminfo", "MemAvailable") or os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limits = chain(_cgroup_numbers("memory", "memory.max"), _cgroup_numbers("memory", "memory.limit_in_bytes"))
    return min([free + resident_memory(), *(limit for (limit,) in limits)])


def free_memory() -> int:
    return min(_memory_ceiling(_period()) - resident_memory(), free_address_space())


def installed_version(package: str) -> str | None:
    """Returns a package's version, under any of the names that CUDA builds have."""
    from importlib import metadata

    for suffix in ("", "-cu12", "-cu13", "-cuda11x", "-cuda12x", "-cuda13x", "-cu11"):
        with suppress(metadata.PackageNotFoundError):
            return metadata.version(package + suffix)
    return None


def parse_size(size: int | str) -> int:
    """Returns the bytes that a number gives, or a text such as ``2GB`` or ``512 MiB``."""
    text = re.sub(r"^([1-9]),(\d{3} MB)$", r"\1\2", str(size))  # as format_size writes it
    found = re.fullmatch(r"\s*(\d+(?:\.\d+)?(?:e\+?\d{1,2})?)\s*(?:([kmgt])(i?))?b?\s*", text, re.IGNORECASE)
    if not found or float(found[1]) == 0:
        raise UsageError(f"{size!r} is not a memory size; write it like 500MB or 2GiB")
    power = " kmgt".index((found[2] or " ").lower())
    return int(float(found[1]) * (1024 if found[3] else 1000) ** power)


def format_size(size: float) -> str:
    if size < 1e6:
        return f"{math.ceil(size / 1e3)} kB"
    return f"{math.ceil(size / 1e6):,} MB" if size < 1e10 else f"{math.ceil(size / 1e8) / 10:.1f} GB"
