"""Items for a user, matches that need common neighbours, and values that are added as levels."""

import random
from collections import defaultdict
from fractions import Fraction
from math import log, sqrt

import helpers
import numpy as np
import pandas as pd
import pytest

import trustkit
from trustkit.algorithms import recommend

STARS = [0.5, 1, 2.5, 4, 5]


def ratings(seed, users=24, items=18, values=STARS, share=0.3):
    draw = random.Random(seed)
    pairs = [(user, item) for user in range(users) for item in range(items) if draw.random() < share / (1 + item / 9)]
    return [(user, item, draw.choice(values)) for user, item in pairs]


def lists_of(rows, is_weighted=False):
    lists = defaultdict(dict)
    for owner, other, value in rows:
        lists[owner][other] = Fraction(value if is_weighted else 1)
    return lists


def turned(rows):
    return [(item, user, value) for user, item, value in rows]


def likeness(a, b, measure, others):
    shared = a.keys() & b.keys()
    common = sum(min(a[each], b[each]) for each in shared)
    if measure == "cosine":
        product = sum(a[each] * b[each] for each in shared)
        return product and sqrt(product**2 / sum(x * x for x in a.values()) / sum(x * x for x in b.values()))
    if measure == "adamic_adar":
        return sum(1 / log(len(others[each])) for each in shared)
    return common if measure == "common" else common and common / (sum(a.values()) + sum(b.values()) - common)


def best(scores, top):
    return sorted(((key, float(score)) for key, score in scores if score), key=lambda x: (-round(x[1], 9), x[0]))[:top]


def matches(own, others, measure, top, min_common=1, include=lambda a, b: True):
    return {
        a: best(
            (
                (b, likeness(own[a], own[b], measure, others))
                for b in own
                if a != b and len(own[a].keys() & own[b].keys()) >= min_common and include(a, b)
            ),
            top,
        )
        for a in own
    }


def across(rows, measure="jaccard", top=10, neighbours=100, min_common=1, weight=None, include_edges=False):
    users = lists_of(rows, weight)
    alike, found = matches(lists_of(turned(rows), weight), users, measure, neighbours, min_common), {}
    for user, own in users.items():
        scores = defaultdict(float)
        for item, value in own.items():
            for other, score in alike[item]:
                scores[other] += value * score * (include_edges or other not in own)
        found[user] = best(scores.items(), top)
    return found


def assert_rows(frame, expected):
    wanted = [(key, b, rank, score) for key in sorted(expected) for rank, (b, score) in enumerate(expected[key], 1)]
    found = helpers.rows(frame)
    assert wanted and [row[:3] for row in found] == [row[:3] for row in wanted]
    assert [row[3] for row in found] == pytest.approx([row[3] for row in wanted], rel=1e-10)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"measure": "common", "neighbours": 3, "include_edges": True},
        {"measure": "adamic_adar", "neighbours": 4, "min_common": 2},
        {"measure": "cosine", "weight": 2, "neighbours": 5, "top": 3},
        {"weight": 2, "min_common": 2},
    ],
    ids=str,
)
def test_items_for_each_user(keywords, engine):
    rows = ratings(1)
    keywords = {"neighbours": 18, **keywords}
    found = trustkit.recommend(rows, bipartite=True, side="left", across=True, engine=engine, **keywords)
    assert_rows(found, across(rows, **keywords))


def test_users_for_an_item_under_names_of_two_kinds():
    rows = [(f"user{user}", item, value) for user, item, value in ratings(2, users=130, items=9, values=[0.1, 3.7, 0])]
    frame = pd.DataFrame(rows, columns=["user", "item", "stars"])
    asked = {"source": "user", "target": "item", "weight": "stars", "keep_zeros": True, "top": 200}
    found = trustkit.recommend(frame, bipartite=True, side="right", across=True, **asked)
    assert_rows(found, across(turned(rows), weight=2, top=200))


def test_some_users_and_a_least_score():
    expected = across(rows := ratings(3))
    found = trustkit.recommend(rows, bipartite=True, side="left", across=True, only=[5, 2], top=10, min_score=0.3)
    assert_rows(found, {user: [each for each in expected[user] if each[1] >= 0.3] for user in (2, 5)})


def test_every_place_gives_the_same_items(place):
    found = trustkit.recommend(rows := ratings(4), bipartite=True, side="left", across=True, weight=2, **place)
    assert_rows(found, across(rows, weight=2))


def test_no_two_items_are_alike(engine):
    assert not len(trustkit.recommend([(1, 1), (2, 2)], bipartite=True, side="left", across=True, engine=engine))


def test_what_across_refuses():
    for keywords, message in [({"across": True}, "across.* needs side"), ({"neighbours": 5}, "needs across")]:
        with pytest.raises(trustkit.UsageError, match=message):
            trustkit.recommend(ratings(1), bipartite=True, **keywords)
    with pytest.raises(trustkit.InputError, match="nearer to 1"):
        trustkit.recommend(ratings(1, values=[1e-40]), bipartite=True, side="left", across=True, weight=2)


def test_the_kept_matches_take_room_by_their_number():
    asked = {"bipartite": True, "side": "left", "across": True, "engine": "cpu"}
    few = [row[:2] for row in ratings(0)]
    assert trustkit.recommend(few, neighbours=2**31 - 1, **asked).equals(trustkit.recommend(few, **asked))
    all_alike = [(0, item) for item in range(4000)] + [(1, 0)]
    assert len(trustkit.recommend(all_alike, neighbours=4000, only=[1], memory_limit="300MB", **asked)) == 10
    with pytest.raises(trustkit.CapacityError, match="keeping so many neighbours"):
        trustkit.recommend(all_alike, neighbours=4000, memory_limit="300MB", **asked)


def with_hubs(hubs):
    draw = random.Random(hubs)
    edges = {(hub, leaf) for hub in range(hubs) for leaf in range(hubs, 150)}
    edges |= {tuple(sorted(draw.sample(range(hubs, 150), 2))) for _ in range(130)}
    return [(*edge, draw.choice(STARS)) for edge in sorted(edges)]


@pytest.mark.parametrize(("measure", "weight"), [("jaccard", None), ("adamic_adar", None), ("cosine", 2)])
@pytest.mark.parametrize("hubs", [1, 2])
def test_a_match_needs_common_neighbours_beside_hubs(measure, weight, hubs, engine):
    lists = lists_of((rows := with_hubs(hubs)) + turned(rows), weight)
    asked = {"measure": measure, "weight": weight, "top": 2, "min_common": hubs + 1, "only": range(100, 130)}
    some = {a: lists[a] for a in range(100, 130)}
    expected = matches(lists, lists, measure, 2, hubs + 1, lambda a, b: a in some and b not in lists[a])
    assert_rows(trustkit.recommend(rows, engine=engine, **asked), expected)


@pytest.mark.parametrize("measure", ["cosine", "jaccard", "overlap", "common"])
@pytest.mark.parametrize("directed", [False, True])
def test_levels_change_no_digit(measure, directed, monkeypatch):
    rows = [row for row in ratings(5, 60, 60, [0, 0.25, 3, 63.75], 0.2) if row[0] < row[1]]
    asked = {"weight": 2, "keep_zeros": True, "measure": measure, "directed": directed, "engine": "cpu", "top": 40}
    made, levels_of = [], recommend.levels_of
    monkeypatch.setattr(recommend, "levels_of", lambda *given: made.append(levels_of(*given)) or made[0])
    found = trustkit.recommend(rows, **asked)
    monkeypatch.setattr(recommend, "levels_of", lambda *_: None)
    assert made[0] and len(found) and found.equals(trustkit.recommend(rows, **asked))


def test_sums_of_levels_past_32_bits():
    middles = np.arange(2, 70_002)
    rows = np.repeat([0, 1], len(middles)), np.tile(middles, 2), np.full(2 * len(middles), 255.0)
    rows[2][0] = 254
    found = trustkit.recommend(rows, weight=2, measure="cosine", only=[0], engine="cpu")
    assert found["score"].tolist() == pytest.approx([1])
