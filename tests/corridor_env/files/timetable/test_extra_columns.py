"""What would change the times is used, or named in a warning."""

import pytest

from corridor_env.scenarios.demand import timetable_of
from corridor_env.scenarios.options import Options


@pytest.fixture
def read(tmp_path):
    def reading(lines, **options):
        (tmp_path / "t.csv").write_text(lines.replace(" / ", "\n") + "\n", encoding="utf-8")
        return timetable_of(Options(timetable=tmp_path / "t.csv", **options))

    return reading


def warns(table, name):
    return any(repr(name) in x and "--" in x for x in table.warnings)


@pytest.mark.parametrize(("day", "last"), [("15", 90_000), ("20", 7 * 86_400 + 3600)])
def test_a_placeholder_of_two_days(read, day, last):
    table = read(
        f"origin,date,time / A,2024-03-14,1970-01-01 07:00 / B,2024-03-{day},1970-01-02 01:00"
    )
    assert table.seconds.tolist() == [25_200, last]
    assert warns(table, "date")


@pytest.mark.parametrize(
    ("first", "second", "order"),
    [
        ("1709251200000", "1709337600000", None),
        ("1709251200", "1709337600", None),
        ("45365", "45366", None),
        ("240301", "240302", "ymd"),
        ("01032024", "02032024", "dmy"),
    ],
)
def test_days_as_numbers_are_named_and_can_be_chosen(read, first, second, order):
    lines = f"origin,ops,time / A,{first},07:00 / B,{second},07:00"
    assert warns(read(lines), "ops")
    assert read(lines, date_column="ops", date_order=order).seconds.tolist() == [25_200, 111_600]


@pytest.mark.parametrize(
    "lines",
    [
        "origin,x,time / A,01. März 2024,07:00 / B,02. März 2024,07:00",
        "origin,x,time / A,2024-03-14,07:00 / B,TBD,07:00 / B,2024-03-16,07:00",
        "origin,x,weekday,time / A,45365,Thu,07:00 / B,45373,Fri,07:00",
        "origin,week,weekday,time / A,1,Mon,07:00 / B,2,Mon,07:00",
        "origin,week,weekday,time / A,1,Mon,07:00 / B,2,Tue,07:00",
        "origin,shift,time / A,AM,7:00 / B,PM,7:00",
        "origin,timezone,time / A,EST,07:00 / B,CET,07:00",
        "origin,x,time / A,UTC,07:00 / B,America/New_York,07:00",
        "origin,time_min / A,07:30 / B,12:10",
    ],
)
def test_the_second_column_is_named(read, lines):
    assert warns(read(lines), lines.split(" / ")[0].split(",")[1])


@pytest.mark.parametrize(
    "lines",
    [
        "origin,flight,time / A,45365,07:00 / B,45366,07:00",
        "origin,x,time / A,915,07:00 / B,1503,07:00",
        "origin,shift,time / A,AM,07:00 / B,PM,19:00",
        "origin,timezone,time / A,CET,07:00 / B,CET,08:00",
        "origin,week,date,time / A,1,2024-01-01,07:00 / B,2,2024-01-08,07:00",
    ],
)
def test_harmless_columns_pass(read, lines):
    assert read(lines).warnings == ()


@pytest.mark.parametrize(
    ("lines", "seconds"),
    [
        (
            "origin,time,am_pm / A,12:10,AM / A,7:00,AM / B,12:00,PM / B,7:00,PM",
            [600, 25_200, 43_200, 68_400],
        ),
        ("origin,time (mm:ss) / A,07:30 / B,75:10", [450, 4510]),
        ("origin,time (hh:mm:ss) / A,07:30", [27_000]),
    ],
)
def test_names_that_change_the_time(read, lines, seconds):
    assert read(lines).seconds.tolist() == seconds


@pytest.mark.parametrize("word", ["Average", "Mean", "Median", "Sum", "Count"])
def test_a_statistic_is_no_vertiport(read, word):
    table = read(f"origin,time_s / A,100 / B,200 / {word},150")
    assert (table.vertiport_names, table.rows_left_out) == (("A", "B"), 1)
