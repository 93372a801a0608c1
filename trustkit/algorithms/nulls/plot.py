"""The picture of a comparison: the profile of z-scores, or for one statistic its samples beside the observed value."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from trustkit.algorithms.nulls.summary import Comparison, Value, to_float
from trustkit.errors import EngineError, UsageError, install_hint
from trustkit.io.drafts import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FORMATS = (".png", ".svg", ".pdf")
_ABOVE, _BELOW, _SAMPLES = "#0b7285", "#c2571a", "#9aa5b1"
_MOST_BINS = 30
_LETTERS_ACROSS = 56
_FAR = 3  # An observed value that is so many of the samples' ranges away from them gets an axis of its own.


def check_picture(mention: str, path: Path) -> None:
    """Refuses, before any work is done, what could not be drawn."""
    if path.suffix.lower() not in _FORMATS:
        raise UsageError(f"{path}: the picture's name must end in {', '.join(_FORMATS)}")
    if path.is_dir() or not path.resolve().parent.is_dir():
        raise UsageError(f"{path}: the picture must be a file in a folder that exists")
    if not find_spec("matplotlib"):
        raise EngineError(f"{mention} needs matplotlib; {install_hint('report')}")


def _short(value: Value) -> str:
    return f"{to_float(value):,.0f}" if 100 <= abs(value) < 1e12 else f"{to_float(value):.3g}"


def _profile(figure: Figure, rows: Sequence[Comparison]) -> None:
    figure.set_figwidth(max(6.4, 1.5 + 0.45 * len(rows)))
    axes, scores = figure.subplots(), [row["z"] or 0 for row in rows]
    bars = axes.bar([row["statistic"] for row in rows], scores, color=[_ABOVE if z > 0 else _BELOW for z in scores])
    axes.bar_label(bars, ["no z" if row["z"] is None else _short(row["z"]) for row in rows], padding=2, size=8)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(y=0.1)
    axes.set_ylabel("z: deviations above the samples' mean")
    is_crowded = len(rows) * max(len(row["statistic"]) for row in rows) > _LETTERS_ACROSS
    axes.tick_params(axis="x", length=0, labelrotation=45 if is_crowded else 0)
    axes.spines[["top", "right", "bottom"]].set_visible(False)


def _bins(samples: np.ndarray, are_whole: bool) -> np.ndarray:
    """Gives each bin of counts as many whole numbers as the next, or some would stand out for no reason."""
    low, high = samples.min(), samples.max()
    bins = min(int(2 * len(samples) ** 0.5), _MOST_BINS)
    if not are_whole or high >= 2**52:
        margin = abs(high) * 1e-9 or 0.5
        return np.linspace(low - margin, high + margin, bins + 1)
    width = (high - low) // bins + 1
    return np.arange(low - 0.5, high + width, width)


def _histogram(figure: Figure, row: Comparison, values: Sequence[Value]) -> None:
    from matplotlib.ticker import MaxNLocator

    samples, observed = np.array([to_float(each) for each in values]), to_float(row["observed"])
    bins = _bins(samples, isinstance(row["observed"], int))
    is_above = observed > bins[-1]
    near: Axes
    if max(observed - bins[-1], bins[0] - observed) > _FAR * (bins[-1] - bins[0]):
        both = figure.subplots(1, 2, sharey=True, width_ratios=[5, 1] if is_above else [1, 5])
        near, far = both if is_above else both[::-1]
        far.set_xlim(observed - abs(observed) - 1, observed + abs(observed) + 1)
        far.set_xticks([observed], [_short(row["observed"])])
        both[1].spines["left"].set_visible(False)
        both[1].tick_params(axis="y", length=0)
        for axes, end in zip(both, (1, 0), strict=True):  # Two slashes mark the break in the axis.
            axes.text(end, 0, "/", transform=axes.transAxes, ha="center", va="center", size=14)
    else:
        near = far = figure.subplots()
    near.hist(samples, bins.tolist(), color=_SAMPLES, edgecolor="white", label=f"samples: mean {_short(row['mean'])}")
    score = "no z" if row["z"] is None else f"z = {_short(row['z'])}"
    far.axvline(observed, color=_ABOVE, linewidth=2, label=f"observed: {_short(row['observed'])}, {score}")
    near.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    if isinstance(row["observed"], int):
        near.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    near.set_xlabel(row["statistic"])
    figure.axes[0].set_ylabel("samples")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)


def picture(rows: Sequence[Comparison], first_samples: Sequence[Value], title: str) -> Figure:
    """Draws the rows. The samples are those of the first."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4), dpi=150, layout="constrained")
    figure.suptitle(title, size=11)
    if len(rows) == 1:
        _histogram(figure, rows[0], first_samples)
    else:
        _profile(figure, rows)
    return figure


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix.lower()[1:])
