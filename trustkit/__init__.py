"""Exact triangle counting on GPUs and CPUs.

The names in ``__all__`` are the public interface. They load on first use, because NetworkX imports this
package whenever it is imported itself.
"""

import os
from typing import TYPE_CHECKING

from trustkit.errors import CapacityError, EngineError, InputError, TrustkitError, TrustkitWarning, UsageError

if TYPE_CHECKING:
    from trustkit.api import (
        Estimate,
        Graph,
        Stats,
        StoreInfo,
        benchmark,
        count_triangles,
        edge_triangles,
        estimate_triangles,
        generate,
        gpu_status,
        list_triangles,
        load,
        partition,
        plot_benchmark,
        profile,
        similarity,
        stats,
        triad_census,
        truss,
        vertex_triangles,
    )

__version__ = "0.2.0"

# Python that starts in a checkout imports this folder, but the compiled module is in the installed copy.
if os.path.exists(os.path.join(os.path.dirname(__file__), os.pardir, "kernels", "CMakeLists.txt")):
    from pkgutil import extend_path

    __path__ = extend_path(__path__, __name__)

__all__ = [
    "CapacityError",
    "EngineError",
    "Estimate",
    "Graph",
    "InputError",
    "Stats",
    "StoreInfo",
    "TrustkitError",
    "TrustkitWarning",
    "UsageError",
    "benchmark",
    "count_triangles",
    "edge_triangles",
    "estimate_triangles",
    "generate",
    "gpu_status",
    "list_triangles",
    "load",
    "partition",
    "plot_benchmark",
    "profile",
    "similarity",
    "stats",
    "triad_census",
    "truss",
    "vertex_triangles",
]


if not TYPE_CHECKING:  # which would let any misspelt name pass

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'trustkit' has no attribute {name!r}")
        from trustkit import api

        return getattr(api, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
