"""The build backend: scikit-build-core, with a compiler from a wheel where the machine has none."""

import os
import platform
import shlex
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from scikit_build_core import build
from scikit_build_core.build import (  # noqa: F401
    build_sdist,
    get_requires_for_build_sdist,
    prepare_metadata_for_build_editable,
    prepare_metadata_for_build_wheel,
)

Settings = dict[str, str | list[str]] | None


def _has_compiler() -> bool:
    named = shlex.split(os.environ.get("CXX", ""))[:1]
    return any(shutil.which(name) for name in (*named, "c++", "g++", "clang++"))


def _asking_for_compiler(hook: Callable[..., list[str]]) -> Callable[..., list[str]]:
    def requirements(config_settings: Settings = None) -> list[str]:
        return hook(config_settings) + ([] if _has_compiler() else ["ziglang>=0.17,<0.18"])

    return requirements


def _portable() -> list[str]:
    """zig would build for this very processor and C library, and a wheel or an image may go elsewhere."""
    is_glibc = platform.libc_ver()[0] == "glibc"
    return ["-target", f"{platform.machine()}-linux-gnu.2.28"] if is_glibc else ["-mcpu=baseline"]


def _using_compiler(hook: Callable[..., str]) -> Callable[..., str]:
    def run(wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None) -> str:
        if _has_compiler():
            return hook(wheel_directory, config_settings, metadata_directory)
        with tempfile.TemporaryDirectory() as folder:
            # CMake wants each tool as a single executable.
            tools = {}
            for tool in ("c++", "ar", "ranlib"):
                tools[tool] = script = Path(folder, f"zig-{tool}")
                command = shlex.join([sys.executable, "-m", "ziglang", tool, *(_portable() if tool == "c++" else ())])
                script.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
                script.chmod(0o755)
            os.environ["CXX"] = str(tools["c++"])
            settings = {
                "cmake.define.CMAKE_AR": str(tools["ar"]),
                "cmake.define.CMAKE_RANLIB": str(tools["ranlib"]),
                "cmake.define.CMAKE_LINK_DEPENDS_USE_LINKER": "OFF",
                **(config_settings or {}),
            }
            return hook(wheel_directory, settings, metadata_directory)

    return run


get_requires_for_build_wheel = _asking_for_compiler(build.get_requires_for_build_wheel)
get_requires_for_build_editable = _asking_for_compiler(build.get_requires_for_build_editable)
build_wheel = _using_compiler(build.build_wheel)
build_editable = _using_compiler(build.build_editable)
