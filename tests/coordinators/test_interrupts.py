"""Ctrl-C stops HiGHS in the middle of a solve."""

import signal
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import highspy
import numpy as np
import pytest

from coordinators import Restricted
from corridor_env import Game

LARGE = Game(np.random.default_rng(0).uniform(3, 5, (120, 50)), sigma=0.1)
SOLVES = {
    "direct": lambda: Restricted().solve(LARGE),
    "cvxpy": lambda: Restricted(objective=cp.max).solve(LARGE),
}


@pytest.fixture
def pressed(monkeypatch):
    """Presses Ctrl-C once, in HiGHS's fifth iteration. Lists how each run of HiGHS ended."""
    run, ends, presses = highspy.Highs.run, [], [signal.SIGINT]

    def press(event):
        if presses and event.data_out.simplex_iteration_count >= 5:
            signal.raise_signal(presses.pop())

    def run_and_press(highs):
        highs.cbSimplexInterrupt.subscribe(press)
        status = run(highs)
        ends.append(highs.getModelStatus().name)
        return status

    monkeypatch.setattr(highspy.Highs, "run", run_and_press)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield ends
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("route", SOLVES)
def test_ctrl_c_stops_the_solver(route, pressed):
    with pytest.raises(KeyboardInterrupt):
        SOLVES[route]()
    assert pressed == ["kInterrupt"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_handler_that_does_not_raise_lets_the_solve_finish(pressed):
    seen = []
    signal.signal(signal.SIGINT, lambda number, frame: seen.append(number))
    SOLVES["direct"]()
    assert seen == [signal.SIGINT]
    assert set(pressed) == {"kOptimal"}


def test_a_large_solve_off_the_main_thread():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(SOLVES["direct"]).result().objective == SOLVES["direct"]().objective
