"""A package that pip builds and installs apart from ours."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from processes import CORRIDOR

from corridor_env import load_sweep

PACKAGE = Path(__file__).parent / "fixtures" / "plugin_package"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    target = tmp_path_factory.mktemp("installed")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    pip = [sys.executable, "-m", "pip", "install", "-q", *offline, "--target", target, PACKAGE]
    subprocess.run(pip, check=True)
    environment = os.environ | {"PYTHONPATH": str(target)}
    return lambda line, cwd=None: subprocess.check_output(
        [*CORRIDOR, *line.split()], env=environment, cwd=cwd, text=True
    )


def test_they_are_listed_and_a_broken_one_hides_no_other(run):
    listed = {(x["kind"], x["name"]): x for x in json.loads(run("list --json"))}
    for key in (("coordinator", "first-only"), ("agent", "homebody"), ("noise", "coin")):
        assert listed[key]["package"] == "corridor-guests"
    assert listed["coordinator", "unfinished"]["summary"].startswith("BROKEN")
    assert listed["coordinator", "restricted"]["package"] == "corridor-env"
    assert "Never flies. (from corridor-guests)" in run("list")


@pytest.mark.slow
def test_they_play_by_name_in_a_sweep(run, tmp_path):
    (tmp_path / "study.toml").write_text(
        'rho = [3, 5]\ncorridors = 1\nepochs = 64\ncoordinator = "first-only"\nnoise = "coin"\n'
        '[grid]\nagents = ["rational", "homebody"]'
    )
    run("sweep study.toml --out out --jobs 1", tmp_path)
    frame = load_sweep(tmp_path / "out")
    # Noise of 2 never beats margins of 3 and 5, so only the second vertiport pays.
    assert (frame.average_cost[0], frame.any_deviation_rate[0]) == (2.5, 0)
    assert frame.idle_rate.tolist() == [0, 1]
