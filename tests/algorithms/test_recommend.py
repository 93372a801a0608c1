"""Best matches, and similarity with directions, values and sides, against brute force in fractions."""

import csv
import io
import json
import math
import os
from collections import defaultdict
from fractions import Fraction
from itertools import combinations, product
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from helpers import PAW, as_text, cli, edge_lists, generated, rows
from hypothesis import given, settings
from hypothesis import strategies as st

import trustkit
from trustkit.algorithms import recommend
from trustkit.algorithms.measures import MEASURES, SUMS
from trustkit.engines.wedge_classes import BLOCK_SLOTS, WARP_SLOTS

WEIGHTED = [name for name in MEASURES if name not in SUMS]


class Lists:
    """Each vertex's heads, with their values."""

    def __init__(self, edges, directed=False):
        self.heads, self.tails = defaultdict(dict), defaultdict(set)
        for a, b, *value in edges:
            for tail, head in [(a, b), (b, a)][: 1 if directed else 2] if a != b else ():
                self.heads[tail][head] = Fraction(value[0]) if value else 1
                self.tails[head].add(tail)

    def exact(self, measure, u, v):
        """The score as a fraction. A cosine is squared, and a sum of logarithms rounded."""
        a, b = self.heads[u], self.heads[v]
        shared, sizes = a.keys() & b.keys(), [sum(each.values()) for each in (a, b)]
        squares = (sum(x * x for x in each.values()) for each in (a, b))
        if not (common := Fraction(sum(min(a[w], b[w]) for w in shared))):
            return 0
        return {
            "common": lambda: common,
            "jaccard": lambda: common / sum(max(a.get(w, 0), b.get(w, 0)) for w in a.keys() | b.keys()),
            "overlap": lambda: common / min(sizes),
            "sorensen": lambda: 2 * common / sum(sizes),
            "cosine": lambda: Fraction(sum(a[w] * b[w] for w in shared)) ** 2 / math.prod(squares),
            "adamic_adar": lambda: round(
                math.fsum(1 / math.log(len(self.tails[w])) for w in shared if len(self.tails[w]) > 1), 11
            ),
            "resource_allocation": lambda: sum(Fraction(1, len(self.tails[w])) for w in shared),
        }[measure]()

    def score(self, measure, u, v):
        return math.sqrt(self.exact(measure, u, v)) if measure == "cosine" else float(self.exact(measure, u, v))

    def best(self, measure="jaccard", top=10, min_score=0, include_edges=False, only=None):
        for u in sorted(only or list(self.heads)):
            reached = (
                {v for w in self.heads[u] for v in self.tails[w]}
                - {u}
                - (set() if include_edges else set(self.heads[u]))
            )
            ranked = sorted((-self.exact(measure, u, v), v) for v in reached)
            kept = [v for exact, v in ranked if exact and self.score(measure, u, v) >= min_score]
            yield from ((u, v, rank, self.score(measure, u, v)) for rank, v in enumerate(kept[:top], 1))


def assert_same(frame, expected):
    found, expected = rows(frame), list(expected)
    assert [row[:3] for row in found] == [row[:3] for row in expected]
    assert [row[3] for row in found] == pytest.approx([row[3] for row in expected], rel=1e-9)


def with_values(edges, directed):
    """Repeats agree. Some values are 0, and all are exact as floats."""
    return [(a, b, (3 * a + b if directed else a * b + a + b) % 7 / 4) for a, b in edges]


@pytest.mark.parametrize("measure", MEASURES)
@settings(max_examples=8)
@given(edge_lists(), st.sampled_from([1, 3, 40]), st.booleans(), st.booleans())
def test_small_graphs(engine, measure, edges, top, directed, include_edges):
    options = {"measure": measure, "top": top, "include_edges": include_edges}
    found = trustkit.recommend(edges, directed=directed, engine=engine, **options)
    assert_same(found, Lists(edges, directed).best(**options))


@pytest.mark.parametrize("measure", WEIGHTED)
@settings(max_examples=6)
@given(edge_lists(least=3), st.booleans())
def test_values(engine, measure, edges, directed):
    valued = with_values(edges, directed)
    found = trustkit.recommend(
        valued, source=0, target=1, weight=2, directed=directed, measure=measure, top=3, engine=engine
    )
    assert_same(found, Lists(valued, directed).best(measure, 3))


# Its vertices fall into every class of work, and some of them reach few enough to be walked twice.
SKEWED = [*generated("rmat:9").tolist(), *((1000 + 2 * k, 1001 + 2 * k) for k in range(12_000))]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"measure": "adamic_adar", "top": 32},
        {"measure": "overlap", "top": 33},
        {"measure": "common", "top": 64},
        {"measure": "cosine", "top": 65},
        {"measure": "resource_allocation", "top": 128},
        {"top": 129},
        {"measure": "common", "min_score": 5},
    ],
    ids=str,
)
def test_every_class_of_work(engine, monkeypatch, options):
    monkeypatch.setattr(recommend, "BATCH_ROWS", 2000)
    lists = Lists(SKEWED)
    ordered = sorted(
        (u for u in lists.heads if u < 1000), key=lambda u: sum(len(lists.heads[w]) for w in lists.heads[u])
    )
    only = [*ordered[::16], ordered[-1]]
    work = [sum(len(lists.heads[w]) for w in lists.heads[u]) for u in only]
    assert set(np.digitize(work, [WARP_SLOTS * 3 // 4, BLOCK_SLOTS * 3 // 4, 7000])) == {
        0,
        1,
        2,
        3,
    }
    expected = lists.best(**{"top": None if "min_score" in options else 10, **options}, only=only)
    assert_same(trustkit.recommend(SKEWED, only=only, engine=engine, **options), expected)


@pytest.mark.parametrize(("measure", "directed"), [*product(WEIGHTED, [False]), ("jaccard", True)])
def test_the_cpu_rules_out_whole_stretches_of_vertices(measure, directed):
    edges = generated("rmat:11").tolist()
    lists = Lists(edges, directed)
    by_degree = sorted(lists.heads, key=lambda u: len(lists.heads[u]))
    only = [*by_degree[::150], by_degree[-1]]
    assert len(lists.heads[only[-1]]) > 255 and len(by_degree) > 1000
    found = trustkit.recommend(edges, measure=measure, directed=directed, only=only, engine="cpu")
    assert_same(found, lists.best(measure, only=only))


@pytest.mark.parametrize("measure", ["jaccard", "cosine", "common", "resource_allocation"])
def test_a_hubs_list_is_cut(engine, measure):
    random = np.random.default_rng(0)
    edges = [*((600, k) for k in range(600)), *random.integers(600, size=(300, 2)).tolist()]
    only = list(range(0, 601, 12))
    found = trustkit.recommend(edges, measure=measure, top=4, only=only, engine=engine)
    assert_same(found, Lists(edges).best(measure, 4, only=only))


def test_a_million_leaves_and_more_common_neighbours_than_16_bits_count():
    leaves = np.arange(2, 1_000_002)
    found = trustkit.recommend((leaves * 0, leaves), top=2, engine="cpu")
    assert rows(found[:4]) == [(2, 3, 1, 1), (2, 4, 2, 1), (3, 2, 1, 1), (3, 4, 2, 1)] and len(found) == 2 * len(leaves)
    both = np.repeat([0, 1], 70_000), np.tile(leaves[:70_000], 2)
    assert rows(trustkit.recommend(both, measure="common", only=[0], engine="cpu")) == [(0, 1, 1, 70_000)]


@pytest.mark.parametrize(
    "options",
    [{"measure": "adamic_adar"}, {"weight": 2, "merge": "max"}, {"weight": 2, "merge": "max", "measure": "cosine"}],
    ids=str,
)
def test_sums_of_floats_are_the_same_everywhere(device_engine, place, options):
    random = np.random.default_rng(0)
    edges = np.column_stack([generated("rmat:6"), random.random(len(generated("rmat:6")))])
    edges = edges if "weight" in options else edges[:, :2]
    expected = rows(trustkit.recommend(edges, engine="cpu", threads=1, **options))
    assert rows(trustkit.recommend(random.permutation(edges), engine="cpu", threads=3, **place, **options)) == expected
    assert rows(trustkit.recommend(edges, engine=device_engine, **options)) == expected


def test_one_side_of_a_two_mode_graph(engine, write):
    ratings = [(user, item) for user, item in generated("rmat:5").tolist()]
    lists = Lists([(("user", user), item) for user, item in ratings])
    items, declared = {item for _, item in ratings}, write("% bip\n" + as_text(ratings))
    for graph, options in ((ratings, {"bipartite": True}), (declared, {})):
        options |= {"side": "right", "engine": engine}
        assert_same(trustkit.recommend(graph, top=3, **options), lists.best(top=3, only=items))
        projected = trustkit.recommend(graph, measure="common", min_score=2, only=[1, 2], **options)
        assert_same(projected, lists.best("common", None, 2, only=[1, 2]))
        scored = trustkit.similarity(graph, [(1, 2), (1, 999)], measures=["jaccard"], unknown="zero", **options)
        assert rows(scored) == [(1, 2, lists.exact("common", 1, 2), lists.score("jaccard", 1, 2)), (1, 999, 0, 0)]
    with pytest.raises(trustkit.UsageError, match="two-mode"):
        trustkit.recommend(ratings, side="left", engine=engine)
    with pytest.warns(trustkit.TrustkitWarning, match="no triangles.*recommend"):
        assert trustkit.count_triangles(ratings, bipartite=True, engine=engine) == 0


@pytest.mark.parametrize(("directed", "is_weighted"), [*product((False, True), repeat=2)])
@pytest.mark.parametrize("kind", ["edges", "few", "by first", "shuffled"])
def test_similarity_by_every_measure(engine, directed, is_weighted, kind):
    edges = generated("rmat:5").tolist()
    edges = with_values(edges, directed) if is_weighted else edges
    lists, measures = Lists(edges, directed), WEIGHTED if is_weighted else MEASURES
    pairs = list(product(sorted({end for edge in edges for end in edge[:2]}), repeat=2))
    pairs = {"edges": None, "few": pairs[::97], "by first": pairs, "shuffled": [(b, a) for a, b in pairs]}[kind]
    options = {"directed": directed, "weight": 2 if is_weighted else None, "engine": engine}
    found = trustkit.similarity(edges, pairs, measures=measures, **options)
    pairs = pairs or sorted((u, v) for u in lists.heads for v in lists.heads[u] if directed or u < v)
    assert list(found.columns) == ["source", "target", *measures] and [row[:2] for row in rows(found)] == pairs
    expected = [[lists.score(name, u, v) for name in measures] for u, v in pairs]
    np.testing.assert_allclose([row[2:] for row in rows(found)], expected, rtol=1e-9)


def test_a_pair_of_hubs_with_values(engine):
    edges = [(hub, leaf, 1 + hub) for hub in (0, 1) for leaf in range(2 + hub, 1500)]
    assert rows(trustkit.similarity(edges, [(0, 1)], weight=2, measures="common", engine=engine)) == [(0, 1, 1497)]


def test_resource_allocation_on_partitions(engine):
    graph = nx.karate_club_graph()
    found = trustkit.similarity(graph, measures=["resource_allocation"], partitions=2, engine=engine)
    expected = [score for *_, score in nx.resource_allocation_index(graph, [row[:2] for row in rows(found)])]
    assert [row[3] for row in rows(found)] == pytest.approx(expected)


def test_unknown_ids_and_listed_vertices(engine, place):
    options = {"unknown": "zero", "engine": engine}
    assert rows(trustkit.similarity(PAW, [(1, 4), (9, 1)], measures="common", **options)) == [(1, 4, 1), (9, 1, 0)]
    assert rows(trustkit.similarity(PAW, [(1, "x")], measures="common", **options)) == [("1", "x", 0)]
    assert rows(trustkit.vertex_triangles(PAW, only=[9, 1], **options)) == [(1, 2, 1, 1), (9, 0, 0, 0)]
    assert rows(trustkit.recommend(PAW, only=[9, 1], **options)) == [(1, 4, 1, 0.5)]
    with pytest.raises(trustkit.InputError, match=r'no vertex 9; unknown="zero"'):
        trustkit.recommend(PAW, only=[9], engine=engine)
    for listed in ({1, 2, 3, 4, 9}, np.array([9, 1, 2, 3, 4]), iter(range(1, 6))):
        assert trustkit.stats(PAW, vertex_file=listed, engine=engine, **place)["isolated_vertices"] == 1


@pytest.mark.parametrize(
    ("function", "options", "cause"),
    [
        ("similarity", {"measures": []}, "at least one"),
        ("similarity", {"measures": ["adamic_adar"], "weight": 2}, "adamic_adar. does not go with weight"),
        ("similarity", {"directed": True, "partitions": 2}, "whole graph"),
        ("similarity", {"side": "left"}, "side needs pairs"),
        ("recommend", {"unknown": "zero"}, "unknown needs only"),
        ("recommend", {"min_score": math.nan}, "finite"),
        ("recommend", {"weight": 2}, "positive"),
    ],
)
def test_refusals(function, options, cause):
    with pytest.raises(trustkit.TrustkitError, match=cause):
        getattr(trustkit, function)([(*edge, -1) for edge in PAW], **options)


def test_long_work_is_announced(monkeypatch):
    monkeypatch.setattr(recommend, "LONG_WORK", 100)
    with pytest.warns(trustkit.TrustkitWarning, match=r"adds up 810 paths.*only=.*9 neighbours"):
        trustkit.recommend(list(combinations(range(10), 2)), threads=1, engine="cpu")


def test_the_command(write):
    edges = [(f"v{a}", f"v{b}") for a, b in generated("rmat:5").tolist()]
    header, *found = csv.reader(io.StringIO(cli("recommend", path := write(as_text(edges)), "--top", 2).stdout))
    assert header == ["vertex", "candidate", "rank", "score"]
    assert [(a, b, int(rank), float(score)) for a, b, rank, score in found] == list(Lists(edges).best(top=2))
    assert (
        json.loads(cli("recommend", path, "--min-score", 2, "--json", "-o", path.with_name("o.csv")).stdout)["rows"]
        == 0
    )


@pytest.mark.exhaustive
def test_published_sums():
    if not (table := Path(os.environ.get("TRUSTKIT_TEST_GRAPHS", "nowhere"), "patterns.tsv")).exists():
        pytest.skip("TRUSTKIT_TEST_GRAPHS names no folder with patterns.tsv")
    for row in csv.DictReader(table.read_text().splitlines(), delimiter="\t"):
        found = trustkit.recommend(table.with_name(row["file"]), include_edges=True, engine="cpu")
        assert found["score"].sum() == pytest.approx(float(row["top10_jaccard_sum"]), abs=0.02)
