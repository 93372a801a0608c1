import json
import pickle
from collections import Counter
from math import comb

import events_by_hand as by_hand
import numpy as np
import pytest
from events_by_hand import frame_of
from helpers import cli, rows
from hypothesis import given

import trustkit
from trustkit.run import slices


def check(events, window, **options):
    census, by_vertex = by_hand.motifs(events, window)
    options |= {"time": "time", "window": window, "strict_times": True}
    assert trustkit.motif_census(frame_of(events), **options) == census
    table = trustkit.vertex_triangles(frame_of(events), add=["motifs"], **options)[["vertex", *by_hand.MOTIFS]]
    found = {(row[0], name): count for row in rows(table) for name, count in zip(by_hand.MOTIFS, row[1:], strict=True)}
    assert Counter(found) == by_vertex


@given(by_hand.streams())
def test_motifs_agree_with_plain_enumeration(stream):
    check(*stream, engine="cpu")


@pytest.mark.parametrize(("vertices", "span", "window"), [(4, 100, 25), (30, 400, 90)])
def test_busy_and_sparse_pairs_on_each_engine(engine, vertices, span, window):
    check(by_hand.stream(1, vertices, 260, span), window, engine=engine)


@pytest.mark.parametrize("threads", [1, 3])
def test_slices_count_each_motif_once(monkeypatch, place, threads):
    monkeypatch.setattr(slices, "_USUAL_EVENTS", 16)
    check(by_hand.stream(2, 8, 700, 900), 9, threads=threads, engine="cpu", **place)


def test_a_count_passes_32_bits():
    size = 6000
    census = trustkit.motif_census(np.tile([1, 2], (size, 1)), source=0, target=1, time=np.arange(size), window=size)
    assert census == dict.fromkeys(by_hand.MOTIFS, 0) | {"m61": comb(size, 3)}


@pytest.mark.exhaustive
def test_a_count_that_could_pass_64_bits_is_refused():
    size = 4_000_000
    with pytest.raises(trustkit.CapacityError, match="could pass 2\\^63"):
        trustkit.motif_census((np.zeros(size, int), np.ones(size, int)), time=np.arange(size), window=size)


def test_a_loaded_graph_keeps_its_events(engine):
    events = by_hand.stream(3, 6, 60, 1000)
    graph = pickle.loads(pickle.dumps(trustkit.load(frame_of(events), time="time", engine=engine)))
    for window in (50, 300):
        assert trustkit.motif_census(graph, window=window) == by_hand.motifs(events, window)[0]
    assert trustkit.count_triangles(graph) == trustkit.count_triangles(frame_of(events))
    with pytest.raises(trustkit.UsageError, match='no events with time="when"'):
        trustkit.motif_census(graph, time="when", window=5)


def test_time_leaves_a_table_of_edges_with_one_row_for_each():
    found = trustkit.edge_triangles(frame_of([(1, 1, 0), (1, 0, 1), (0, 1, 2)]), time="time", window=1, add=["cycles2"])
    assert rows(found) == [(0, 1, 0, 1)]


def test_a_store_says_that_it_has_no_events(tmp_path):
    trustkit.partition("rmat:5", tmp_path / "store")
    assert "holds no events" in cli("motifs", tmp_path / "store", "--time", "t", "--window", 5, status=2).stderr


BY_DAY = "from,to,day,serial\na,b,2024-03-01,TX9\nb,c,2024-03-01,TX10\nc,a,2024-03-01,TX11\nx,y,2024-03-02,TX12\n"


def test_mostly_tied_events_stop_the_run_until_a_flag_says_what_to_do(write):
    asked = "motifs", write(BY_DAY, "days.csv"), "--time", "day", "--window", "1d"
    message = cli(*asked, status=1).stderr
    assert "75% of the events" in message
    assert "--tie-break" in message and "--strict-times" in message and "--equal-times" not in message
    strict = json.loads(cli(*asked, "--strict-times", "--json").stdout)
    assert (strict["events"], strict["tied_share"], sum(strict["census"].values())) == (4, 0.75, 0)
    assert "m24  a->b b->c c->a  1" in cli(*asked, "--tie-break", "serial").stdout
