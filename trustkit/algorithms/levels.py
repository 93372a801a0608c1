"""Finds out whether the values are like ratings: small multiples of one step. The CPU then adds them up far sooner."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from trustkit.algorithms.kit import Block, Term, Wedges

_LEVEL_BITS = 8
_VALUES_AT_ONCE = 1 << 16


class Levels(NamedTuple):
    """kernels/algorithms/level_sums.hpp reads these."""

    first: np.ndarray  # Each entry's value is so many steps, as a uint8.
    second: np.ndarray
    steps: np.ndarray  # Each vertex has its own, a power of two, since its values may have been scaled.
    most_degree: int


def _in_steps(values: np.ndarray, step: float) -> np.ndarray | None:
    levels = np.empty(len(values), np.uint8)
    for start in range(0, len(values), _VALUES_AT_ONCE):
        some = slice(start, start + _VALUES_AT_ONCE)
        levels[some] = exact = values[some] / step
        if (levels[some] != exact).any():
            return None
    return levels


def levels_of(wedges: Wedges, first: Block, second: Block) -> Levels | None:
    """Takes weighted wedges on the host, and the lists that they were made of, with the values as they were given."""
    assert first.payload is not None and second.payload is not None
    if not (largest := float(first.payload.max(initial=0))):
        return None
    step = 2.0 ** (int(np.frexp(largest)[1]) - _LEVEL_BITS)
    if (own := _in_steps(first.payload, step)) is None:
        return None
    others = own if second is first else _in_steps(second.payload, step)
    assert others is not None
    # The coarsest step leaves most room in a sum.
    bits = int(np.bitwise_or.reduce(own))
    for levels in [own] if others is own else [own, others]:
        levels //= bits & -bits
    steps, has_list = np.zeros(first.vertices), first.lengths() > 0
    highest, as_values = (
        np.maximum.reduceat(each, first.offsets[:-1][has_list]) for each in (own, wedges.first_values)
    )
    steps[has_list] = as_values / np.maximum(highest, 1)
    largest_term = int(highest.max()) ** (2 if wedges.term == Term.PRODUCT_OF_VALUES else 1)
    return Levels(own, others, steps, (2**32 - 1) // largest_term)
