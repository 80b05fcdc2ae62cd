"""No command loses a run, or a user's file, to a bad output."""

import io
import json
import os
import sys
from pathlib import Path

import pytest

from corridor_env import load_agents
from corridor_env.cli import main, outputs
from corridor_env.evaluation.run import Run
from corridor_env.files import spreadsheet
from corridor_env.scenarios.plugins import registry

FILES = {
    "day.csv": "time,vertiport\n07:00,A\n07:05,B\n",
    "month.csv": "time,vertiport\n2024-03-01 07:00,A\n2024-04-20 07:00,B\n",
    "day.toml": 'timetable = "day.csv"\n',
    "noise.csv": "1\n-1\n",
}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("evaluate --epochs 220000 --trace t.xlsx", "t.xlsx: 1,100,000 rows"),
        ("evaluate --timetable month.csv --trace t.xlsx", "xlsx sheet"),
        ("evaluate --arrival-rate 200 --replicas 1 --flights f.xlsx", "xlsx sheet"),
        ("evaluate --trace dangling.csv", "cannot write"),
        ("evaluate --trace loop.csv", "cannot write"),
        ("evaluate --trace day.csv/t.csv", "cannot write in day.csv"),
        ("evaluate --trace new/", "needs a file's name"),
        ("evaluate --trace=", "needs a file's name"),
        (f"evaluate --trace {'x' * 300}", "too long"),
        ("evaluate day.toml --trace a.csv --flights ./a.csv", "would overwrite --flights"),
        ("evaluate day.toml --plot a.png --plot-traffic a.png", "would overwrite --plot"),
        ("evaluate day.toml --trace day.toml", "would overwrite the scenario file"),
        ("evaluate day.toml --flights day.csv", "would overwrite --timetable"),
        ("evaluate --timetable day.csv --flights hard.csv", "would overwrite --timetable"),
        ("evaluate --noise-samples noise.csv --trace noise.csv", "overwrite --noise-samples"),
        ("evaluate --agents rational,a.json --trace a.json", "would overwrite --agents"),
        ("compare day.toml --plot link.png", "would overwrite --timetable"),
        ("frontier day.toml --plot link.png", "would overwrite --timetable"),
        ("solve day.toml --plot link.png", "would overwrite --timetable"),
        ("score --out a.png --plot a.png", "would overwrite --out"),
        ("reproduce --plot nowhere/a.png", "cannot write"),
        ("animate", "episode.gif: it is a folder"),
    ],
)
def test_refused_before_the_run(corridor, monkeypatch, line, message):
    for name, content in FILES.items():
        Path(name).write_text(content)
    links = {"dangling.csv": "nowhere/a.csv", "loop.csv": "loop.csv", "link.png": "day.csv"}
    for name, target in links.items():
        Path(name).symlink_to(target)
    os.link("day.csv", "hard.csv")
    Path("episode.gif").mkdir()
    before = set(Path().iterdir())
    monkeypatch.setattr(Run, "play", lambda *_, **__: pytest.fail("it ran"))
    status, out, err = corridor(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert set(Path().iterdir()) == before
    assert {name: Path(name).read_text() for name in FILES} == FILES


def test_failed_outputs_do_not_cost_the_others(corridor, monkeypatch):
    def fail(*arguments):
        raise OSError(28, "No space left on device", arguments[-1][:5])

    monkeypatch.setattr(outputs, "echo", fail)
    monkeypatch.setattr(spreadsheet, "_write_xlsx", fail)
    Path("day.csv").write_text(FILES["day.csv"])
    status, _, err = corridor(
        "evaluate --timetable day.csv --agents strategic --json "
        "--trace trace.xlsx --flights f.csv --save-agents keep.json"
    )
    assert (status, err.count("No space left"), "trace: No space" in err) == (1, 2, True)
    assert len(load_agents("keep.json")) == 2
    assert Path("f.csv").read_text().count("\n") == 3


def test_training_goes_on_in_one_file(corridor):
    line = "evaluate --rho 4,5 --epochs 64 --save-agents a.json --agents"
    assert corridor(f"{line} strategic")[0] == 0
    first = json.loads(Path("a.json").read_text())
    assert corridor(f"{line} a.json")[0] == 0
    assert json.loads(Path("a.json").read_text()) != first


@pytest.mark.parametrize(
    ("line", "status"),
    [("solve --rho 1,2 --names Łódź,B", 1), ("solve --rho 4,5 --names Łódź,B", 0)],
)
def test_a_terminal_that_lacks_a_letter(monkeypatch, line, status):
    monkeypatch.setattr(sys, "stdout", terminal := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(line.split()) == status
    assert r"\u0141ód\u017a" in terminal.buffer.getvalue().decode("cp1252")


@pytest.mark.parametrize("theirs", ["'''Another SDK.'''", None])
def test_an_overwritten_package_is_to_be_reinstalled(tmp_path, monkeypatch, theirs):
    (tmp_path / "site" / "agents").mkdir(parents=True)
    if theirs:
        (tmp_path / "site" / "agents" / "__init__.py").write_text(theirs)
    monkeypatch.setattr(registry, "_INSTALL_FOLDER", tmp_path / "site")
    with pytest.raises(ValueError, match="separate environments, and reinstall corridor-env"):
        registry.load("agent", "rational")


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("alpha\u00a0= 0.9", "no-break space (U+00A0)"),
        ("alpha =\u00a00.9", "no-break space"),
        ("alpha = 0.9\u202f", "narrow no-break space"),
        ("\u200balpha = 0.9", "zero width space"),
        ("agents = \u201crational\u201d", "left double quotation mark"),
        ("noise_correlation = \u22120.1", "minus sign"),
    ],
)
def test_a_character_that_passes_for_another_is_named(corridor, line, name):
    Path("s.toml").write_text(f"rho = [4, 5]\n{line}\n", encoding="utf-8")
    status, _, err = corridor("evaluate s.toml")
    assert (status, "line 2" in err, name in err) == (2, True, True)


def test_details_print_more_and_leave_the_json_alone(corridor):
    line = "evaluate --rho 4,5 --epochs 100"
    assert "saved by deviating" not in corridor(line)[1]
    assert "saved by deviating" in corridor(f"{line} --details")[1]
    assert corridor(f"{line} --details --json") == corridor(f"{line} --json")


def test_figures_take_a_width(corridor):
    line = "compare --rho 4,5 --coordinators restricted,fcfs --epochs 320 --plot-width 5"
    assert corridor(f"{line} --plot a.svg --plot-differences b.svg")[0] == 0
    for name in ("a.svg", "b.svg"):
        assert 'width="360pt"' in Path(name).read_text()


@pytest.mark.parametrize("flags", ["4", "0 --plot a.png", "nan --plot a.png", "x --plot a.png"])
def test_a_useless_width_is_refused_before_the_work(corridor, flags):
    status, out, err = corridor(f"evaluate --plot-width {flags}")
    assert (status, out, "--plot-width" in err) == (2, "", True)
