"""Seeded synthetic graphs, such as ``rmat:20``."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from trustkit import _native
from trustkit.errors import UsageError
from trustkit.structures.generated import Generated

if TYPE_CHECKING:
    from trustkit.tools.payments import Payments

_NETWORKS = ("communities", "cliques", "crawl", "geometric")
_LARGEST = {"rmat": 30, "random": 30, "payments": 26, **dict.fromkeys(_NETWORKS, 30), "grid3d": 1290}
_EDGES_PER_VERTEX = {"rmat": 16, "random": 10, **dict.fromkeys(_NETWORKS, 16), "grid3d": 3}
GENERATORS = f"KIND:SCALE, where KIND is {', '.join(list(_LARGEST)[:-2])} or {_NETWORKS[-1]}, or grid3d:SIDE"


@dataclass(eq=False)
class Generator(Generated):
    kind: str
    size: int
    seed: int | None = None

    @classmethod
    def parse(cls, spec: str) -> Generator | Payments | None:
        """Returns the generator that ``KIND:SIZE`` or ``KIND:SIZE:SEED`` names, or None for any other text."""
        kind, colon, rest = spec.partition(":")
        if kind not in _LARGEST or not colon:
            return None
        found = re.fullmatch(r"([0-9]{1,9})(?::([0-9]{1,18}))?", rest)
        if not found or not 1 <= int(found[1]) <= _LARGEST[kind]:
            raise UsageError(f"{spec!r} is not a generator: {kind} takes a size from 1 to {_LARGEST[kind]}")
        if kind == "grid3d" and found[2]:
            raise UsageError("a seed does not apply to grid3d, which has nothing random in it")
        if kind == "payments":
            from trustkit.tools.payments import Payments

            return Payments(int(found[1]), int(found[2] or 0))
        return cls(kind, int(found[1]), int(found[2]) if found[2] else None)

    @property
    def rows(self) -> int:
        """Returns the number of rows, though only roughly for the kinds that are shaped like real networks."""
        return _EDGES_PER_VERTEX[self.kind] * (self.size**3 if self.kind == "grid3d" else 2**self.size)

    def pairs(self, first: int, last: int) -> np.ndarray:
        if self.kind in _NETWORKS:
            each = _EDGES_PER_VERTEX[self.kind]
            return _native.generate_network(self.kind, self.size, self.seed or 0, first // each, last // each)
        pairs = np.empty(2 * (last - first), np.int32)
        if self.kind != "grid3d":
            _native.generate(self.kind == "rmat", self.size, self.seed or 0, first, pairs)
            return pairs
        side = self.size
        vertex, axis = np.divmod(np.arange(first, last), 3)
        step = np.array([1, side, side * side])[axis]
        pairs[0::2] = vertex
        pairs[1::2] = vertex + np.where(vertex // step % side == side - 1, (1 - side) * step, step)
        return pairs


def generator_or(graph: object) -> object:
    """Returns the generator that ``graph`` names, or else ``graph`` itself. A file of that name comes first."""
    spec = graph[0] if isinstance(graph, list | tuple) and len(graph) == 1 else graph
    generator = Generator.parse(spec) if isinstance(spec, str) and not os.path.exists(spec) else None
    return generator or graph
