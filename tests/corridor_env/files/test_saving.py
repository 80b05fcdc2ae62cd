"""Every kind of output goes through links and into pipes, and spares the file that it replaces."""

import io
import os
import stat
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from corridor_env import InputError, Report, load_agents, save_agents
from corridor_env.files import spreadsheet, text
from corridor_env.views.animation import save_gif

FIXTURES = Path(__file__).parents[2] / "fixtures" / "formats_1"
TABLE = pd.DataFrame({"a": [1]})


def report():
    return Report.load(FIXTURES / "report.json")


# By a file's name: how to write it, and how it begins.
WRITERS = {
    "report.json": (lambda path: report().save(path), b"{"),
    "agents.json": (lambda path: save_agents(load_agents(FIXTURES / "agents.json"), path), b"{"),
    "table.csv": (lambda path: spreadsheet.write_table(TABLE, path), b"a\n1\n"),
    "table.xlsx": (lambda path: spreadsheet.write_table(TABLE, path), b"PK"),
    "figure.png": (lambda path: report().plot(path), b"\x89PNG"),
    "episode.gif": (lambda path: save_gif(path, rho=[4, 5], max_cycles=1), b"GIF"),
}


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("name", WRITERS)
def test_a_link_and_a_mode_are_kept_and_a_failure_changes_nothing(name, tmp_path, monkeypatch):
    (write, start), link, real = WRITERS[name], tmp_path / name, tmp_path / "real"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to("real")

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_disk)
        with pytest.raises(OSError, match=f"No space.*{name}"):
            write(link)
    assert real.read_text() == "old"
    write(link)
    assert link.is_symlink() and real.read_bytes().startswith(start)
    assert stat.S_IMODE(real.stat().st_mode) == 0o640
    assert set(tmp_path.iterdir()) == {link, real}


def test_a_link_to_a_new_file_with_the_longest_name(tmp_path):
    (link := tmp_path / "link").symlink_to("x" * 255)
    text.write_text(link, "new")
    assert (tmp_path / ("x" * 255)).read_text() == "new"


def test_a_pipe_is_written_into(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    text.check_writable(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    spreadsheet.write_table(TABLE, pipe)
    received = os.read(reader, 100)
    os.close(reader)
    assert (received, pipe.is_fifo()) == (b"a\n1\n", True)


@pytest.mark.slow
def test_standard_output_keeps_its_order_in_a_pipe_and_in_a_file(tmp_path):
    code = (
        "from corridor_env.files.text import *; print(1); write_text('/dev/stdout', '2'); print(3)"
    )
    command = [sys.executable, "-c", code]
    assert subprocess.check_output(command) == b"1\n23\n"
    with (tmp_path / "log").open("w") as log:
        subprocess.run(command, stdout=log, check=True)
    assert (tmp_path / "log").read_text() == "1\n23\n"


def test_an_open_descriptor_is_appended_to(tmp_path):
    with (tmp_path / "log").open("wb", buffering=0) as log:
        log.write(b"1")
        text.write_text(f"/dev/fd/{log.fileno()}", "2")
        log.write(b"3")
    assert (tmp_path / "log").read_text() == "123"


def test_a_file_that_may_not_be_written_is_kept(tmp_path, monkeypatch):
    (path := tmp_path / "kept").write_text("old")
    monkeypatch.setattr(os, "access", lambda *_: False)  # Root may write whatever the mode.
    with pytest.raises(PermissionError, match="kept"):
        text.write_text(path, "new")
    assert path.read_text() == "old"


@pytest.mark.slow
def test_figures_take_what_savefig_takes(tmp_path):
    report().plot(tmp_path / "bare")
    report().plot(tmp_path / "upper.PDF")
    report().plot(opened := io.BytesIO())
    assert (tmp_path / "bare.png").read_bytes() == opened.getvalue()
    assert (tmp_path / "upper.PDF").read_bytes().startswith(b"%PDF")
    with pytest.raises(InputError, match="must end in"):
        report().plot(tmp_path / "figure.doc")


def test_the_size_of_a_sheet():
    spreadsheet.check_fits("a.xlsx", 1_048_575)
    spreadsheet.check_fits("a.csv", 10**9)
    with pytest.raises(InputError, match="write CSV"):
        spreadsheet.check_fits("a.XLSX", 1_048_576)
