"""The simulator against drawing its random numbers, and against PettingZoo's simplest game."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pettingzoo

from benchmarks.measure import Row, against_drawing, side_by_side
from corridor_env import evaluate, parallel_env

HEAVY = {"scipy", "cvxpy", "highspy", "matplotlib", "pandas", "numba", "llvmlite"}


def stepper(env: Any, steps: int) -> Callable[[], None]:
    env.reset(seed=0)
    rounds = [{x: env.action_space(x).sample() for x in env.agents} for _ in range(steps)]

    def play() -> None:
        for actions in rounds:
            env.step(actions)

    return play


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
    yield against_drawing("`evaluate`, fixed game", {"epochs": 2**21}, 3)
    yield against_drawing(
        "`evaluate`, rho redrawn each epoch", {"epochs": 2**17, "redraw": "epoch"}, 100
    )

    for work, options in (
        ("a fixed game", {"epochs": 2**21}),
        ("rho redrawn each epoch", {"epochs": 2**16, "redraw": "epoch"}),
        ("Poisson demand", {"epochs": 2**14, "arrival_rate": 32}),
        ("strategic agents", {"epochs": 2**16, "agents": "strategic"}),
    ):
        runs = (partial(evaluate, capacity=m, progress=False, **options) for m in (1, 2))
        one, two = side_by_side(*runs, repeats=5, clock=time.process_time)
        measured = f"{two / one:.2f} times as long"
        yield Row(f"Capacity 2 against 1, {work}", measured, "3 times", two <= 3 * one)

    steps = 1000
    envs = (
        pettingzoo.make("parallel", "classic/rps-v2", max_cycles=10**9),
        parallel_env(max_cycles=10**9),
    )
    theirs, ours = side_by_side(*(stepper(env, steps) for env in envs), repeats=21)
    measured = f"{steps / ours:,.0f} steps/s = {theirs / ours:.1f} times"
    yield Row(
        "PettingZoo `step` against rock-paper-scissors", measured, "2 times", theirs >= 2 * ours
    )

    # With demand, the table of flights grows with the run until it reaches its limit.
    for size, options, count, is_flat in (
        ("n=5, r=3", "", 10**6, True),
        ("Poisson demand", "arrival_rate=32,", 100_000, False),
        ("n=1000, r=100", "vertiports=1000, corridors=100,", 500, True),
    ):
        # Compiling takes memory too, and would hide any growth.
        peak_megabytes(f"{options} epochs={count}")
        short, long = (peak_megabytes(f"{options} epochs={k * count}") for k in (1, 10))
        measured = f"{short:.0f} MB, then {long:.0f} MB"
        target = "same, under 500 MB" if is_flat else "under 500 MB"
        met = long < 500 and (long <= 1.02 * short or not is_flat)
        yield Row(f"Peak memory at ten times the epochs, {size}", measured, target, met)

    modules = in_new_process(
        "import sys; from corridor_env.cli import main; main(['--help']);print(*sys.modules)"
    )
    loaded = HEAVY & set(modules.splitlines()[-1].split())
    yield Row("Heavy imports of `corridor --help`", ", ".join(loaded) or "none", "none", not loaded)
