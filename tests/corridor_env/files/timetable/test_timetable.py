import datetime as dt
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from corridor_env import InputError, Scenario, evaluate
from corridor_env.files import tables

CLEAN = "origin,sched_dep_time\nZürich,705\nNA,5\n007,2359\nZürich,1200\n"
FLIGHTS = [("NA", 300), ("Zürich", 25_500), ("Zürich", 43_200), ("007", 86_340)]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scenario_of(content, **options):
    if isinstance(content, str | bytes):
        Path("t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        content = "t.csv"
    return Scenario(timetable=content, **options)


def flights(content, **options):
    scenario = scenario_of(content, **options)
    found = scenario.demand.flights
    every = sorted(zip(found.scheduled.tolist(), found.line, found.vertiport, strict=True))
    return [(scenario.game.names[vertiport], seconds) for seconds, _, vertiport in every]


def times(header, *cells, **options):
    rows = "".join(f"A;{cell}\n" for cell in cells)
    return [seconds for _, seconds in flights(f"origin;{header}\n{rows}", **options)]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(x) for x in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        *(CLEAN.replace(",", x) for x in (";", "\t", "|", " , ", "\xa0,")),
        *(CLEAN.replace("\n", x) for x in ("\r\n", "\r", "\n\n", "\n,\n", ",\n")),
        CLEAN.replace("origin,sched_dep_time", "ORIGIN,Sched Dep Time"),
        CLEAN.replace("origin,sched_dep_time", '"Origin","CRSDepTime"').replace(",5", ',"0005"'),
        CLEAN.replace("Zürich,12", "ZÜRICH,12").replace("705", "705.0").rstrip(),
        f'sep=,\nDepartures, "July"\nexported today\n\n{CLEAN}',
        CLEAN.replace("007", "origin,sched_dep_time\n007"),
        "dep_time,origin,sched_dep_time\n1,Zürich,705\n,NA,5\nNA,007,2359\n4,Zürich,1200\n",
        "from,Time\nZürich,7:05 AM\nNA,12:05 am\n007,23:59:00\nZürich,12 PM\n",
    ],
)
def test_files_as_people_have_them(content):
    assert flights(content) == FLIGHTS


def test_xlsx_and_dataframes():
    book = openpyxl.Workbook()
    book.active.append(["About this workbook"])
    sheet = book.create_sheet("July")
    for row in (
        ["Departures"],
        [],
        ["Vertiport", "STD"],
        ["Zürich", dt.time(7, 5)],
        ["NA", "0:05"],
    ):
        sheet.append(row)
    sheet.append([7, dt.timedelta(hours=23, minutes=59)])
    sheet["A6"].number_format = "000"
    sheet.append(["Zürich", dt.time(12)])
    book.save("t.xlsx")
    assert flights(Path("t.xlsx")) == FLIGHTS
    book.copy_worksheet(sheet)
    book.save("t.xlsx")
    with pytest.raises(InputError, match="choose with --sheet"):
        flights(Path("t.xlsx"))
    assert flights(Path("t.xlsx"), sheet="July") == FLIGHTS

    frame = pd.DataFrame(FLIGHTS, columns=["origin", "time_s"])
    stamps = pd.Timestamp("2024-03-01", tz="Europe/Zurich") + pd.to_timedelta(frame["time_s"], "s")
    for each in (frame, frame.set_index("origin"), frame[["origin"]].assign(departure=stamps)):
        assert flights(each) == FLIGHTS
    gap = scenario_of(frame.assign(origin=["A", None, "B", "C"]))
    assert "for want of an origin (row 1)" in gap.demand.warnings[0]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("time", ["00:05:00", "24:00:00", "25:10"], [300, 86_400, 90_600]),
        ("aircraft_pushback_time", [300, 600], [300, 600]),
        ("aircraft_pushback_time", [300, 90_000], [300, 90_000]),
        ("Departure (min)", [5, "7,5"], [300, 450]),
        ("time", [0, 60, 120], [0, 60, 120]),
        ("time", ["0530", "1200"], [19_800, 43_200]),
        ("time", range(501, 531), [18_000 + 60 * k for k in range(1, 31)]),
        ("time_s", [900, "1.200", "86.400"], [900, 1200, 86_400]),
        ("time_s", ["1,200.5", "86 400"], [1200.5, 86_400]),
        ("time", [1_700_006_460, 1_700_006_520], [60, 120]),
        ("dep_time", [2400], [0]),
        ("time", ["2024-02-28T23:00Z", "2024-03-01 01:30:00+01:00"], [82_800, 174_600]),
    ],
)
def test_times(header, cells, expected):
    assert times(header, *cells) == expected


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("date", "2013-07-01", "2013/7/3"),
        ("date", "20130701", "20130703"),
        ("date", "01.07.2013", "03.07.2013"),
        ("date", "29/06/2013", "01/07/2013"),
        ("date", "6/29/13", "7/1/13"),
        ("date", "1 July 2013", "Wed, Jul 3rd, 2013"),
        ("date", "01-JUL-13", "03-JUL-13"),
        ("FL_DATE", "7/1/2013 12:00:00 AM", "7/3/2013 12:00:00 AM"),
        ("Date (DD/MM/YYYY)", "01/07/2013", "03/07/2013"),
        ("year;month;DayofMonth", "2012;2;28", "2012;3;1"),
        ("month;day", "Feb;27", "Mar;1"),
        ("day", "1", "3"),
    ],
)
def test_dates_two_days_apart(header, first, second):
    assert times(f"{header};crs_dep_time", f"{second};5", f"{first};10") == [600, 173_100]


def test_what_is_ambiguous_is_settled_by_a_flag():
    with pytest.raises(InputError, match="could be hhmm or seconds, so set --time-format"):
        times("time", 300, 1200)
    assert times("time", 300, 1200, time_format="hhmm") == [10_800, 43_200]
    dated = ("date;time", "01/02/2024;0:00", "01/03/2024;0:00")
    with pytest.raises(InputError, match=r"line 3: .* dmy or mdy; set --date-order"):
        times(*dated)
    assert [times(*dated, date_order=x)[1] / 86_400 for x in ("dmy", "mdy")] == [29, 1]
    assert times("date;time", "01/02/2024;0:05") == [300]
    assert times("sched_dep_time;Off", "5;6:00", time_column="off") == [21_600]
    cyrillic = "origin,time\nПулково,0:05\n".encode("cp1251")  # noqa: RUF001
    assert flights(cyrillic, encoding="cp1251") == [("Пулково", 300)]
    assert "--encoding" in scenario_of(cyrillic).demand.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("2359", "2375"), "line 4: sched_dep_time is '2375', which is no hhmm"),
        (CLEAN.replace("2359", "-5"), "line 4: .* no time"),
        (CLEAN.replace("2359", "soon"), "line 4: .* no time"),
        (CLEAN.replace("2359", "23:59"), "line 4: .* unlike '705'"),
        ("origin,time\nA,7:00\nA,\n,8:00\n", "mostly gaps: 2 of 3 rows"),
        (CLEAN.replace("NA", "Paris, Nord"), "line 3: it has 3 cells"),
        (CLEAN.replace("NA", '"NA'), "line 3: a quote is not closed"),
        (CLEAN.encode() + b"\xe9,5\n", "line 6: byte 0xe9"),
        ("origin,time,seats\nA,7:00,4\nA,7:0", "line 3: .* cut off"),
        ("origin,date,time\nA,2023-02-30,7:00\n", "line 2: .* no date"),
        ("origin,date,time\nA,2013-07-01,7:00\nA,2913-07-01,7:00\n", "from line 2 to line 3"),
        ("origin;time_s\nA;84.300\n", "thousands or decimals"),
        ("origin,time\nA,45293.295\nA,45293.7\n", "a spreadsheet's days"),
        ("origin,time\n" + "".join(f"A,{x}\n" for x in (*range(500, 530), 575)), "line 32"),
        ("origin,time,Time\nA,1:00,2:00\n", "could each be the time"),
        ("place,time\nA,1:00\n", "--origin-column; its columns are 'place' and 'time'"),
        ("origin,time\n", "has no flights"),
        ("", "is empty"),
        (b"PK\x03\x04junk", "not an xlsx"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(content, cause):
    with pytest.raises(InputError, match=cause):
        flights(content)


def test_the_size_limit(monkeypatch):
    monkeypatch.setattr(tables, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="limit of 3 rows"):
        flights(CLEAN)


@pytest.mark.parametrize(
    ("labels", "corridors", "names", "used"),
    [
        (["West", "", "east"], None, ("east", "West"), [1, -1, 0]),
        ([2, 0, 2], 3, ("0", "1", "2"), [2, 0, 2]),
        ([10, 1, 2], 4, ("1", "2", "10", "#3"), [2, 0, 1]),
    ],
)
def test_corridors(labels, corridors, names, used):
    rows = "".join(f"A,0:0{k},{label}\n" for k, label in enumerate(labels))
    demand = scenario_of(f"origin,time,corridor\n{rows}", corridors=corridors).demand
    assert (demand.corridor_names, demand.flights.corridor.tolist()) == (names, used)


def test_a_changed_file_is_read_again_and_found_beside_its_scenario():
    Path("study").mkdir()
    Path("study/s.toml").write_text('timetable = "t.csv"')
    for name in "AB":
        Path("study/t.csv").write_text(f"origin,time\n{name},0:00\n")
        assert Scenario.load("study/s.toml").game.names == (name,)


def test_names_stay_text(corridor):
    names = ["=1+1", "<b>x</b>", "[red]y", "$z^$", "007", "NA", "\x1b[2J"]
    Path("t.csv").write_text("origin,time\n" + "".join(f"{name},0:00\n" for name in names))
    line = "evaluate --timetable t.csv --plot a.svg --plot-traffic b.svg --flights"
    status, out, _ = corridor(f"{line} f.xlsx")
    assert status == 0
    assert all(name in out for name in names[:-1])
    assert "\x1b" not in out
    assert "time from 'time' as clock times" in " ".join(out.split())
    cells = [row[0] for row in openpyxl.load_workbook("f.xlsx").active.iter_rows(min_row=2)]
    assert {(x.value, x.data_type) for x in cells} >= {(name, "s") for name in names[:-1]}
    corridor(f"{line} f.csv")
    assert "\n'=1+1," in Path("f.csv").read_text()
    assert "<b>" not in evaluate(timetable="t.csv")._repr_html_()
