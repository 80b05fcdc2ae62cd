"""Timing, and the rows that benchmarks yield."""

import statistics
import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    measured: str
    target: str = ""
    met: bool | None = None


def once(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median time, after one call that pays for imports."""
    work()
    return statistics.median(once(work) for _ in range(repeats))


def side_by_side(
    first: Callable[[], object], second: Callable[[], object], repeats: int = 9
) -> tuple[float, float]:
    """Both times from the round with the median ratio. Taking turns cancels a machine's drift."""
    first(), second()
    rounds = [(once(first), once(second)) for _ in range(repeats)]
    return sorted(rounds, key=lambda pair: pair[0] / pair[1])[repeats // 2]
