"""Slices of time, where they are hardest to cut: on a device, and with hardly enough memory."""

import re

import events_by_hand as by_hand
import numpy as np
import pandas as pd
import pytest
from helpers import rows

import trustkit
from trustkit.run import slices
from trustkit.scale.budget import Budget
from trustkit.system.machine import parse_size

EVERY_FEATURE = ["fans", "activity", "repeats", "common", "scatter_gather", "closed", "through"]
ANALYSES = {
    "motifs": trustkit.motif_census,
    "cycles": lambda *given, **options: trustkit.count_cycles(*given, 3, **options),
    "listing": lambda *given, **options: [
        row for frame in trustkit.list_cycles(*given, 3, **options) for row in rows(frame)
    ],
    "events": lambda *given, **options: rows(
        trustkit.event_features(*given, add=EVERY_FEATURE, max_length=3, **options)
    ),
}


@pytest.mark.parametrize("analysis", ANALYSES.values(), ids=ANALYSES)
def test_a_device_with_room_for_few_events_agrees_with_the_cpu(monkeypatch, device_engine, analysis):
    frame = by_hand.frame_of(by_hand.stream(5, 5, 150, 120))
    options = {"time": "time", "window": 9, "strict_times": True}
    expected = analysis(frame, engine="cpu", **options)
    monkeypatch.setattr(slices, "_MOST_EVENTS", 60)
    assert analysis(frame, engine=device_engine, **options) == expected


@pytest.mark.parametrize("analysis", ANALYSES.values(), ids=ANALYSES)
def test_a_refusal_asks_enough_for_the_densest_window(monkeypatch, analysis):
    """A small burst comes first, and a far larger one later. The events go round a ring too long to count."""
    times = np.cumsum(np.repeat([5000, 1, 5000, 1, 5000], [1000, 300, 4000, 2000, 4000]))
    frame = pd.DataFrame({"source": np.arange(len(times)) % 50, "target": np.arange(1, len(times) + 1) % 50})
    options = {"time": times, "window": 2500, "engine": "cpu"}
    expected = analysis(frame, **options)
    monkeypatch.setattr(Budget, "left_on", lambda *_: 20_000)
    with pytest.raises(trustkit.CapacityError, match=r"densest window, of about 2,00\d events") as refusal:
        analysis(frame, **options)
    enough = parse_size(re.search(r"needs (.*?B),", str(refusal.value))[1])
    monkeypatch.setattr(Budget, "left_on", lambda *_: enough)
    assert analysis(frame, **options) == expected
