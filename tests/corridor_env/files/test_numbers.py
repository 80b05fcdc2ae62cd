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
