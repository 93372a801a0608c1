"""The estimate's interval, over many seeds."""

import numpy as np
import pytest
from helpers import generated, scipy_triangles

import trustkit
from trustkit.algorithms import estimate


@pytest.fixture
def always_sample(monkeypatch):
    monkeypatch.setattr(estimate, "WEDGES_PER_SAMPLE", 1)


def nearly_bipartite():
    """One wedge in some 300 is closed."""
    random = np.random.default_rng(5)
    across = random.integers(600, size=(60_000, 2)) + np.array([0, 600])
    return np.concatenate([across, random.integers(600, size=(400, 2))])


@pytest.mark.parametrize(
    ("edges", "error"), [(generated("rmat:12"), 0.03), (nearly_bipartite(), 0.2)], ids=["skewed", "sparse"]
)
@pytest.mark.slow
def test_coverage(always_sample, edges, error):
    graph, exact = trustkit.load(edges, engine="cpu"), scipy_triangles(edges)
    found = [trustkit.estimate_triangles(graph, error=error, confidence=0.9, seed=seed) for seed in range(300)]
    assert not any(each["exact"] for each in found)
    assert 0.86 <= np.mean([each["low"] <= exact <= each["high"] for each in found]) <= 0.96
    assert all(
        max(each["high"] - each["estimate"], each["estimate"] - each["low"]) <= error * each["estimate"] + 2
        for each in found
    )
    assert np.mean([each["estimate"] for each in found]) == pytest.approx(exact, rel=error / 8)


def test_it_is_seeded_and_right_on_every_engine(always_sample, engine):
    first, again, other = (
        trustkit.estimate_triangles("rmat:10", error=0.05, seed=seed, engine=engine) for seed in (1, 1, 2)
    )
    assert first == again and first["estimate"] != other["estimate"]
    assert first["estimate"] == pytest.approx(scipy_triangles(generated("rmat:10")), rel=0.06)


@pytest.mark.parametrize("spec", ["random:13", "grid3d:20"])
def test_graphs_with_few_triangles_are_counted(spec):
    found = trustkit.estimate_triangles(spec)
    assert found["exact"]
    assert found["low"] == found["estimate"] == found["high"] == scipy_triangles(generated(spec))


@pytest.mark.parametrize("options", [{"error": 0}, {"error": float("nan")}, {"confidence": 95}, {"seed": -1}])
def test_bad_requests(options):
    with pytest.raises(trustkit.UsageError):
        trustkit.estimate_triangles("rmat:4", **options)
