"""Totals by group are put together on the device."""

import numpy as np
import pytest
from helpers import rows

import trustkit
from trustkit.algorithms.by_group import ByGroup

RANDOM = np.random.default_rng(0)
EDGES, GROUPS = RANDOM.integers(300, size=(3000, 2)), RANDOM.integers(3, size=3000)


@pytest.mark.parametrize("function", [trustkit.grouped_stats, trustkit.grouped_squares])
def test_only_a_number_for_each_group_leaves_the_device(ledger, monkeypatch, function):
    before, start = [], ByGroup.__init__
    monkeypatch.setattr(ByGroup, "__init__", lambda *given: before.append(ledger.downloaded) or start(*given))
    found = function(EDGES, by=GROUPS, engine="emulator")
    assert ledger.downloaded - before[0] < 1000  # One column of the 900 vertices would take 7,200.
    np.testing.assert_allclose(rows(found), rows(function(EDGES, by=GROUPS, engine="cpu")), rtol=1e-12)
