"""Sets an observed value against its samples. Sums are exact, since a count may be huge and yet vary little."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from decimal import Context
from fractions import Fraction
from math import isclose
from typing import NamedTuple, TypedDict

Value = int | float
Figures = Mapping[str, Value]

_DIGITS = Context(prec=30)
_ROUNDING = 1e-12  # Floats that are so close are one value, which was added up from different terms.


class Drawn(NamedTuple):
    """Holds what a null model found."""

    observed: Figures
    samples: list[Figures]
    described: str  # This says in words what the samples are.
    method: dict[str, object]  # These figures say how the samples were made.
    why_constant: str = ""  # It is given where no statistic could have varied.

    def values(self, statistic: str) -> list[Value]:
        return [each[statistic] for each in self.samples]


class Comparison(TypedDict):
    statistic: str
    observed: Value
    mean: float
    deviation: float | None
    ratio: float | None
    z: float | None
    p_high: float
    p_low: float


def percent(share: float) -> str:
    """A small share keeps its digits, so that only none at all reads as 0%."""
    return f"{100 * share:.3g}%"


def to_float(value: Fraction | Value) -> float:
    """Returns the nearest float, or infinity where ``float`` would raise."""
    return float(_DIGITS.divide(*value.as_integer_ratio()))


def mean_and_deviation(values: Sequence[Value]) -> tuple[Fraction, Fraction | None]:
    """The variance divides by n - 1, so a single value has none."""
    exact, size = [each if isinstance(each, int) else Fraction(each) for each in values], len(values)
    total = Fraction(sum(exact))
    if size == 1:
        return total, None
    variance = (size * sum(each * each for each in exact) - total * total) / (size * (size - 1))
    return total / size, Fraction(_DIGITS.sqrt(_DIGITS.divide(*variance.as_integer_ratio())))


def _snapped(values: Sequence[Value], to: Value) -> Sequence[Value]:
    """Makes ties of the floats that differ from this one only by rounding."""
    return [to if isclose(each, to, rel_tol=_ROUNDING) else each for each in values] if type(to) is float else values


def compare(statistic: str, observed: Value, samples: Sequence[Value]) -> Comparison:
    """The p-values count the observed graph among the samples, so they are never 0 (Phipson and Smyth, 2010)."""
    samples = _snapped(_snapped(samples, samples[0]), observed)
    mean, deviation = mean_and_deviation(samples)
    return {
        "statistic": statistic,
        "observed": observed,
        "mean": to_float(mean),
        "deviation": None if deviation is None else to_float(deviation),
        "ratio": to_float(Fraction(observed) / mean) if mean else None,
        "z": to_float((Fraction(observed) - mean) / deviation) if deviation else None,
        "p_high": (1 + sum(each >= observed for each in samples)) / (1 + len(samples)),
        "p_low": (1 + sum(each <= observed for each in samples)) / (1 + len(samples)),
    }
