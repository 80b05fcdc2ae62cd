"""Tables that are not one row a flight, or whose cells and columns are not what they seem."""

from pathlib import Path

import pandas as pd
import pytest

from corridor_env import InputError
from corridor_env.files.numbers import read_numbers
from corridor_env.scenarios.demand import timetable_of
from corridor_env.scenarios.options import Options

FILES = Path(__file__).parents[3] / "fixtures" / "ordinary_files"


@pytest.fixture
def read(tmp_path):
    def reading(content, **options):
        """A fixture's name, or lines with " / " between them."""
        path = FILES / content
        if " / " in content:
            path = tmp_path / "t.csv"
            path.write_text(content.replace(" / ", "\n") + "\n")
        return timetable_of(Options(timetable=path, **options))

    return reading


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("hourly_counts.csv", {}, ["'flights'", "repeat each row", "--arrival-rate"]),
        ("hourly_wide.csv", {"origin_column": "none"}, ["'Quay_Ridge' and 'Ridge_Quay'", "repeat"]),
        ("days_of_operation.csv", {}, ["'days_of_operation'"]),
        ("cell_errors.csv", {}, ["2 rows are left out", "lines 3 and 5"]),
        ("origin,time,corridor / A,7:00,x / A,8:00,#REF!", {}, ["#REF! in 'corridor'"]),
    ],
)
def test_one_warning(read, content, options, words):
    (warning,) = read(content, **options).warnings
    assert all(x in warning for x in words)


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("Number of Flights", "1", "0"),
        ("departures_per_hour", "2.5", "4"),
        ("flightCount", "3", "3"),
        ("count", "1", "2"),
        ("flights", "1.2E+01", "2.0E+01"),
        ("day_of_week", "12345", "12345"),
        ("daysOfWeek", "135", "246"),
        ("days", "1", "6"),
        ("frequency", "Daily", "Daily"),
        ("headway_secs", "600", "900"),
        ("saturday", "0", "1"),
        ("Verkehrstage", "12345..", "-----67"),
        ("runs", "Mon-Fri", "Sat"),
    ],
)
def test_counts_and_days_of_operation_are_named(read, name, first, second):
    (warning,) = read(f"origin,time,{name} / A,7:00,{first} / B,8:00,{second}").warnings
    assert repr(name) in warning


def test_a_count_far_down_a_dataframe_is_seen():
    frame = pd.DataFrame({"origin": "A", "time": "7:00", "flights": [1] * 999 + [2]})
    assert "'flights'" in timetable_of(Options(timetable=frame)).warnings[0]


def test_a_column_for_each_route_is_refused_with_the_same_advice(read):
    with pytest.raises(InputError, match="'Quay_Ridge' and 'Ridge_Quay' count flights, repeat"):
        read("hourly_wide.csv")


@pytest.mark.parametrize(
    "content",
    [
        "origin,time,flight,flight_number,passenger_count / A,7:00,12,135,3 / B,8:00,20,246,4",
        "origin,time,Flights / A,7:00,1.00 / B,8:00,1.00",
        "origin,time,flights / A,7:00,Q1 / B,8:00,Q2",
        "origin,time,frequency / A,7:00,118.5 / B,8:00,121.75",
        "origin,time,id / A,7:00,1234567 / B,8:00,1234568",
        "origin,date,time,day_of_week / A,2031-06-14,7:00,6 / B,2031-06-15,8:00,7",
        "origin,date,time,days / A,2031-06-14,7:00,Sat / B,2031-06-15,8:00,Sun",
        "origin,time,x / A,2031-06-14 7:00,2031-06-14 8:00 / B,2031-06-14 23:30,2031-06-15 0:40",
        "arrival_warning.csv",
        "two_warnings.csv",
    ],
    ids=range(10),
)
def test_no_warning(read, content):
    assert read(content).warnings == ()


def test_one_vertiport_with_columns_of_numbers(read):
    assert read("time,gate,soc / 7:00,1,90 / 7:10,2,85", origin_column="none").warnings == ()


def test_a_column_is_never_said_to_be_both_used_and_unused(read):
    table = read("origin,time,x / A,2031-06-14 7:00,2031-06-14 / B,2031-06-14 23:30,2031-06-15")
    assert table.seconds.tolist() == [25_200, 84_600]
    (warning,) = table.warnings
    assert "'x' is not used" in warning


def test_errors_are_no_vertiports(read):
    table = read("cell_errors.csv")
    assert table.vertiport_names == ("Quay", "Ridge")
    assert table.seconds.tolist() == [25_200, 26_400, 27_600]


def test_an_error_among_samples_is_no_comment(tmp_path):
    (tmp_path / "noise.csv").write_text("0.5\n#DIV/0!\n1.5\n")
    with pytest.raises(InputError, match="line 2"):
        read_numbers(tmp_path / "noise.csv")


def test_a_sheet_with_other_column_names_is_named(read):
    table = read("sheet_each.xlsx", time_column="Leave Quay")
    assert table.seconds.tolist() == [25_200, 28_800]
    assert "sheet 'From Ridge' is left out" in table.warnings[0]


def test_twin_columns_name_the_option(read):
    with pytest.raises(InputError, match="set --time-column"):
        read("twin_time.csv")
    for name in ("STD", "STD_mins"):
        assert read("twin_time.csv", time_column=name).seconds.tolist() == [25_200, 27_000]


@pytest.mark.parametrize(
    ("content", "first_date"),
    [
        ("starts_2001.csv", "2001-01-01"),
        ("origin,date,time / A,2000-01-01,7:00", "2000-01-01"),
        ("origin,time / A,2001-01-01 07:00 / A,2001-01-09 07:00", "2001-01-01"),
        ("origin,time / A,2001-01-01 07:00 / A,2001-01-02 01:00", None),
        ("origin,time / A,1970-01-01 07:00 / A,1970-01-09 07:00", None),
    ],
)
def test_real_dates_are_told_from_placeholders(read, content, first_date):
    assert read(content).first_date == first_date
