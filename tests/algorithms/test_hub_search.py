"""Beside hubs, the work of recommend follows the size of its answer, and the answer is the same to the last bit."""

import numpy as np
import pytest
from helpers import PAW, rows
from test_recommend import WEIGHTED, Lists, assert_same

import trustkit
from trustkit.algorithms import hub_search, matching
from trustkit.algorithms.measures import MEASURES


@pytest.fixture
def work(monkeypatch):
    """The steps of all searches, and the wedges that were added up."""
    done = {"steps": 0, "wedges": 0}

    def count(kernel, side, name, work_of):
        def counted(*given):
            result = run(*given)
            done[name] += int(work_of(given).sum())
            return result

        run = getattr(kernel, side)
        monkeypatch.setattr(kernel, side, counted)

    for side in "cpu", "gpu":
        count(hub_search.SEARCH, side, "steps", lambda given: given[5])
        count(matching.BEST_MATCHES, side, "wedges", lambda given: given[2].work)
    return done


def beside_hubs(leaves, hubs, share=1.0, others=0, values=None):
    """Each leaf has each hub with this chance, and the leaves have so many edges among themselves."""
    random = np.random.default_rng(0)
    spokes = np.argwhere(random.random((hubs, leaves)) < share) + np.array([leaves, 0])
    edges = np.concatenate([spokes, np.unique(np.sort(random.integers(leaves, size=(others, 2))), axis=0)])
    drawn = {"stars": random.integers(1, 6, len(edges)), "real": random.random(len(edges))}
    drawn["wild"] = 10.0 ** random.integers(-40, 40, len(edges)) * random.integers(0, 4, len(edges))
    return np.column_stack([edges, drawn[values]]) if values else edges


SHAPES = {
    "two hubs": ({"hubs": 2}, {}),
    "three hubs that overlap": ({"hubs": 3, "share": 0.7, "others": 2000}, {"measure": "adamic_adar"}),
    "one hub with values": ({"hubs": 1, "values": "real"}, {"weight": 2}),
    "one hub with values, by cosine": ({"hubs": 1, "values": "stars"}, {"weight": 2, "measure": "cosine"}),
    "two hubs with values": ({"hubs": 2, "values": "real"}, {"weight": 2}),
    "only a minimum": ({"hubs": 2, "values": "real"}, {"weight": 2, "top": None, "min_score": 0.997}),
}


@pytest.mark.parametrize(("shape", "options"), SHAPES.values(), ids=SHAPES)
def test_the_work_for_a_leaf_is_far_below_the_hubs_degree(monkeypatch, work, shape, options):
    monkeypatch.setattr(hub_search, "WEDGES_PER_ENTRY", 0)
    leaves, only = 100_000, range(0, 100_000, 250)
    edges = beside_hubs(leaves, **shape)
    only = np.intersect1d(only, edges[:, 1])
    found = trustkit.recommend(edges, only=only, engine="cpu", **{"top": 10, **options})
    assert len(found) > len(only) and work["steps"] + work["wedges"] < len(only) * leaves / 10


CASES = [
    *((None, {"measure": name}) for name in MEASURES),
    *((values, {"measure": name}) for name in WEIGHTED for values in ("stars", "real", "wild")),
    (None, {"directed": True, "include_edges": True}),
    ("stars", {"directed": True}),
    (None, {"top": None, "min_score": 0.75}),
    (None, {"top": None, "min_score": 0.3}),
    ("stars", {"min_common": 3}),
    (None, {"min_common": 3}),
]


@pytest.mark.parametrize(
    ("values", "options"),
    [pytest.param(*case, marks=[pytest.mark.exhaustive] * (at % 2)) for at, case in enumerate(CASES)],
    ids=str,
)
def test_a_search_gives_what_adding_up_does(engine, monkeypatch, work, values, options):
    edges = beside_hubs(200 if engine == "cpu" else 90, 3, 0.8, 30, values)
    edges[:, :2] = edges[:, 1::-1].copy()  # With directions, the arcs go to the hubs.
    options = {"top": 4, **options, **({"weight": 2} if values else {})}
    expected = rows(trustkit.recommend(edges, engine="cpu", **options))
    assert not work["steps"]
    for name, value in {"HUB_LENGTH": 40, "WEDGES_PER_ENTRY": 0, "WEDGES_PER_STEP": 0.02}.items():
        monkeypatch.setattr(hub_search, name, value)
    assert rows(trustkit.recommend(edges, engine=engine, **options)) == expected
    assert work["steps"]


def test_against_brute_force(engine, place, monkeypatch, work):
    monkeypatch.setattr(hub_search, "WEDGES_PER_ENTRY", 0)
    edges, only = beside_hubs(3000, 3, 0.9, 300), [*range(0, 3000, 400), 3001]
    trustkit.recommend(PAW, top=3, engine=engine, **place)  # A device's first use adds a self-test's work.
    work.update(steps=0, wedges=0)
    found = trustkit.recommend(edges, top=3, only=only, engine=engine, **place)
    assert_same(found, Lists(edges.tolist()).best(top=3, only=only))
    assert work["steps"] and work["wedges"] < 10_000  # Only the hub's own lists were added up.
