import pandas as pd
import pytest

from corridor_env import InputError
from corridor_env.files.numbers import read_numbers


@pytest.mark.parametrize(
    "data",
    [
        b"0.5\n-1.25\n",
        b'noise,\r\n"0.5",\r\n,\r\n-1.25;\r\n',
        "\N{FULLWIDTH DIGIT ZERO}.5\n\N{MINUS SIGN}1.25".encode("utf-16"),
    ],
)
def test_as_people_save_them(tmp_path, data):
    (tmp_path / "noise.csv").write_bytes(data)
    assert read_numbers(tmp_path / "noise.csv") == [0.5, -1.25]


@pytest.mark.parametrize("bad", ["1,500", "0,5,1", "nan", "n/a", "10\N{SUPERSCRIPT TWO}"])
def test_a_bad_line_is_named(tmp_path, bad):
    (tmp_path / "noise.csv").write_text(f"1\n\n{bad}\n", encoding="utf-8")
    with pytest.raises(InputError, match="line 3"):
        read_numbers(tmp_path / "noise.csv")


@pytest.mark.parametrize(
    "content",
    [
        ",0\n0,-1.25\n1,0.5\n",
        "n,error,remark\n0.0,\N{FULLWIDTH HYPHEN-MINUS}1.25,low\n1.0,0.5,high\n",
        '"";"x"\n"1";-1,25\n"2";0,5\n',
        '"x"\n"1" -1.25\n"2" 0.5\n',
        "Errors in March\nerror\n-1.25 # odd\n0.5\n",
        "[-1.25, 0.5]",
    ],
)
def test_layouts(tmp_path, content):
    (tmp_path / "noise.csv").write_text(content, encoding="utf-8")
    assert read_numbers(tmp_path / "noise.csv") == [-1.25, 0.5]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("error\nabout 1.25\n2\n", "line 2"),
        ("error\nn/a,25\n0,5\n", "line 2"),
        (",error\n0,\n1,\n2,\n", "only an index"),
        (",error\n0,1.5\n1,\n2,3\n", "line 3"),
        ("noise\n1 200\n2 400\n", "thousands, or follow an index"),
        ("a,b\n0.5,1.5\n2,1\n", "2 columns of numbers"),
        ("0,5\n1,25\n2,75\n", "decimal, or follow an index"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, content, cause):
    (tmp_path / "noise.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_numbers(tmp_path / "noise.csv")


def test_a_first_zero_in_doubt_stays_a_sample(tmp_path):
    (tmp_path / "noise.csv").write_text("0\n0.5\n-1.25\n")
    with pytest.warns(UserWarning, match="pandas' header"):
        assert read_numbers(tmp_path / "noise.csv") == [0, 0.5, -1.25]


def test_a_first_zero_above_whole_numbers_is_in_doubt_too(tmp_path):
    (tmp_path / "noise.csv").write_text("0\n1\n\n-2\n3\n")
    with pytest.warns(UserWarning, match="pandas' header"):
        assert read_numbers(tmp_path / "noise.csv") == [0, 1, -2, 3]


def test_a_gap_that_pandas_wrote_is_never_dropped_in_silence(tmp_path):
    samples = pd.Series([1.5, None, -2.5], name="noise")
    samples.to_csv(tmp_path / "n.csv", index=False)
    samples.to_excel(tmp_path / "n.xlsx", index=False)
    with pytest.warns(UserWarning, match="left out, at line 3"):
        assert read_numbers(tmp_path / "n.csv") == [1.5, -2.5]
    with pytest.raises(InputError, match="line 3"):
        read_numbers(tmp_path / "n.xlsx")
