"""The contenders for events. Ours make whole calls from a frame, and a peer's loading is charged to its build."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from trustkit.bench.contenders import Answer, Contender, Problem, Steps, synchronize_gpu

if TYPE_CHECKING:
    import pandas as pd

    from trustkit.engines import EngineName

_Work = Callable[..., Answer]
_LONGEST_CYCLE, _SNAP_BATCH = 6, 128
_SNAP_PATTERNS = "fan", "degree", "scatter-gather", "temp-cycle", "lc-cycle"


def _frame(problem: Problem) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame({"source": problem.sources, "target": problem.targets, "time": problem.times})


def _trustkit(engine: EngineName, work: _Work, problem: Problem) -> Steps:
    options = {"time": "time", "window": problem.window, "engine": engine, "threads": problem.threads}
    steps = Steps(partial(_frame, problem), lambda frame: work(frame, **options))
    return Steps(steps.build, steps.count, synchronize_gpu) if engine == "gpu" else steps


def _ours(work: _Work) -> tuple[Contender, ...]:
    engines: tuple[EngineName, ...] = "gpu", "cpu"
    return tuple(
        Contender(f"trustkit {each}", "trustkit", partial(_trustkit, each, work), needs_gpu=each == "gpu")
        for each in engines
    )


def _weighted_motifs(counts: Iterable[int]) -> int:
    """Weighs each count by its rank, since the peer has the motifs in another order."""
    return sum(number * count for number, count in enumerate(sorted(counts), 1))


def _motifs(frame: pd.DataFrame, **options: Any) -> Answer:  # noqa: ANN401
    import trustkit

    return _weighted_motifs(trustkit.motif_census(frame, **options).values())


def _raphtory_motifs(problem: Problem) -> Steps:
    import raphtory

    def build() -> object:
        graph = raphtory.Graph()
        graph.load_edges(_frame(problem).astype({"source": "uint64", "target": "uint64"}), "time", "source", "target")
        return graph

    def count(graph: object) -> Answer:
        counts = raphtory.algorithms.global_temporal_three_node_motif(graph, problem.window, problem.threads)
        # It gives the motifs of one pair twice, once from each end.
        return _weighted_motifs([*counts[:28], *counts[32:]])

    return Steps(build, count)


def _features(add: list[str], frame: pd.DataFrame, **options: Any) -> Answer:  # noqa: ANN401
    import trustkit

    return len(trustkit.event_features(frame, add=add, **options))


def _snap_features(settings: Mapping[str, object], problem: Problem) -> Steps:
    from snapml import GraphFeaturePreprocessor

    def build() -> np.ndarray:
        return np.column_stack(
            [np.arange(len(problem.sources)), problem.sources, problem.targets, problem.times]
        ).astype(float)

    def count(rows: np.ndarray) -> Answer:
        preprocessor, features = GraphFeaturePreprocessor(), ("vertex_stats", *_SNAP_PATTERNS)
        windows = {f"{name}_tw": problem.window for name in features} | {"time_window": problem.window}
        preprocessor.set_params(
            {"num_threads": problem.threads, **dict.fromkeys(features, False), **windows, **settings}
        )
        return sum(len(preprocessor.transform(rows[at : at + _SNAP_BATCH])) for at in range(0, len(rows), _SNAP_BATCH))

    return Steps(build, count)


def _snap(settings: Mapping[str, object]) -> Contender:
    remark = f"in batches of {_SNAP_BATCH}, which its features see whole, so only the number of rows is compared"
    return Contender("Snap ML", "snapml", partial(_snap_features, settings), "snapml", remark=remark)


MOTIFS = *_ours(_motifs), Contender("Raphtory", "raphtory", _raphtory_motifs, "raphtory")
CYCLES = (
    *_ours(partial(_features, ["closed"], max_length=_LONGEST_CYCLE)),
    _snap({"temp-cycle": True, "temp-cycle_bins": list(range(2, _LONGEST_CYCLE + 1))}),
)
FANS = (
    *_ours(partial(_features, ["fans", "activity"])),
    _snap({"vertex_stats": True, "vertex_stats_cols": [], "vertex_stats_feats": [0, 1]}),
)
