"""Motifs against those of times that are shuffled within blocks."""

from collections import Counter
from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from helpers import cli
from scipy.stats import chisquare

import trustkit

FEW = pd.DataFrame(
    [(1, 2, 1), (2, 3, 2), (3, 1, 4), (1, 2, 9), (2, 1, 10), (3, 2, 10), (1, 3, 16)], columns=["source", "target", "t"]
)
ASKED = {"time": "t", "window": 10, "strict_times": True}


def many(size=400):
    random = np.random.default_rng(0)
    return pd.DataFrame(dict(zip(FEW, random.integers([12, 12, size // 2], size=(size, 3)).T, strict=True)))


def test_every_order_within_the_blocks_is_as_likely(tmp_path):
    """The blocks start at 0 and at 10."""
    exact = Counter(
        tuple(trustkit.motif_census(FEW.assign(t=first + second), **ASKED).values())
        for first, second in product(permutations([1, 2, 4, 9]), set(permutations([10, 10, 16])))
    )
    frame = trustkit.significance(FEW, samples=720, keep_samples=tmp_path / "each.csv", **ASKED)
    drawn = Counter(map(tuple, pd.read_csv(tmp_path / "each.csv", index_col="sample").to_numpy().tolist()))
    assert drawn.keys() == exact.keys() and frame.attrs["blocks"] == 2
    assert chisquare([drawn[each] for each in exact], [10 * ways for ways in exact.values()]).pvalue > 0.001


def test_the_observed_and_the_reversed_counts_are_those_of_motifs():
    frame = trustkit.significance(events := many(), of="motifs", samples=2, **ASKED)
    assert dict(zip(frame["statistic"], frame["observed"], strict=True)) == trustkit.motif_census(events, **ASKED)
    assert frame.attrs["reversed"] == trustkit.motif_census(events.assign(t=-events["t"]), **ASKED)


def test_a_seed_gives_one_answer_on_every_engine(device_engine):
    expected = trustkit.significance(events := many(60), samples=3, engine="cpu", **ASKED)
    found = trustkit.significance(events[::-1], samples=3, engine=device_engine, **ASKED)
    assert found.equals(expected) and found.attrs == expected.attrs


def test_a_seed_gives_one_answer_wherever_it_runs(place, tmp_path):
    (events := many())[::-1].to_csv(path := tmp_path / "events.csv", index=False)
    expected = trustkit.significance(
        trustkit.load(events, time="t"), samples=9, threads=1, window=10, strict_times=True
    )
    assert trustkit.significance(path, samples=9, threads=3, engine="cpu", **ASKED, **place).equals(expected)
    assert not trustkit.significance(events, samples=9, seed=1, **ASKED).equals(expected)


def test_blocks_are_exact_in_any_unit():
    expected = trustkit.significance(events := many(), samples=3, block=25, **ASKED)
    dates = events.assign(t=pd.Timestamp("1969-12-31 23:59:52.5") + pd.to_timedelta(events["t"] * 100, "ms"))
    assert trustkit.significance(dates, samples=3, **ASKED | {"window": "1s", "block": "2500ms"}).equals(expected)
    assert [expected.attrs[name] for name in ("window", "block", "blocks")] == [10, 25, 8]
    assert trustkit.significance(dates, samples=2, **ASKED | {"window": "1s", "block": "1d"}).attrs["blocks"] == 1


@pytest.mark.parametrize(
    "events",
    [FEW.assign(t=range(0, 70, 10)), FEW.assign(t=[0, 0, 0, 10, 10, 20, 20]), FEW.assign(target=FEW["source"])],
)
def test_there_is_no_z_if_no_block_has_two_times(engine, events):
    with pytest.warns(trustkit.TrustkitWarning, match="no block of time has events at two different times"):
        assert trustkit.significance(events, samples=2, engine=engine, **ASKED)["z"].isna().all()


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"of": "motifs"}, "needs time"),
        ({"block": 5}, "needs time"),
        ({**ASKED, "of": "motifs,squares"}, "only motifs"),
        ({**ASKED, "rounds": 5}, "no edge is switched"),
        ({**ASKED, "block": "1h"}, "block.* is a number"),
    ],
)
def test_what_cannot_apply_is_refused(options, told):
    with pytest.raises(trustkit.UsageError, match=told):
        trustkit.significance(FEW, **options)


def test_blocks_of_no_length_shuffle_nothing_and_say_so():
    with pytest.warns(trustkit.TrustkitWarning, match="at two different times"):
        trustkit.significance(many(60), samples=2, block=0, **ASKED)


@pytest.mark.exhaustive
def test_the_command(tmp_path):
    asked = "payments:8 --time time --window 1h --block 1d --samples 5".split()
    assert len(cli("significance", *asked, "--plot", tmp_path / "z.svg").stdout.splitlines()) == 37
    assert "Against 5 shuffles of the times" in (tmp_path / "z.svg").read_text()
