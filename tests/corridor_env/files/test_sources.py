"""What workbooks and Parquet files can hold that text cannot."""

import datetime
import zipfile

import openpyxl
import pyarrow as pa
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from pyarrow import parquet

from corridor_env import InputError
from corridor_env.files.numbers import read_numbers
from corridor_env.scenarios.demand import timetable_of
from corridor_env.scenarios.options import Options

HEADER = ["origin", "time"]


def read(path, **options):
    return timetable_of(Options(timetable=path, **options))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    return book


@pytest.fixture
def save(tmp_path):
    def saving(book, *replacements):
        """Replacements in the XML give what other programs would have written."""
        book.save(tmp_path / "draft.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "draft.xlsx") as draft,
            zipfile.ZipFile(tmp_path / "t.xlsx", "w") as final,
        ):
            for name in draft.namelist():
                xml = draft.read(name).decode().replace("<v />", "<v></v>")
                xml = xml.replace("<v/>", "<v></v>")
                for old, new in replacements:
                    xml = xml.replace(old, new)
                final.writestr(name, xml)
        return tmp_path / "t.xlsx"

    return saving


@pytest.mark.parametrize("stored", ["", "<v></v>", "<v/>", "<v>0</v>"])
def test_formulas_without_values(save, stored):
    book = workbook(a=[["origin", "time_s"], ["A", 60], ["A", "=B2+60"], ["A", "=B3+60"]])
    path = save(book, ("<v></v>", stored))
    for reader in (read, read_numbers):
        with pytest.raises(InputError, match=r"line 3.*recalculate it and save"):
            reader(path)


def test_a_calculated_zero_is_a_value(save):
    book = workbook(a=[["origin", "time_s"], ["A", 60], ["A", "=B2-60"]])
    path = save(book, ("<v></v>", "<v>0</v>"), ('fullCalcOnLoad="1"', ""))
    assert read(path).seconds.tolist() == [0, 60]


def test_formulas_that_are_not_needed(save):
    rows = [[*HEADER, "arrival", "x"], ["A", "7:00", "=B2+1", "=1"], ["Total", "=COUNTA(B2)"]]
    table = read(save(workbook(a=rows)))
    assert table.seconds.tolist() == [25_200]
    assert len(table.warnings) == 2
    assert "'x' is not used, and has formulas" in table.warnings[1]


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
def test_times_past_midnight(save, epoch):
    book = workbook(a=[HEADER, *(["A", hours / 24] for hours in (23, 24, 25.5, 49))])
    book.epoch = epoch
    for cell in book["a"]["B"]:
        cell.number_format = "h:mm"
    assert (read(save(book)).seconds / 3600).tolist() == [23, 24, 25.5, 49]


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_hidden_sheets(save, state):
    book = workbook(a=[HEADER, ["A", "7:00"]], old=[HEADER, ["B", "8:00"]])
    book["old"].sheet_state = state
    table = read(save(book))
    assert table.vertiport_names == ("A",)
    assert "the hidden sheet 'old' is left out" in table.warnings[0]
    assert read(save(book), sheet="old").vertiport_names == ("B",)
    book = workbook(a=[[0.5], [1.5]], old=[[9.5]])
    book["old"].sheet_state = state
    with pytest.warns(UserWarning, match="hidden sheet 'old'"):
        assert read_numbers(save(book)) == [0.5, 1.5]


def test_a_sheet_of_numeric_times_with_other_names(save):
    book = workbook(a=[["flight", "Leave A"], ["Q1", 700]], b=[["flight", "Leave B"], ["Q2", 800]])
    table = read(save(book), time_column="Leave A", time_format="hhmm", origin_column="none")
    assert "the sheet 'b' is left out" in table.warnings[0]


def test_sheets_without_flights_raise_no_warning(save):
    book = workbook(
        about=[["Summer"], ["Exported 2031-06-14 07:00"]],
        pads=[["vertiport", "pads"], ["A", 2]],
        empty=[],
        flights=[HEADER, ["A", "7:00"]],
    )
    assert read(save(book)).warnings == ()


@pytest.mark.parametrize("zone", ["UTC", "Europe/Paris"])
@pytest.mark.parametrize("name", ["valid_to", "x"])
@pytest.mark.parametrize("is_first", [True, False])
def test_an_unused_column_at_the_end_of_time(tmp_path, zone, name, is_first):
    end = datetime.datetime(9999, 12, 31, 23, 59, 59)
    unused = {name: pa.array([end, None], pa.timestamp("us", zone))}
    used = {"origin": ["A", "B"], "time": ["7:00", "7:30"]}
    parquet.write_table(pa.table(unused | used if is_first else used | unused), tmp_path / "t")
    table = read(tmp_path / "t")
    assert (table.seconds.tolist(), table.warnings) == ([25_200, 27_000], ())


def test_single_precision(tmp_path):
    times = pa.array([7.15, 13.05, 23.59, None], pa.float32())
    parquet.write_table(pa.table({"origin": ["A"] * 4, "time": times}), tmp_path / "t")
    assert read(tmp_path / "t", time_format="hh.mm").seconds.tolist() == [26_100, 47_100, 86_340]
