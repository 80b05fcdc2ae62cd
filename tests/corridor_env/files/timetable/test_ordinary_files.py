"""Invented rows in the layouts of real exports."""

import json
import random
from pathlib import Path

import pytest

from corridor_env import InputError, Scenario, evaluate
from corridor_env.files.numbers import read_numbers

FILES = Path(__file__).parents[3] / "fixtures" / "ordinary_files"
ANAC = {"origin_column": "ICAO Aeródromo Origem", "time_column": "Partida Prevista"}
MINUTES, NEW_YORK = {"time_format": "minutes"}, {"timezone": "America/New_York"}


def seconds(clock):
    return sum(float(x) * 60 ** (2 - k) for k, x in enumerate(clock.split(":")))


@pytest.mark.parametrize(
    ("name", "options", "clocks", "warning"),
    [
        ("unknown_date_column.csv", {}, "7 7 31 31 55 55", "--date-column"),
        ("placeholder_date.csv", {}, "7 7:30 31 31:30 55", None),
        ("minutes.csv", MINUTES, "7 7:15 7:50 8:15 13 18:05", None),
        ("minutes.csv", {}, "0:7 0:7:15 0:7:50 0:8:15 0:13 0:18:05", "minutes, so set --time-f"),
        ("minutes_by_weekday.csv", MINUTES, "7 7:50 13:05 31 31:50 47:10", "DayOfWeek"),
        ("hhmmss.csv", {}, "7 7:02:30 7:15 8 13:30", None),
        ("milliseconds.csv", {}, "7 7:01 7:05 7:30 8", None),
        ("duration_named_time.csv", {"time_column": "dep_time"}, "7 8 9 10 11", None),
        ("duration_named_time.csv", {}, "0:15 0:25 0:25 0:40 0:40", "'dep_time' the departure"),
        ("float_corridors.csv", {}, "7 7 7:01 7:02 7:03", None),
        ("zipped.zip", {}, "7 7 7:01 7:02 7:03", None),
        ("origin_na.csv", {}, "7 7:01 7:03", "lines 3 and 5"),
        ("slots.csv", {}, "7 7:15 7:30 8 9", None),
        ("thousands.csv", {}, "0:0:900 0:0:1250.25 0:0:25200.5 0:0:25260 0:0:46920", None),
        ("clock_change.csv", {}, "1:30 2:30 6 6 8", "all put in UTC-05:00"),
        ("clock_change_swapped.csv", {}, "1:30 2:30 6 6 8", "all put in UTC-05:00"),
        ("clock_change.csv", NEW_YORK, "1:30 3:30 7 7 9", "America/New_York change"),
        ("new_year.csv", {}, "7 31 47:50 48:10 79", "New Year"),
        ("bts_cancelled.csv", {}, "7 7:12 13:30 24", "line 4"),
        ("bts_detailed.csv", {}, "7 7:15 31 31:15 55", "footers"),
        ("opensky.csv", {}, "23:40:16 31:00:05 31:20 33", "line 4"),
        ("anac.csv", ANAC, "7 7:30:00.1 31 31:30", "line 5"),
        ("gtfs_stop_times.txt", {}, "7 7:21 24:50 25:11", "line 3"),
        ("zulu.csv", {}, "7 7:15 7:30 13 23:55", None),
        ("zulu.csv", {"timezone": "UTC+1"}, "8 8:15 8:30 14 24:55", None),
        ("dotted_times.csv", {"time_format": "hh.mm"}, "7 7:15 7:30 8:45 13:05", None),
        ("timedelta.csv", {}, "7 7:15 7:30 23 25", None),
        ("records.json", {}, "7 7:15 7:30 31 32", None),
        ("merged_cells.xlsx", {}, "7 7 7:15 7:30 8", None),
    ],
)
def test_right_times(name, options, clocks, warning):
    demand = Scenario(timetable=FILES / name, **options).demand
    assert sorted(demand.flights.scheduled) == list(map(seconds, clocks.split()))
    assert [warning in x for x in demand.warnings if warning] == [True] * len(demand.warnings)
    assert bool(demand.warnings) == bool(warning)


@pytest.mark.parametrize(
    ("name", "flights"),
    [
        ("origin_na.csv", {"North": 2, "South": 1}),
        ("merged_cells.xlsx", {"North": 3, "South": 2}),
        ("bts_detailed.csv", {"AAA": 5}),
    ],
)
def test_right_vertiports(corridor, name, flights):
    facts = json.loads(corridor(f"timetable {FILES / name} --json")[1])
    assert {x["name"]: x["flights"] for x in facts["vertiports"]} == flights


def test_whole_floats_name_corridors():
    assert Scenario(timetable=FILES / "float_corridors.csv").demand.corridor_names == ("1", "2")


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("minutes_by_weekday.csv", {}, "could be minutes.* set --time-format"),
        ("dotted_times.csv", {}, "could be hh.mm.* set --time-format"),
        ("zulu.csv", NEW_YORK, "depends on the date"),
        ("zulu.csv", {"timezone": "../Mars"}, "timezone must be"),
    ],
)
def test_refusals(name, options, cause):
    with pytest.raises(InputError, match=cause):
        Scenario(timetable=FILES / name, **options)


@pytest.mark.parametrize("path", sorted(FILES.glob("noise_*")), ids=lambda x: x.name)
def test_noise(path):
    assert read_numbers(path) == [-1.25, 0.5, 2.75, -0.125, 1]


def test_the_order_of_rows_never_counts(tmp_path):
    rng = random.Random(0)
    rows = [
        f"{rng.choice('AaBC')},07:0{rng.randrange(3)}{rng.choice(['Z', '+00:00', '+00:01'])},"
        + rng.choice(["", "x", "y"])
        for _ in range(60)
    ]
    reports = []
    for k in range(3):
        rng.shuffle(rows)
        (tmp_path / f"{k}.csv").write_text("\n".join(["origin,time,corridor", *rows]))
        reports.append(evaluate(timetable=tmp_path / f"{k}.csv", replicas=2))
    first, *others = (x.flight_table.drop(columns="line") for x in reports)
    assert all(first.equals(x) for x in others)
    assert len({x.mean_delay_s for x in reports}) == 1
    assert "Times are in UTC+00:01" in reports[0].notes[0]
    assert reports[0].notes[1].startswith("Warning: the times have offsets")


def test_the_command(corridor):
    status, out, _ = corridor(f"timetable {FILES / 'opensky.csv'}")
    said = " ".join(out.split())
    assert status == 0
    assert "4 flights, from day 1 23:40:16 to day 2 09:00:00. Day 1 is 2024-03-13." in said
    assert "Warning: 1 row is left out, for want of an origin (line 4)." in said
    assert corridor(f"timetable {FILES / 'anac.csv'}")[0] == 2
