"""Sums of floats are right to rounding at any mix of scales, and do not depend on how the work is shared out."""

import math
from collections import defaultdict
from itertools import product

import networkx as nx
import numpy as np
import pytest
from helpers import generated, rows, simple_graph

import trustkit
from trustkit.algorithms import similarity
from trustkit.engines.wedge_classes import BLOCK_SLOTS, WARP_SLOTS

RATIOS = ["jaccard", "overlap", "sorensen", "cosine"]
SPREADS = {
    "cents": lambda random, size: np.round(random.lognormal(2, 2, size), 2) + 0.01,
    "whales": lambda random, size: random.random(size) * random.choice([0.01, 1e18], size, p=[0.9, 0.1]),
    "all scales": lambda random, size: 10 ** random.uniform(-99, 99, size) * (random.random(size) > 0.05),
}


def valued(edges, spread):
    edges = list(simple_graph(edges).edges)
    values = SPREADS[spread](np.random.default_rng(0), len(edges)).tolist()
    return [(a, b, value) for (a, b), value in zip(edges, values, strict=True)]


def lists_of(edges):
    lists = defaultdict(dict)
    for a, b, value in edges:
        lists[a][b] = lists[b][a] = value
    return lists


def score(measure, a, b):
    shared = a.keys() & b.keys()
    if not (common := math.fsum(min(a[w], b[w]) for w in shared)) or measure == "common":
        return common
    return {
        "jaccard": common / math.fsum(max(a.get(w, 0), b.get(w, 0)) for w in a.keys() | b.keys()),
        "overlap": common / min(math.fsum(a.values()), math.fsum(b.values())),
        "sorensen": 2 * common / math.fsum([*a.values(), *b.values()]),
        "cosine": math.fsum(a[w] * b[w] for w in shared) / math.hypot(*a.values()) / math.hypot(*b.values()),
    }[measure]


def near(expected):
    return pytest.approx(expected, rel=2e-15, abs=1e-300)


@pytest.mark.parametrize("spread", SPREADS)
@pytest.mark.parametrize("step", [1, 29], ids=["looked up", "searched"])
def test_a_pair_has_one_score_from_both_ends(engine, spread, step):
    lists = lists_of(edges := valued(generated("rmat:5"), spread))
    pairs = list(product(lists, repeat=2))[::step]
    pairs += [(b, a) for a, b in pairs]
    found = trustkit.similarity(edges, pairs, weight=2, measures=RATIOS, engine=engine)
    there, back = np.split(np.array([row[2:] for row in rows(found)]), 2)
    assert (there == back).all() and there[:, 1:].max() <= 1
    for measure, column in zip(["common", *RATIOS], there.T, strict=True):
        assert column.tolist() == near([score(measure, lists[a], lists[b]) for a, b in pairs[: len(there)]])


@pytest.mark.parametrize(("spread", "measure"), [*product(SPREADS, ["common", "cosine"]), ("whales", "jaccard")])
def test_matches_in_every_class_of_work(engine, spread, measure):
    """The many small components put the others' cells beyond a GPU's shared memory."""
    edges = valued([*generated("rmat:7").tolist(), *((1000 + 2 * k, 1001 + 2 * k) for k in range(4000))], spread)
    lists = lists_of(edges)
    work = {u: sum(len(lists[w]) for w in lists[u]) for u in lists if u < 1000}
    only = sorted(work, key=work.get)[::6]
    assert set(np.digitize([work[u] for u in only], [WARP_SLOTS * 3 // 4, BLOCK_SLOTS * 3 // 16])) == {
        0,
        1,
        2,
    }
    options = {"weight": 2, "measure": measure, "only": only, "min_score": 0, "include_edges": True}
    found = rows(trustkit.recommend(edges, engine=engine, **options))
    expected = {
        (u, v): each for u in only for v in work if u != v and (each := score(measure, lists[u], lists[v])) > 1e-300
    }
    assert {(u, v): each for u, v, _, each in found if each > 1e-300} == near(expected)
    assert found == rows(trustkit.recommend(edges, engine="cpu", threads=3, **options))
    assert [row for row in found if row[2] <= 3] == rows(trustkit.recommend(edges, engine=engine, top=3, **options))


def test_a_long_sum_is_rounded_once(engine):
    values = np.random.default_rng(0).random(3000).tolist()
    edges = [(hub, leaf, value) for hub in (0, 1) for leaf, value in enumerate(values, 2)] + [(0, 9999, 1e90)]
    found = trustkit.similarity(edges, [(0, 1), (1, 0)], weight=2, measures="overlap", engine=engine)
    assert [row[2:] for row in rows(found)] == [(math.fsum(values), 1)] * 2


@pytest.mark.parametrize(
    ("measure", "least", "ann", "bo"),
    [
        ("common", 4.99, [4.99, 950], [4.99, 0]),
        ("common", 0.8, [0.1, 0.7], [0.1, 0.7]),
        ("overlap", 1, [0.3, 1e18], [0.3, 0]),
        ("jaccard", 1, [0.1, 1e-20, 3e7], [0.1, 1e-20, 3e7]),
        ("cosine", 1, [0.1, 0.2, 0.7], [0.3, 0.6, 2.1]),
    ],
)
def test_a_score_that_equals_the_minimum_is_kept(engine, measure, least, ann, bo):
    edges = [(user, 2 + item, value) for user, bought in enumerate((ann, bo)) for item, value in enumerate(bought)]
    found = trustkit.recommend(edges, weight=2, measure=measure, min_score=least, only=[0, 1], engine=engine)
    assert rows(found) == [(0, 1, 1, near(least)), (1, 0, 1, rows(found)[0][3])]


def test_the_cosine_of_parallel_lists_never_passes_one(engine):
    random = np.random.default_rng(0)
    edges = [(u, 100 + w, u * value) for w, value in enumerate(random.random(5)) for u in range(1, 30)]
    matches = trustkit.recommend(edges, weight=2, measure="cosine", top=30, engine=engine)
    pairs = trustkit.similarity(edges, [row[:2] for row in rows(matches)], weight=2, measures="cosine", engine=engine)
    assert all(1 - 1e-15 < row[3] <= 1 for row in rows(matches) + rows(pairs))


@pytest.mark.parametrize("bits", [similarity._LEAST_BITS, 62], ids=["one pass", "two"])
@pytest.mark.parametrize("measure", ["adamic_adar", "resource_allocation"])
def test_sums_of_rarities_are_the_same_everywhere(engine, method, monkeypatch, measure, bits):
    monkeypatch.setattr(similarity, "_LEAST_BITS", bits)
    graph = simple_graph(edges := generated("rmat:6"))
    found = rows(trustkit.similarity(edges, measures=measure, engine=engine, method=method))
    expected = [each for *_, each in getattr(nx, f"{measure}_index")(graph, [row[:2] for row in found])]
    assert [row[3] for row in found] == pytest.approx(expected, rel=1e-14, abs=0)
    assert found == rows(trustkit.similarity(edges[::-1], measures=measure, engine="cpu", partitions=2))
    few = trustkit.similarity(edges, [row[:2] for row in found[:9]], measures=measure, engine=engine)
    assert [row[3] for row in rows(few)] == pytest.approx(expected[:9], rel=1e-14, abs=0)


def test_a_hub_keeps_the_digits_of_its_own_small_rarity():
    leaves = np.arange(2, 100_002)
    edges = np.r_[[[2, 3]], np.column_stack([np.repeat([0, 1], len(leaves)), np.tile(leaves, 2)])]
    found = trustkit.similarity(edges, measures="resource_allocation", engine="cpu")
    assert rows(found.tail(1)) == [(2, 3, 2, near(2e-5))]


@pytest.mark.parametrize(
    ("function", "options"),
    [
        ("similarity", {}),
        ("similarity", {"weight": "w"}),
        ("vertex_triangles", {"weight": "w", "add": "strength"}),
        ("vertex_triangles", {"weight": "w", "directed": True, "partitions": 2}),
        ("vertex_triangles", {"weight": "w", "formula": "barrat"}),
    ],
    ids=str,
)
@pytest.mark.parametrize("spec", ["rmat:13", "cliques:12"])
def test_threads_change_no_digit(spec, method, function, options):
    sources, targets = generated(spec).T
    edges = {"source": sources, "target": targets, "w": np.random.default_rng(0).lognormal(0, 3, len(sources))}
    options |= {"merge": "sum"} if "weight" in options else {}
    options = options if function == "similarity" and options else options | {"method": method}
    first, *others = (getattr(trustkit, function)(edges, engine="cpu", threads=n, **options) for n in (1, 2, 7))
    assert all(map(first.equals, others))
