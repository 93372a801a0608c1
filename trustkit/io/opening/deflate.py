"""gzip's compression, by ISA-L where the platform has it. That inflates three times as fast as zlib."""

from __future__ import annotations

from functools import cache
from importlib import import_module
from types import ModuleType


@cache
def fastest_zlib() -> ModuleType:
    try:
        return import_module("isal.isal_zlib")
    except ImportError:
        return import_module("zlib")
