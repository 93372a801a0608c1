import events_by_hand as by_hand
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from helpers import cli, rows
from hypothesis import given
from hypothesis import strategies as st

import trustkit
from trustkit.run import slices
from trustkit.run.tables import by_event
from trustkit.scale import spilled_events

PAST = ["fans", "activity", "repeats", "common", "scatter_gather"]


def with_amounts(events):
    amounts = np.random.default_rng(len(events)).choice([0.01, 0.1, 0.3, 12.34, -7.7, 9e11], len(events))
    return [(*event, amount) for event, amount in zip(events, amounts.tolist(), strict=True)]


def features_of(events, window, add=PAST, **options):
    frame = pd.DataFrame(events, columns=["source", "target", "time", "amount"])
    options |= {"time": "time", "window": window, "weight": "amount", "keep": ["amount"], "strict_times": True}
    found = trustkit.event_features(frame, add=add, **options)
    return found.to_pandas() if hasattr(found, "to_pandas") else found


def check(events, window, **options):
    found = features_of(events := with_amounts(events), window, **options)
    assert list(found.iloc[:, :4].itertuples(index=False, name=None)) == events
    assert found.iloc[:, 4:].to_dict("records") == by_hand.features(events, window)


@given(by_hand.streams(80))
def test_features_agree_with_plain_enumeration(stream):
    check(*stream, engine="cpu")


@pytest.mark.parametrize(("vertices", "span", "window"), [(5, 100, 40), (40, 400, 200)])
def test_busy_and_sparse_pairs_on_each_engine(engine, vertices, span, window):
    check(by_hand.stream(1, vertices, 300, span), window, engine=engine)


@pytest.mark.parametrize("is_sorted", [False, True])
def test_slices_and_pieces_leave_the_table_as_it_is(monkeypatch, place, is_sorted):
    monkeypatch.setattr(slices, "_USUAL_EVENTS", 16)
    monkeypatch.setattr(by_event, "_PIECE_BYTES", 20_000)
    monkeypatch.setattr(spilled_events, "_SAMPLE_STEP", 7)
    monkeypatch.setattr(spilled_events, "_MOST_BIN_EVENTS", 70)
    events = by_hand.stream(2, 8, 600, 700)
    check(sorted(events, key=lambda event: event[2]) if is_sorted else events, 9, threads=3, engine="cpu", **place)


@given(by_hand.streams(60), st.integers(0, 1000))
def test_later_rows_never_change_an_events_features(stream, share):
    events, window = with_amounts(stream[0]), stream[1]
    times = sorted(event[2] for event in events)
    now = times[len(times) * share // 1001]
    whole = features_of(events, window, [*PAST, "closed"])
    so_far = features_of([event for event in events if event[2] <= now], window, [*PAST, "closed"])
    pd.testing.assert_frame_equal(whole[whole["time"] <= now].reset_index(drop=True), so_far, check_exact=True)


def test_cycles_are_credited_to_the_event_that_closes_them_and_to_all_of_theirs(engine):
    events = with_amounts([(1, 2, 0), (1, 2, 1), (2, 3, 2), (3, 1, 3), (2, 1, 4), (3, 1, 9)])
    found = features_of(events, 4, ["activity", "closed", "through"], max_length=3, engine=engine).iloc[:, -4:]
    assert found.to_dict("list") == {
        "closed2": [0, 0, 0, 0, 2, 0],
        "closed3": [0, 0, 0, 2, 0, 0],
        "through2": [1, 1, 0, 0, 2, 0],
        "through3": [1, 1, 2, 2, 0, 0],
    }


def test_a_huge_amount_leaves_no_trace_once_it_is_past():
    events = [(1, 2, 0, 1e300), (1, 2, 1, 3e200), (1, 3, 2, 0.03), (1, 2, 3, 0.04), (1, 2, 4, 1.0)]
    assert features_of(events, 2)["source_sum_out"].tolist()[-1] == 0.03 + 0.04


@pytest.mark.parametrize(
    ("times_of", "window", "keep"),
    [
        (lambda ticks: ticks, 90, None),
        (lambda ticks: ticks / 100, 0.9, None),
        (lambda ticks: pd.to_datetime(ticks, unit="ns", origin="2024-05-01"), "90ns", ["memo"]),
        (lambda ticks: pd.to_datetime(ticks, unit="D").dt.strftime("%d %b %Y"), "90d", ["memo"]),
    ],
    ids=["whole numbers", "decimals", "nanoseconds", "spelled dates"],
)
def test_each_kind_of_time_and_kept_text_on_a_device(device_engine, times_of, window, keep):
    events = by_hand.stream(4, 6, 50, 500)
    frame = by_hand.frame_of(events).assign(time=lambda given: times_of(given["time"]), memo=list(map(str, events)))
    options = {"time": "time", "window": window, "keep": keep}
    found, on_cpu = (
        trustkit.event_features(frame, add=PAST, engine=each, **options) for each in (device_engine, "cpu")
    )
    assert rows(found) == rows(on_cpu)
    expected = by_hand.features(with_amounts(events), 90)
    assert on_cpu["repeats"].tolist() == [row["repeats"] for row in expected]
    found, on_cpu = (
        [row for part in trustkit.list_cycles(frame, 3, engine=each, **options) for row in rows(part)]
        for each in (device_engine, "cpu")
    )
    assert on_cpu and found == on_cpu


@pytest.mark.parametrize("events", [[], [(1, 1, 5, 1.0)]])
def test_no_events_give_the_same_columns(place, events):
    found = features_of(events, 5, **place)
    assert len(found) == len(events)
    assert list(found) == list(features_of([(1, 2, 5, 1.0)], 5))


def test_kept_columns_of_a_file_are_numbers_only_where_that_loses_nothing(write, tmp_path):
    path = write("a,b,when,amount,code,note\nx,y,1,-5,007,=1+1\ny,x,2,,8,\nx,y,3,2.50,9,ok\n", "payments.csv")
    asked = "events", path, "--source", "a", "--target", "b", "--time", "when", "--window", 5, "--add", "repeats"
    cli(*asked, "--keep", "amount,code", "--keep", "note", "-o", tmp_path / "out.parquet")
    table = pq.read_table(tmp_path / "out.parquet").to_pydict()
    assert (table["amount"], table["code"], table["replies"]) == ([-5, None, 2.5], ["007", "8", "9"], [0, 1, 1])
    assert """"x","y",1,"'=1+1",0,0""" in cli(*asked, "--keep", "note").stdout


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        (["2024.10", "2024.1", "3"], None, None),
        (["0.123456789012345678", "1"], None, None),
        (["0.30000000000000004", "1.2345678901234568e-07", "2.0"], None, [0.1 + 0.2, 1.2345678901234568e-07, 2]),
        (["2.50", "3.75", "4"], None, [2.5, 3.75, 4]),
        (["1900,5", "2"], ",", [1900.5, 2]),
        (["1.900", "2"], ",", None),
    ],
)
def test_a_kept_decimal_is_text_unless_its_number_says_it_all(write, cells, decimal, expected):
    path = write("source;target;time;k\n" + "".join(f"x;y;{at};{cell}\n" for at, cell in enumerate(cells)), "a.csv")
    found = trustkit.event_features(path, time="time", window=1, keep=["k"], decimal=decimal)
    assert found["k"].tolist() == (expected or cells)


def test_a_kept_column_never_takes_the_place_of_another():
    frame = by_hand.frame_of([(1, 2, 0)]).assign(repeats="a", kept_repeats="b")
    found = trustkit.event_features(frame, time="time", window=1, add=["repeats"], keep=["repeats", "kept_repeats"])
    assert found.iloc[0, 3:].to_dict() == {"kept_kept_repeats": "a", "kept_repeats": "b", "repeats": 0, "replies": 0}


def test_a_long_id_beside_a_blank_keeps_its_digits(write):
    path = write("source,target,time,ref\nx,y,1,9007199254740993\ny,x,2,\n", "payments.csv")
    assert trustkit.event_features(path, time="time", window=5, keep="ref")["ref"].tolist() == [2**53 + 1, pd.NA]


def test_payments_have_labelled_rings_and_fans_in_order_of_time(tmp_path):
    assert trustkit.generate("payments:14", tmp_path / "payments.parquet") == 16 << 14
    table = pd.read_parquet(tmp_path / "payments.parquet")
    assert table["time"].is_monotonic_increasing and (table["source"] != table["target"]).all()
    added = ["scatter_gather", "through"]
    found = trustkit.event_features("payments:14", time="time", window="1h", add=added, keep=["pattern"])
    pd.testing.assert_frame_equal(found[["source", "time", "pattern"]], table[["source", "time", "pattern"]])
    planted = (16 << 14) // 2048
    assert (found.query("pattern == 'fan'")["scatter_gather"] == 3).sum() >= planted
    rings = found.query("pattern == 'ring'")
    assert len(rings) >= 3 * planted and rings.loc[:, "through3":"through6"].any(axis=1).all()
