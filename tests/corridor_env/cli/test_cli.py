import json
import subprocess
import sys
from pathlib import Path

import pytest
from reference import EXAMPLE

from corridor_env import evaluate

SCENARIO = 'rho = [3.3, 4, 5.5, 2.5]\nnames = ["Zürich", "b", "c", "=d"]\nepochs = 500\n'


def test_json_is_the_report(corridor):
    status, out, _ = corridor("evaluate --rho 3.3,4,5.5,2.5 --corridors 3 --epochs 2000 --json")
    assert status == 0
    assert json.loads(out) == evaluate(EXAMPLE, epochs=2000).to_dict()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--rho 1,nan", "finite, got nan"),
        ("--rho 1,inf", "finite, got inf"),
        ("--rho 1,-2", "-2"),
        ("--rho 1,2;3", "ragged"),
        ("--rho 1,,2", "number"),
        ("--alpha 1", "below 1"),
        ("--alpha 95", "write 0.95"),
        ("--corridors 0", "corridors must be at least 1"),
        ("--coordinator restriced", "did you mean 'restricted'"),
        ("--agents rationl", "did you mean 'rational'"),
        ("--rho 4,5,6 --agents rational,random", "2 entries for 3"),
        ("--alfa 0.9", "--alpha"),
        ("--rho 4,5 --redraw epoch", "rho_range"),
        ("--vertiports 999999999999", "at most"),
        ("--plot nowhere/a.png", "cannot write"),
        ("--plot a.doc", "must end in"),
        ("missing.toml", "cannot read"),
        ("--coordinator nothing:Here", "cannot import"),
    ],
)
def test_one_line_errors(corridor, line, message):
    status, out, err = corridor(f"evaluate {line}")
    assert status != 0
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_files_saved_on_windows(corridor, encoding):
    Path("plain.toml").write_bytes(SCENARIO.encode())
    Path("windows.toml").write_bytes(SCENARIO.replace("\n", "\r\n").encode(encoding))
    assert corridor("evaluate windows.toml --json") == corridor("evaluate plain.toml --json")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"alpah = 0.9", "did you mean 'alpha'"),
        (b"", "is empty"),
        (b"rho = [1,", "not valid TOML"),
        (b"epochs = true", "epochs"),
        (b"format_version = 2", "upgrade"),
        (b"format_version = '1'", "whole number"),
        (SCENARIO.encode("cp1252"), "line 2"),
    ],
)
def test_bad_files(corridor, content, message):
    Path("bad.toml").write_bytes(content)
    status, _, err = corridor("evaluate bad.toml")
    assert status == 2
    assert "bad.toml" in err
    assert message in err


def test_flags_override_the_file(corridor):
    Path("s.toml").write_text(SCENARIO + "alpha = 0.9", encoding="utf-8")
    report = json.loads(corridor("evaluate s.toml --alpha 0.8 --json --trace t.csv")[1])
    assert (report["bound"], report["epochs"]) == (0.2, 500)
    assert ",'=d," in Path("t.csv").read_text(encoding="utf-8")
    drawn = json.loads(corridor("solve s.toml --rho-range 4,5 --json")[1])["game"]["rho"]
    assert len(drawn) == 4
    assert all(4 <= rho <= 5 for rho in drawn)


def test_solve_explains(corridor):
    status, out, _ = corridor("solve --rho 3.3,4,5.5,2.5")
    assert status == 0
    assert "vertiport_3 is never given a corridor: yielding costs it only 2.5" in out
    assert "costs vertiport_1 so much" in corridor("solve --rho 4,8")[1]
    status, out, _ = corridor("solve --rho 1,2 --json")
    assert (status, json.loads(out)["feasible"]) == (1, False)


@pytest.mark.parametrize("command", ["evaluate --epochs 500", "solve", "compare --epochs 500"])
def test_plots(corridor, command):
    assert corridor(f"{command} --rho 4,5,3 --plot out.png")[0] == 0
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_a_users_coordinator_in_the_working_folder(corridor):
    Path("coordinators.py").write_text(
        "from corridor_env import Plan\n"
        "class Dearest:\n"
        "    def __init__(self, alpha):\n"
        "        self.alpha = alpha\n"
        "    def solve(self, game):\n"
        "        return Plan.from_shares(game, game.rho == game.rho.max(0), alpha=self.alpha)\n"
    )
    line = "compare --rho 4,5 --alpha 0.9 --coordinators coordinators:Dearest,full --json"
    mine = json.loads(corridor(line)[1])["reports"]["coordinators:Dearest"]
    assert (mine["verdict"], mine["bound"], mine["planned_average_cost"]) == ("holds", 0.1, 6)


def test_shadowing_is_explained(tmp_path):
    (tmp_path / "agents.py").write_text("")
    command = [sys.executable, "-m", "corridor_env", "evaluate"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert f"shadowed by {tmp_path / 'agents.py'}" in result.stderr
    assert "Traceback" not in result.stderr
