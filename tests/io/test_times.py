"""Times are read exactly, in whatever form they come, and are given back as they came."""

import ast
import datetime
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import trustkit


def repeats(graph, window, **options):
    return trustkit.event_features(graph, time="time", window=window, add=["repeats"], strict_times=True, **options)


def file_of(write, times, mark=","):
    return write(
        "".join(
            f"{a}{mark}{b}{mark}{time}\n"
            for a, b, time in [("source", "target", "time"), *((1, 2, each) for each in times)]
        ),
        "events.csv",
    )


def frame_of(times):
    return pd.DataFrame({"source": 1, "target": 2, "time": times})


# In each case the second time is exactly a window after the first, and the third just more than one after the second.
@pytest.mark.parametrize(
    ("times", "window"),
    [
        (["1700000000000000001", "1700000000000000003", "1700000000000000006"], 2),
        (["-9223372036854775807", "-1", "9223372036854775807"], 2**63 - 2),
        (["0.1", "0.4", "0.700000000000000001"], "0.3"),
        (["-0.25", "2.5e-1", "0.76"], 0.5),
        (["1700000000.000000001", "1700000000.000000003", "1700000000.000000006"], 2e-9),
        (["2024-02-28", "2024-03-01", "2024-03-04"], "2d"),
        (["20240228", "20240301", "20240304"], "2d"),
        (["20240229235959", "20240301000001", "20240301000004"], "2s"),
        (["2024-03-01T00:00:00.000000001", "2024-03-01T00:00:00.000000003", "2024-03-01T00:00:00.000000006"], "2ns"),
        (["2024-03-01T12:00:00+02:00", "2024-03-01T11:00:00Z", "2024-03-01T07:00:01-05:00"], "1h"),
        (["28/02/2024 23:30", "29/02/2024 00:00", "29/02/2024 00:31"], "30min"),
        (["2/28/2024 11:59:59.5 PM", "2/29/2024 12:00:00.25 AM", "2/29/2024 12:00:01.01 AM"], "750ms"),
        (["2022/09/01 00:20", "2022/09/08 00:20", "2022/09/15 00:21"], "1w"),
        (["28 Feb 1500", "1 March 1500", "3 March 1500"], datetime.timedelta(days=1)),
        (["Sat, 02 Mar 2024 09:00:00 GMT", "Sat, 02 Mar 2024 12:00 GMT+2", "2 Mar 2024 11:01 AM UTC"], "1 hour"),
        (["March 1st, 2024", "March 3rd, 2024", "March 6th, 2024"], "2 days"),
        (["02/28/24", "03/01/24", "03/04/24"], "2d"),
        (["09:59:30", "10:00:30", "10:01:31"], np.timedelta64(1, "m")),
    ],
)
def test_times_in_text_are_exact(write, times, window):
    assert repeats(file_of(write, times, "\t" if "," in times[0] else ","), window)["repeats"].tolist() == [0, 1, 0]
    assert repeats(frame_of(times[::-1]), window)["repeats"].tolist() == [0, 1, 0]


NANOSECONDS = pd.to_datetime([1700000000000000001, 1700000000000000003, 1700000000000000006])


@pytest.mark.parametrize(
    ("times", "window"),
    [
        ([0.1, 0.4, 0.7000000000000001], 0.3),
        ([0.012345678901234567, 1700000000.1234567, 3400000000.5], 1700000000.2),
        ([Decimal("1700000000.000000001"), Decimal("1700000000.000000003"), Decimal("1700000000.000000006")], 2e-9),
        (NANOSECONDS, pd.Timedelta(2, "ns")),
        (NANOSECONDS.tz_localize("UTC").tz_convert("Asia/Tokyo"), "2ns"),
        (NANOSECONDS - NANOSECONDS[1], "2ns"),
        (np.array([1, 3, 6], np.uint8), 2),
    ],
)
def test_typed_times_are_exact_and_come_back_unchanged(times, window):
    found = repeats(frame := frame_of(times), window)
    assert found["repeats"].tolist() == [0, 1, 0]
    assert found["time"].tolist() == frame["time"].tolist()


def test_dates_periods_and_a_decimal_comma_are_read(write):
    days = [datetime.date(2024, 2, 28), datetime.date(2024, 3, 1), datetime.date(2024, 3, 4)]
    for graph in (frame_of(days), frame_of(pd.PeriodIndex(days, freq="D")), pa.Table.from_pandas(frame_of(days))):
        assert repeats(graph, "2d")["repeats"].tolist() == [0, 1, 0]
    assert repeats(file_of(write, ["0,1", "0,4", "0,71"], ";"), 0.3)["time"].tolist() == [0.1, 0.4, 0.71]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["1", "", "3"], "line 3: 'time' is missing"),
        (["2024-01-01", "NULL", "2024-01-03"], "line 3: 'time' is missing"),
        (["1", "2", "soon"], "line 4: 'time' holds 'soon'"),
        (["2024-01-01", "2024-02-30", "2024-03-01"], "line 3: 'time' holds '2024-02-30'"),
        (["2024-01-01", "2024-01-02 25:00", "2024-03-01"], "line 3: 'time' holds '2024-01-02 25:00'"),
        (["1", "inf", "3"], "line 3: 'time' holds 'inf'"),
        (["1", "1e30", "3"], "line 3: 'time' holds '1e30'"),
        (["1e-25", "2", "3"], "line 2: 'time' holds '1e-25'"),
        (
            ["01/02/2024", "02/02/2024", "03/02/2024"],
            "such as '01/02/2024', do not settle whether the day or the month",
        ),
        (["24-03-01", "24-03-02", "24-03-13"], "whether the day or the year is first"),
        (["13/02/2024", "14/02/2024", "02/16/2024"], "line 4: .* does not have the day first"),
        (["02/13/2024", "02/14/2024", "16/02/2024"], "line 4: .* does not have the month first"),
        (["20240228", "20240229", "20240301", "99999999"], "line 5: .*99999999.* is not a date"),
        (["20240230", "20240228", "20240229"], "line 2: .*20240230.* is not a date"),
        (["2024-03-01 11:00 AM", "2024-03-01 13:00 AM"], "line 3: .* is not a time"),
        (["2024-03-01 09:00", "2024-03-01 09:30+02:00"], "line 3: .* only some of its times have a zone"),
        (["2024-03-01 09:00 CET"], "line 2: .* a zone must be UTC"),
        (["2024-03-01 09:00:00.0000000001"], "line 2: .* nine decimal places"),
    ],
)
def test_a_bad_time_is_an_error_with_its_line(write, times, message):
    with pytest.raises(trustkit.InputError, match=message):
        repeats(file_of(write, times), 0)


@pytest.mark.parametrize(
    ("order", "day"), [("day-first", "2003-02-01"), ("month-first", "2003-01-02"), ("year-first", "2001-02-03")]
)
def test_the_order_of_a_date_can_be_told(order, day):
    assert repeats(frame_of(["01/02/03"]), 0, dates=order)["time"].tolist() == [pd.Timestamp(day)]
    with pytest.raises(trustkit.InputError, match=f'as dates="{order}" says'):
        repeats(frame_of(["02/13/2024" if order == "day-first" else "13/02/2024"]), 0, dates=order)


def test_each_file_has_its_own_order_of_day_and_month(write):
    day, month, either = (
        write(f"source,target,time\n1,2,{date}\n", f"{at}.csv")
        for at, date in enumerate(["13/02/2024", "02/14/2024", "01/02/2024"])
    )
    notes = " ".join(trustkit.load([day, month], time="time").report.notes)
    assert "0.csv: the dates in 'time' have the day first" in notes
    assert "1.csv: the dates in 'time' have the month first" in notes
    with pytest.raises(trustkit.InputError, match=r"2\.csv: .* such as '01/02/2024'") as doubt:
        repeats([either, day], 0)
    assert "13/02" not in str(doubt.value)


def test_files_with_a_zone_and_without_have_no_common_order(write):
    files = [write(f"source,target,time\n1,2,2024-03-01 09:00{zone}\n", f"a{zone}.csv") for zone in ("", "Z")]
    with pytest.raises(trustkit.InputError, match="only some of the times"):
        repeats(files, 0)


def test_a_counter_that_passes_through_dates_stays_numbers():
    assert repeats(frame_of(counter := list(range(20000110, 20000150))), 1)["time"].tolist() == counter


@pytest.mark.parametrize("ids", [["a1f", "b2e"], ["1" * 21, "2" * 21]])
def test_a_bad_tie_break_is_called_one(ids):
    with pytest.raises(trustkit.InputError, match="and a tie-break is"):
        repeats(frame_of([1, 1]).assign(id=ids), 1, tie_break="id")


@pytest.mark.parametrize("times", [[1, None], ["2024-03-01", None], pd.to_datetime(["2024-03-01", None])])
def test_the_advice_on_a_missing_time_works(times):
    with pytest.raises(trustkit.InputError, match="is missing") as fault:
        repeats(frame_of(times), 0)
    condition = ast.literal_eval(re.search(r"where=(.*) leaves such rows out", str(fault.value))[1])
    assert len(repeats(frame_of(times), 0, where=condition)) == 1


def test_rows_that_are_left_out_need_no_time():
    frame = frame_of([1, None, 3]).assign(amount=[5, 1, 5])
    assert repeats(frame, 2, where="amount > 2")["repeats"].tolist() == [0, 1]
    with pytest.raises(trustkit.InputError, match=r"row 1 \(counted from 0\): 'time' is missing"):
        repeats(frame, 2)


@pytest.mark.parametrize(
    ("times", "window", "message"),
    [
        ([1, 2], "1h", "such as 2, .* window=3600 if they are seconds, or window=3600000 if"),
        ([45352.375], "7d", "window=7 if they are days"),
        (NANOSECONDS, "1M", "15min"),
        (NANOSECONDS, 60, "needs a unit"),
        ([1], -1, "not negative"),
        ([1], "1M", "15min"),
    ],
)
def test_a_window_has_the_unit_of_its_times(times, window, message):
    with pytest.raises(trustkit.UsageError, match=message):
        repeats(frame_of(times), window)


def test_an_undirected_edge_is_no_event():
    import networkx as nx

    edges = [(1, 2, {"time": 1}), (1, 2, {"time": 2})]
    assert repeats(nx.MultiDiGraph(edges), 5)["repeats"].tolist() == [0, 1]
    with pytest.raises(trustkit.InputError, match="an event needs a direction"):
        repeats(nx.MultiGraph(edges), 5)
