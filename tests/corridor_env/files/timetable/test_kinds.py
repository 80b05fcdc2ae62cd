"""Other spellings, layouts and kinds of file than the exports in the fixtures."""

import gzip
import tracemalloc
import zipfile

import pandas as pd
import pytest

from corridor_env import InputError
from corridor_env.files import tables
from corridor_env.files.numbers import read_numbers
from corridor_env.scenarios.demand import timetable_of
from corridor_env.scenarios.options import Options

STAMPS = pd.to_datetime(["2024-03-14 07:00", "2024-03-15 07:30"])
FRAME = pd.DataFrame({"origin": ["A", "B"], "departure": STAMPS, "seats": [1, 2]})


@pytest.fixture
def read(tmp_path):
    def reading(content, **options):
        if isinstance(content, str | bytes):
            path = tmp_path / "t.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return timetable_of(Options(timetable=locals().get("path", content), **options))

    return reading


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("std", "0700L", "0730L+1"),
        ("std", "0700", "0730+1"),
        ("std", "07:00", "07:30 (+1)"),
        ("std", "202403140700", "202403150730"),
        ("std", "20240314T070000Z", "20240315T073000Z"),
        ("std", "14MAR24 0700", "15MAR24 0730"),
        ("std", "7:00:00", "1 day, 7:30:00"),
        ("std", "P0DT7H0M0S", "PT31H30M"),
        ("std", "1710399600000", "1710487800000"),
        ("DepartureTimeInMinutes", "420", "1890"),
        ("date;slot", "2024-03-14;0700-0715", "2024-03-15;0730-0745"),
        ("date;dep_time", "1.0;7.00", "2.0;7.30"),
        ("Tag;time", "14.03.2024;07:00 - 07:15", "15.03.2024;07:30 - 07:45"),
        ("when;time", "31 Dec;7:00", "1 Jan;7:30"),
        ("ops;time", "20240314;7:00", "20240315;7:30"),
        ("ops;booked;time", "2024-03-14;2024-01-01;7:00", "2024-03-15;2024-02-01;7:30"),
        ("ops;time", "2024-03-14;1899-12-30 07:00", "2024-03-15;1899-12-30 07:30"),
        ("date;time", "2024-03-14;2026-01-05 07:00", "2024-03-15;2026-01-05 07:30"),
        ("departure;time", "2024-03-14;7:00", "2024-03-15;7:30"),
        ("time_ms;time", "1;7:00", "2;31:30"),
        ("ops;time", "2024-03-14;7:00", "2024-03-15;31:30"),
        ("weekday;time", "Mon;7:00", "Tuesday;7:30"),
    ],
)
def test_seven_and_half_past_on_the_next_day(read, header, first, second):
    options = {"time_column": "slot"} if "slot" in header else {}
    found = read(f"origin;{header}\nA;{second}\nA;{first}\n", **options)
    assert found.seconds.tolist() == [25_200, 113_400]


@pytest.mark.parametrize(
    "row", ["Total,2,", "Grand total,2", ",700,", "A,Cancelled,", "null,800,", "Source: a, b, c, d"]
)
@pytest.mark.parametrize("end", ["", "\n"])
def test_rows_that_are_no_flights(read, row, end):
    found = read(f"origin,dep_time,seats\nA,700,1\nB,800,1\n{row}{end}")
    assert (found.vertiport_names, found.rows_left_out) == (("A", "B"), 1)
    assert "(line 4)" in found.warnings[0]


def test_a_time_with_its_date_needs_no_other(read):
    found = read("origin,date,time\nA,,2024-03-14 07:00\nA,2024-03-14,2024-03-14 08:00\n")
    assert found.seconds.tolist() == [25_200, 28_800]


def test_names_say_whether_na_is_a_vertiport(read):
    content = "origin,time\nA,7:00\nNA,8:00\nNAN,9:00\n"
    assert "--names" in read(content).warnings[0]
    assert read(content, names="A,NAN").vertiport_names == ("A", "NAN")
    assert read(content, names="A,NA,NAN").warnings == ()


def test_lines_are_counted_past_quoted_rows_and_batches(read):
    rows = 'A,7:00,"two\nlines"\n' * 400 + "A,7:00,x\n" * 900
    with pytest.raises(InputError, match="line 1702: time is 'soon'"):
        read(f"origin,time,remark\n{rows}A,soon,x\n")


def test_a_sheet_for_each_vertiport(read, tmp_path):
    for names in (["South", "North"], ["Monday", "Tuesday"]):
        with pd.ExcelWriter(tmp_path / f"{names[0]}.xlsx") as book:
            for k, name in enumerate(names):
                FRAME[["departure"]][k:].to_excel(book, sheet_name=name, index=False)
    found = read(tmp_path / "South.xlsx")
    assert [found.vertiport_names[k] for k in found.vertiport] == ["South", "North", "South"]
    with pytest.raises(InputError, match="choose with --sheet"):
        read(tmp_path / "Monday.xlsx")


@pytest.mark.parametrize(
    ("name", "method", "options"),
    [
        *(
            ("t.json", "to_json", {"orient": x, "date_format": "iso"})
            for x in ("columns", "records", "split", "index", "table")
        ),
        ("t.jsonl.gz", "to_json", {"orient": "records", "lines": True, "date_format": "iso"}),
        ("t.csv.gz", "to_csv", {}),
        ("t.csv.zip", "to_csv", {}),
        ("t.parquet", "to_parquet", {}),
        ("t.arrow", "to_feather", {}),
    ],
)
def test_kinds_of_file(read, tmp_path, name, method, options):
    getattr(FRAME, method)(tmp_path / name, **options)
    found = read(tmp_path / name)
    assert (found.vertiport_names, found.seconds.tolist()) == (("A", "B"), [25_200, 113_400])
    if not name.endswith(".json"):
        getattr(pd.DataFrame({"error": [0.5, -2]}), method)(tmp_path / name, **options)
        assert read_numbers(tmp_path / name) == [0.5, -2]


@pytest.mark.parametrize("kind", ["gz", "zip", "xlsx", "parquet", "arrow"])
def test_the_unpacked_size_is_refused_before_memory_is_taken(read, tmp_path, monkeypatch, kind):
    monkeypatch.setattr(tables, "MAX_MEGABYTES", 1)
    path, large = tmp_path / "t", b"A,7:00\n" * 3_000_000
    if kind == "gz":
        path.write_bytes(gzip.compress(large, 1))
    elif kind in ("zip", "xlsx"):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/sheet.xml", large)
            if kind == "xlsx":
                archive.writestr("[Content_Types].xml", "")
    else:
        frame = pd.DataFrame({"origin": 0, "time": [0] * 10**6})
        frame.to_parquet(path) if kind == "parquet" else frame.to_feather(path)
    tracemalloc.start()
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(large) / 3


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"%PDF-1.7", "a PDF"),
        (b"PAR1junk", "damaged"),
        (gzip.compress(b"origin,time\n")[:-9], "cut off"),
        (bytes(range(256)) * 9, "not text"),
        ('{"origin": "A"}\n{"origin": \n', "line 2: it is broken JSON"),
        (
            "origin,a,b,time\nA,2024-03-14,2024-01-01,7:00\nA,2024-03-15,2024-01-02,7:00\n",
            "'a' and",
        ),
    ],
    ids=range(6),
)
def test_refused_for_the_true_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)
