"""Arrow's modules, each imported when it is first used. Most edge lists need none, and they slow a command's start."""

from importlib import import_module
from typing import Any


class _Deferred:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> object:
        if name.startswith("_"):  # Tools that inspect a module's globals ask for these.
            raise AttributeError(name)
        return getattr(import_module(self._module), name)


pa: Any = _Deferred("pyarrow")
pc: Any = _Deferred("pyarrow.compute")
pq: Any = _Deferred("pyarrow.parquet")
