"""Each example really trains. `make trainers` runs these, in an environment of their own."""

import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

from corridor_env import Report, evaluate, task

ROOT = Path(__file__).parents[2]


# The trainers warn about each other's deprecations.
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["sb3_shared", "sb3_independent", "torchrl_iql", "benchmarl_iql"])
def test_a_brief_training_does_better_than_obeying(name):
    example = importlib.import_module(f"examples.trainers.{name}")
    scenario, watched = task("cascade-v0"), []
    policy = example.train(scenario, steps=example.STEPS // 2, watch=lambda x, _: watched.append(x))
    assert evaluate(scenario, agents=policy, seed=1000).intervals["skill"].low > 0
    assert len(set(watched)) == 8


def test_the_manuals_program_learns():
    pages = "".join(x.read_text(encoding="utf-8") for x in ROOT.glob("docs/*.md"))
    [code] = re.findall(r"^# train\.py\n(.*?)^```", pages, re.DOTALL | re.MULTILINE)
    done = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True)
    skill, verdict = done.stdout.split()
    assert float(skill) > 0.75
    assert verdict == "violated"


def test_rllib_trains(tmp_path):
    """In the time that CI has, it learns to avoid conflicts, but not to beat obedience."""
    path = tmp_path / "report.json"
    code = f"from examples.trainers.rllib_ppo import main; main(6000).save({str(path)!r})"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True, timeout=900)
    trained = Report.load(path)
    random, rational = (
        evaluate(rho=trained.scenario["rho"], agents=x).average_cost for x in ("random", "rational")
    )
    assert (random - trained.average_cost) / (random - rational) > 0.75
