"""The contenders of the libraries that do only one of the analytics, or two. Each imports its own."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from trustkit.bench import totals
from trustkit.bench.contenders import LONGEST_IN_TIME, MATCHES, SNAP_BATCH, Answer, Problem, Steps

_FGLT_COLUMNS = (*range(1, 9), 12, 9, 10, 11, 13, 14, 15)  # pyfglt puts the cycle after the paws.
_SNAP_FEATURES = "vertex_stats", "fan", "degree", "scatter-gather", "temp-cycle", "lc-cycle"


def recommend(problem: Problem) -> Steps:
    """Asks for one more, since similaripy counts each vertex among its own best."""
    import scipy.sparse
    import similaripy

    def total(found: scipy.sparse.csr_array) -> int:
        # Each row's best is a 1, which is its own or that of a twin.
        return totals.steps_in(found.data) - int(np.count_nonzero(np.diff(found.indptr))) * totals.steps_in(1)

    options = {"k": MATCHES + 1, "verbose": False, "format_output": "csr", "num_threads": problem.threads}
    build = partial(problem.symmetric_matrix, np.float32)
    return Steps(build, lambda matrix: partial(total, similaripy.jaccard(matrix, **options)))


def orbits(problem: Problem) -> Steps:
    from pyfglt import fglt
    from scipy.sparse import csc_matrix

    def answer(matrix: csc_matrix) -> Answer:
        found = fglt.compute(matrix).to_numpy()
        return lambda: totals.weighted(sum(found[:, at].tolist()) for at in _FGLT_COLUMNS)

    return Steps(lambda: csc_matrix(problem.symmetric_matrix(np.float64)), answer)


def motifs(problem: Problem) -> Steps:
    import raphtory

    def build() -> object:
        graph = raphtory.Graph()
        graph.load_edges(problem.events().astype({"source": "uint64", "target": "uint64"}), "time", "source", "target")
        return graph

    def count(graph: object) -> Answer:
        counts = raphtory.algorithms.global_temporal_three_node_motif(graph, problem.window, problem.threads)
        # It gives the motifs of one pair twice, once from each end.
        return totals.weighted(sorted([*counts[:28], *counts[32:]]))

    return Steps(build, count)


def _snap_features(chosen: Mapping[str, object], problem: Problem) -> Steps:
    from snapml import GraphFeaturePreprocessor

    windows = {f"{name}_tw": problem.window for name in _SNAP_FEATURES} | {"time_window": problem.window}
    settings = {"num_threads": problem.threads, **dict.fromkeys(_SNAP_FEATURES, False), **windows, **chosen}

    def build() -> np.ndarray:
        columns = np.arange(len(problem.sources)), problem.sources, problem.targets, problem.times
        return np.column_stack(columns).astype(float)

    def count(rows: np.ndarray) -> Answer:
        (preprocessor := GraphFeaturePreprocessor()).set_params(settings)
        return sum(len(preprocessor.transform(rows[at : at + SNAP_BATCH])) for at in range(0, len(rows), SNAP_BATCH))

    return Steps(build, count)


closed = partial(_snap_features, {"temp-cycle": True, "temp-cycle_bins": list(range(2, LONGEST_IN_TIME + 1))})
fans = partial(_snap_features, {"vertex_stats": True, "vertex_stats_cols": [], "vertex_stats_feats": [0, 1]})
