"""Each example really trains. `make trainers` runs these, in an environment of their own."""

import subprocess
import sys
from pathlib import Path

import pytest

from corridor_env import Report, evaluate

ROOT = Path(__file__).parents[2]


def trained(name, steps, folder):
    code = f"from examples.trainers.{name} import main; main({steps}).save({str(folder / 'r')!r})"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True, timeout=900)
    return Report.load(folder / "r")


@pytest.mark.parametrize(
    ("name", "steps"),
    [
        ("sb3_single", 40_000),
        ("sb3_shared", 100_000),
        ("rllib_ppo", 6000),
        ("torchrl_policy_gradient", 30_000),
        ("benchmarl_mappo", 20_000),
    ],
)
def test_training_lowers_the_cost(name, steps, tmp_path):
    before, after = trained(name, 0, tmp_path), trained(name, steps, tmp_path)
    learners = [i for i, v in enumerate(after.vertiports) if v.agent == "Policy"]

    def cost(report):
        return sum(report.vertiports[i].cost for i in learners)

    random, rational = (
        cost(evaluate(rho=after.scenario["rho"], agents=agents))
        for kind in ("random", "rational")
        for agents in [[kind if i in learners else "obedient" for i in range(4)]]
    )
    assert cost(after) < cost(before)
    assert (random - cost(after)) / (random - rational) > 0.75
    if name != "rllib_ppo":  # In so few steps it learns only to yield.
        assert after.verdict != "violated"
        assert max(after.vertiports[i].regret for i in learners) < 0.05
