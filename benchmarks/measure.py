"""Timing, and the rows that benchmarks yield."""

import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from corridor_env import evaluate

Clock = Callable[[], float]
_DRAWN = 2**22


class Row(NamedTuple):
    work: str
    measured: str
    target: str = ""
    met: bool | None = None


def once(work: Callable[[], object], clock: Clock = time.perf_counter) -> float:
    start = clock()
    work()
    return clock() - start


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median time, after one call that pays for imports and compiling."""
    work()
    return statistics.median(once(work) for _ in range(repeats))


def side_by_side(
    first: Callable[[], object],
    second: Callable[[], object],
    repeats: int = 9,
    clock: Clock = time.perf_counter,
) -> tuple[float, float]:
    """Both times from the round with the median ratio. Taking turns cancels a machine's drift.

    A first round, which pays for imports and compiling, is not timed.
    """
    first(), second()
    rounds = [(once(first, clock), once(second, clock)) for _ in range(repeats)]
    return sorted(rounds, key=lambda pair: pair[0] / pair[1])[repeats // 2]


def draw_only(epochs: int, batch: int = 8192) -> None:
    """The work that defines D."""
    rng = np.random.default_rng(0)
    for _ in range(epochs // batch):
        rng.standard_normal((5, batch), dtype=np.float32)
        rng.random((3, batch), dtype=np.float32)


def draw_rate() -> float:
    """D, in epochs a second of processor time."""
    draw = partial(draw_only, _DRAWN)
    return _DRAWN / statistics.median(once(draw, time.process_time) for _ in range(5))


def time_and_draw_rate(work: Callable[[], object], repeats: int) -> tuple[float, float]:
    """The work's processor time once compiled, and D in epochs a second."""
    theirs, ours = side_by_side(partial(draw_only, _DRAWN), work, repeats, time.process_time)
    return ours, _DRAWN / theirs


def within_draws(work: str, play: Callable[[], object], most: float) -> Row:
    """The work may take as long as drawing `most` epochs does, which is `most` / D seconds."""
    taken, d = time_and_draw_rate(play, repeats=3)
    measured = f"{taken:.2f} s = {taken * d / 1e6:,.1f}M / D"
    return Row(work, measured, f"{most / 1e6:,.1f}M / D", taken * d <= most)


def against_drawing(work: str, options: dict[str, Any], divisor: int, repeats: int = 9) -> Row:
    """The speed of `evaluate`, with its whole report, as a share of D in processor time."""
    taken, d = time_and_draw_rate(partial(evaluate, progress=False, **options), repeats)
    speed = options["epochs"] / taken
    slower = d / speed
    measured = f"{speed:,.0f} epochs/s = D / {slower:,.{int(slower < 10)}f}"
    return Row(work, measured, f"D / {divisor:,}", slower <= divisor)
