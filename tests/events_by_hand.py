"""Motifs and features of the past by plain enumeration, and small streams of events to try them on."""

from collections import Counter
from itertools import permutations
from math import fsum

import numpy as np
import pandas as pd
from hypothesis import strategies as st

MOTIFS = [f"m{row}{column}" for row in range(1, 7) for column in range(1, 7)]


def frame_of(events):
    return pd.DataFrame(events, columns=["source", "target", "time"])


@st.composite
def streams(draw, most=40):
    """Events out of order, with loops, repeats and ties, and a window."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    vertices, size, span = draw(st.integers(2, 7)), draw(st.integers(1, most)), draw(st.sampled_from([4, 30, 1000]))
    columns = *random.integers(vertices, size=(2, size)), random.integers(span, size=size)
    return list(zip(*(each.tolist() for each in columns), strict=True)), draw(st.integers(0, span))


def stream(seed, vertices, size, span):
    random = np.random.default_rng(seed)
    ends = (vertices * random.random((2, size)) ** 2).astype(int)
    return list(zip(*ends.tolist(), random.integers(span, size=size).tolist(), strict=True))


def motifs(events, window):
    """Returns the census, and the counts by vertex and motif."""
    census, by_vertex = dict.fromkeys(MOTIFS, 0), Counter()
    events = sorted((event for event in events if event[0] != event[1]), key=lambda event: event[2])
    for a, b, start in events:
        later = [event for event in events if start < event[2] <= start + window and {a, b} & set(event[:2])]
        for second, third in permutations(later, 2):
            if second[2] < third[2] and len(corners := {a, b, *second[:2], *third[:2]}) <= 3:
                two, three = ("".join({a: "a", b: "b"}.get(end, "c") for end in each[:2]) for each in (second, third))
                name = f"m{'cb bc ca ac ba ab'.split().index(two) + 1}{'ab ba ac ca bc cb'.split().index(three) + 1}"
                census[name] += 1
                in_all = {a, b} & set(second[:2]) & set(third[:2])
                by_vertex.update((vertex, name) for vertex in in_all or corners)
    return census, by_vertex


def _widest_gathering(past, middle, target):
    widths = [0]
    for origin in {a for a, b, *_ in past if b == middle} - {target}:
        firsts = [(b, time) for a, b, time, _ in past if a == origin]
        others = {a for a, b, time, _ in past if b == target and any(via == a and at < time for via, at in firsts)}
        widths.append(len(others | {middle}))
    return max(widths)


def features(events, window):
    """Returns a dict for each event, which is a source, a target, a time and a value."""
    rows = []
    for source, target, time, _ in events:
        is_loop = source == target
        past = [] if is_loop else [each for each in events if time - window <= each[2] < time and each[0] != each[1]]
        row, partners = {}, []
        for name, end in (("source", source), ("target", target)):
            for way, side in (("in", 1), ("out", 0)):
                own = [each for each in past if each[side] == end]
                row[f"{name}_fan_{way}"] = len({each[1 - side] for each in own})
                row[f"{name}_events_{way}"], row[f"{name}_sum_{way}"] = len(own), fsum(each[3] for each in own)
            partners.append({other for each in past if end in each[:2] for other in each[:2]} - {source, target})
        pairs = Counter(each[:2] for each in past)
        row |= {"repeats": pairs[source, target], "replies": pairs[target, source]}
        rows.append(
            row | {"common": len(partners[0] & partners[1]), "scatter_gather": _widest_gathering(past, source, target)}
        )
    return rows
