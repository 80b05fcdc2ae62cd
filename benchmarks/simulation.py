"""The simulator against drawing its random numbers, and against PettingZoo's simplest game."""

import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pettingzoo

from benchmarks.measure import Row, seconds
from corridor_env import evaluate, parallel_env

HEAVY = {"scipy", "cvxpy", "highspy", "matplotlib", "pandas"}


def draw_only(epochs: int, batch: int = 8192) -> None:
    rng = np.random.default_rng(0)
    for _ in range(epochs // batch):
        rng.standard_normal((5, batch), dtype=np.float32)
        rng.random((3, batch), dtype=np.float32)


def steps_a_second(env: Any, steps: int = 10_000) -> float:
    env.reset(seed=0)
    rounds = [{x: env.action_space(x).sample() for x in env.agents} for _ in range(100)]

    def play() -> None:
        for actions in rounds * (steps // 100):
            env.step(actions)

    return steps / seconds(play)


def in_new_process(code: str) -> str:
    return subprocess.run(
        [sys.executable, "-c", code], check=True, capture_output=True, text=True
    ).stdout


def peak_megabytes(options: str) -> float:
    # VmHWM, unlike getrusage, does not inherit the parent's peak. It needs Linux.
    status = in_new_process(
        f"import corridor_env; corridor_env.evaluate({options});"
        "print(open('/proc/self/status').read())"
    )
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def run() -> Iterator[Row]:
    epochs = 2**22
    numpy_rate = epochs / seconds(lambda: draw_only(epochs))
    yield Row("D: numpy draws an epoch's numbers, n=5, r=3", f"{numpy_rate / 1e6:.1f}M epochs/s")
    for work, count, options, divisor in (
        ("`evaluate`, fixed game", epochs, {}, 4),
        ("`evaluate`, rho redrawn each epoch", epochs // 16, {"redraw": "epoch"}, 100),
    ):
        rate = count / seconds(
            lambda n=count, x=options: evaluate(epochs=n, progress=False, **x), 3
        )
        measured = f"{rate / 1e6:.2f}M epochs/s = D / {numpy_rate / rate:.1f}"
        yield Row(work, measured, f"D / {divisor}", rate >= numpy_rate / divisor)

    theirs = steps_a_second(pettingzoo.make("parallel", "classic/rps-v2", max_cycles=10**9))
    ours = steps_a_second(parallel_env(max_cycles=10**9))
    measured = f"{ours:,.0f} steps/s = {ours / theirs:.1f} times"
    yield Row(
        "PettingZoo `step` against rock-paper-scissors", measured, "2 times", ours >= 2 * theirs
    )

    for size, options, count in (
        ("n=5, r=3", "", 10**6),
        ("n=1000, r=100", "vertiports=1000, corridors=100,", 500),
    ):
        short, long = (peak_megabytes(f"{options} epochs={k * count}") for k in (1, 10))
        measured = f"{short:.0f} MB, then {long:.0f} MB"
        met = long <= 1.02 * short and long < 500
        yield Row(
            f"Peak memory at ten times the epochs, {size}", measured, "same, under 500 MB", met
        )

    modules = in_new_process(
        "import sys; from corridor_env.interfaces.cli import main; main(['--help']);"
        "print(*sys.modules)"
    )
    loaded = HEAVY & set(modules.splitlines()[-1].split())
    yield Row("Heavy imports of `corridor --help`", ", ".join(loaded) or "none", "none", not loaded)
