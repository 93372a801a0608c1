"""A sampling estimate of the number of triangles.

Each triangle closes exactly one oriented wedge, a pair of ids in one list. Wedges are drawn uniformly, so the
closed share is a binomial proportion, with Wilson's interval. Orientation leaves few wedges around hubs, which
makes that share large and the sample small. A pilot sizes the sample and is then discarded.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil, sqrt
from numbers import Number
from statistics import NormalDist
from typing import TypedDict

import numpy as np

from trustkit.algorithms.count import COUNTING, triangles_in
from trustkit.algorithms.kit import (
    LARGEST_WHOLE, Algorithm, Outcome, ReportFigures, Result, Run, Screen, UsageError, option, progress, running_total,
)  # fmt: skip

# Measured on R-MAT graphs: one sample costs as much as counting 500 wedges, or 15 edges.
WEDGES_PER_SAMPLE, EDGES_PER_SAMPLE = 500, 15
_PILOT_SAMPLES, _PILOT_HITS, _BATCH = 1000, 50, 1 << 18


class Interval(TypedDict):
    estimate: int
    low: int
    high: int
    exact: bool
    samples: int


class EstimateFigures(Interval):
    error: float
    confidence: float
    seed: int


class Estimate(EstimateFigures, ReportFigures):
    """This is what :func:`trustkit.estimate_triangles` returns."""


def wilson(hits: int, samples: int, z: float) -> tuple[float, float]:
    """Returns Wilson's interval, with the continuity correction that keeps the coverage up near shares of 0 and 1."""

    def bound(successes: float, sign: int) -> float:
        spread = z * sqrt(max(successes * (samples - successes) / samples + z * z / 4, 0))
        return (successes + z * z / 2 + sign * spread) / (samples + z * z)

    return bound(hits - 0.5, -1) if hits else 0.0, bound(hits + 0.5, 1) if hits < samples else 1.0


class WedgeSampler:
    def __init__(self, run: Run, seed: int) -> None:
        self._engine, self._block = run.engine, run.graph.block
        self._random = np.random.default_rng(seed)
        lengths = self._block.lengths()
        self._before = running_total(run.engine.xp, lengths * (lengths - 1) >> 1)
        self.wedges = int(self._before[-1])

    def closed(self, samples: int) -> int:
        return sum(self._closed(min(_BATCH, samples - done)) for done in range(0, samples, _BATCH))

    def _closed(self, samples: int) -> int:
        engine, xp, block = self._engine, self._engine.xp, self._block
        wedges = engine.to_device(np.sort(self._random.integers(self.wedges, size=samples)))
        owners = xp.searchsorted(self._before, wedges, side="right") - 1
        start, number = block.offsets[owners], wedges - self._before[owners]
        # Pairs each position with those 1, 2, ... steps on, round the list, which numbers every pair once.
        length = block.offsets[owners + 1] - start
        a, b = block.ids[start + number % length], block.ids[start + (number + number // length + 1) % length]
        return int((engine.locate(block, xp.maximum(a, b), xp.minimum(a, b)) >= 0).sum())


def _sample(run: Run, error: float, z: float, seed: int) -> Interval | None:
    """Returns None where counting is cheaper."""
    sampler = WedgeSampler(run, seed)
    affordable = min(sampler.wedges // WEDGES_PER_SAMPLE + run.report.edges // EDGES_PER_SAMPLE, sampler.wedges)

    def needed(share: float) -> int:
        return max(ceil(1.1 * (z * z * (1 - share) / error + z * z + 2) / (share * error)), _PILOT_SAMPLES)

    hits = pilot = 0
    while hits < _PILOT_HITS:
        if pilot + needed(wilson(hits, pilot, z)[1] if pilot else 1) > affordable:
            return None
        more = max(pilot, _PILOT_SAMPLES)
        hits, pilot = hits + sampler.closed(more), pilot + more
    wanted, hits, samples = needed(hits / pilot), 0, 0
    while wanted <= affordable:
        hits, samples = hits + sampler.closed(wanted - samples), wanted
        share, (low, high) = hits / samples, wilson(hits, samples, z)
        if max(share - low, high - share) <= error * share:
            least, most = int(low * sampler.wedges), ceil(high * sampler.wedges)
            estimate = round(share * sampler.wedges)
            return Interval(estimate=estimate, low=least, high=most, exact=False, samples=pilot + samples)
        wanted = max(needed(max(share, 1 / samples)), samples + samples // 8)
    return None


def _share(mention: str, value: float) -> float:
    if not isinstance(value, Number) or not 0 < value < 1:
        raise UsageError(f"{mention} is a share between 0 and 1, not {value!r}")
    return value


@dataclass(eq=False)
class Estimator(Algorithm):
    """Estimate the number of triangles by sampling, with an interval."""

    error: float = option("The relative error to reach.", float, "SHARE", default=0.01, tidy=_share)
    confidence: float = option(
        "The chance that the interval holds the true count.", float, "SHARE", default=0.95, tidy=_share
    )
    seed: int = option("The sample's seed.", int, "N", default=0, bounds=(0, LARGEST_WHOLE))

    function = "estimate_triangles"
    takes = ("method",)
    families = COUNTING
    result = Result(
        "Estimate",
        parts={
            "estimate, low, high": "The estimate and its interval.",
            "exact, samples": "Whether it counted exactly, as that was cheaper, and how many wedges it sampled.",
            "error, confidence, seed": "As given.",
        },
        with_report=True,
    )
    command_example = "estimate rmat:22 --error 0.02"
    python_example = """
        >>> found = estimate_triangles([(1, 2), (2, 3), (3, 1)])
        >>> found["estimate"], found["exact"]
        (1, True)
    """

    def compute(self, run: Run) -> Outcome[EstimateFigures]:
        progress.begin("sampling")
        with run.timing():
            z = -NormalDist().inv_cdf((1 - self.confidence) / 2)
            found = _sample(run, max(self.error, 1e-9), z, self.seed)
        if found:
            run.log.method = "sampling"
        else:
            run.log.notes.append("counting exactly was cheaper than sampling to this error, so the answer is exact")
            exact = triangles_in(run)
            found = {"estimate": exact, "low": exact, "high": exact, "exact": True, "samples": 0}
        return Outcome(run, {**found, "error": self.error, "confidence": self.confidence, "seed": self.seed})

    def show(self, figures: EstimateFigures, screen: Screen) -> None:
        if not figures["exact"]:
            interval = f"{figures['low']:,} to {figures['high']:,} ({figures['samples']:,} samples)"
            screen.remark(f"{100 * self.confidence:g}% interval: {interval}")
        screen.line(str(figures["estimate"]))
