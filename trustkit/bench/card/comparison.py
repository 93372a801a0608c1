"""Runs a case on a device and on the cpu engine, and says where their answers differ."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from math import isclose
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

import trustkit
from trustkit.bench.card.cases import SOME_PAIRS, SOME_VERTICES, Case
from trustkit.engines import create_engine
from trustkit.system.thread_pool import ThreadPool

# The engines add floats up in different orders.
_RELATIVE_ERROR, _ABSOLUTE_ERROR = 1e-9, 1e-12
_SAMPLED_ROWS = 200


class Sample(NamedTuple):
    source: str  # This is a path, or a generator.
    rows: np.ndarray  # These are its sources and its targets, as whole numbers.


def _frame(case: Case, rows: np.ndarray) -> pd.DataFrame:
    """Returns the rows with a group and a weight. A pair's repeats have one weight, unless they are to be merged."""
    sources, targets = rows.astype(np.int64)
    mixed = np.arange(len(sources)) if "merge" in case.keywords else sources * targets + sources + targets
    weights = (mixed % 7 + 1) / 10 * (np.where(mixed % 3, 1, -1) if "signed" in case.keywords else 1)
    if "default_weight" in case.keywords:
        weights[mixed % 5 == 0] = np.nan
    others = {"weight": weights, "group": (sources + targets) % 3}
    if "time" in case.keywords:  # The times are out of order, and a few tie.
        others["time"] = np.random.default_rng(0).integers(len(sources) + 1, size=len(sources))
    return pd.DataFrame({"source": sources, "target": targets, **others})


def _graph(case: Case, sample: Sample, engine: str, folder: Path) -> object:
    if case.form == "the source":
        return sample.source
    ends = (frame := _frame(case, sample.rows))[["source", "target"]]
    if case.form == "device arrays":
        return tuple(map(create_engine(engine, ThreadPool(1)).to_device, np.ascontiguousarray(ends.to_numpy().T)))
    if case.form == "text file":
        ends.to_csv(folder / "edges.csv", index=False)
        return folder / "edges.csv"
    if case.form == "parquet file":
        ends.to_parquet(folder / "edges.parquet")
        return folder / "edges.parquet"
    if case.form == "text ids":
        return "v" + ends.astype(str)
    return trustkit.load(ends, engine=engine) if case.form == "loaded graph" else frame  # type: ignore[arg-type]


def _on_host(answer: Any) -> object:  # noqa: ANN401
    if isinstance(answer, Iterator):
        # Each engine streams its rows in an order of its own.
        rows = pd.concat([*map(_on_host, answer)] or [pd.DataFrame()])
        return rows.sort_values(list(rows), ignore_index=True)
    return answer.to_pandas() if hasattr(answer, "to_pandas") else answer


def answer_to(case: Case, sample: Sample, engine: str) -> object:
    """Returns the case's answer, on the host."""
    some = sample.rows[:, :: sample.rows.shape[1] // _SAMPLED_ROWS + 1]
    some = some[{"left": [0, 0], "right": [1, 1]}.get(str(case.keywords.get("side")), [0, 1])]
    inputs = {SOME_VERTICES: np.unique(some[0]), SOME_PAIRS: (some[0], np.roll(some[1], 1))}
    keywords = {name: inputs.get(str(value), value) for name, value in case.keywords.items()}
    if engine == "cpu":
        keywords.pop("reorder", None)
    with tempfile.TemporaryDirectory() as folder:
        graph = _graph(case, sample, engine, Path(folder))
        return _on_host(getattr(trustkit, case.function)(graph, **keywords, engine=engine))


def _between_frames(found: pd.DataFrame, expected: pd.DataFrame) -> str | None:
    if list(found) != list(expected) or len(found) != len(expected):
        return f"{len(found):,} rows of {list(found)}, not {len(expected):,} of {list(expected)}"
    for name in expected:
        ours, theirs = found[name].to_numpy(), expected[name].to_numpy()
        is_float = theirs.dtype.kind == "f"
        is_same = np.isclose(ours, theirs, _RELATIVE_ERROR, _ABSOLUTE_ERROR, True) if is_float else ours == theirs
        if len(wrong := np.flatnonzero(~is_same)):
            return f"{name} differs in {len(wrong):,} rows: row {wrong[0]} has {ours[wrong[0]]}, not {theirs[wrong[0]]}"
    return None


def difference(found: Any, expected: Any) -> str | None:  # noqa: ANN401
    """Describes the first difference between two answers, if there is one."""
    if isinstance(expected, pd.DataFrame):
        return _between_frames(found, expected)
    if isinstance(expected, list):
        found, expected = dict(enumerate(found)), dict(enumerate(expected))
    if isinstance(expected, Mapping) and found.keys() == expected.keys():
        return next((f"{key}: {how}" for key in expected if (how := difference(found[key], expected[key]))), None)
    is_close = isinstance(expected, float) and isclose(
        found, expected, rel_tol=_RELATIVE_ERROR, abs_tol=_ABSOLUTE_ERROR
    )
    return None if is_close or found == expected else f"{found}, not {expected}"


def _between_estimates(found: Mapping[str, Any], expected: Mapping[str, Any]) -> str | None:
    """Compares two samples, which each engine draws in its own order of the vertices."""
    widths = sum(each["high"] - each["low"] for each in (found, expected))
    is_near = abs(found["estimate"] - expected["estimate"]) <= widths
    return None if is_near else f"{found}, which is far from {expected}"


def _among_all(limit: int, found: pd.DataFrame, every_row: pd.DataFrame) -> str | None:
    """Accepts any rows of the whole listing, if there are as many as the limit."""
    among = len(found.drop_duplicates().merge(every_row)) if len(found) else 0
    wanted = min(limit, len(every_row))
    return None if among == len(found) == wanted else f"{among} of {len(found)} rows are right, not {wanted}"


def disagreement(case: Case, sample: Sample, engine: str, repeats: int) -> str | None:
    """Runs the case several times, since a race shows as an answer that moves."""
    unlimited = dict(case.keywords)
    compare: Callable[[Any, Any], str | None] = (
        _between_estimates if case.function == "estimate_triangles" else difference
    )
    # Both engines list cycles and cliques in one order, so their first ones are the same.
    if case.function not in ("list_cycles", "list_cliques") and (limit := unlimited.pop("limit", None)):
        compare = partial(_among_all, cast(int, limit))
    expected = answer_to(case._replace(keywords=unlimited), sample, "cpu")
    wrong = list(filter(None, (compare(answer_to(case, sample, engine), expected) for _ in range(repeats))))
    return f"{len(wrong)} of {repeats} runs differ from the cpu engine: {wrong[0]}" if wrong else None
