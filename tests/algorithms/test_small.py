"""The short way to a run on a few rows gives what the usual way does."""

import numpy as np
import pytest

from trustkit.algorithms.structure import Structure
from trustkit.api.calls import answer_of
from trustkit.run.small import small_run

CASES = {
    "repeats and loops": (np.random.default_rng(0).integers(9, size=(2, 40)), 9),
    "isolated vertices": (np.array([[5, 2, 7, 2], [2, 7, 5, 3]]), 11),
    "only loops": (np.array([[0, 2], [0, 2]]), 4),
}


@pytest.mark.parametrize(("ends", "vertices"), CASES.values(), ids=CASES)
def test_a_small_run_gives_the_usual_columns(ends, vertices):
    names = {"add": ["degree", "clustering", "core", "cycles5", "orbits"], "edges": ["triangles", "cycles4"]}
    structure, options = Structure.request(names | {"order": "input", "engine": "cpu"})
    found = structure.for_python(structure.compute(small_run(ends, vertices, options)))
    np.testing.assert_equal(found, answer_of(structure, {"edge_index": ends, "num_nodes": vertices}, options))
