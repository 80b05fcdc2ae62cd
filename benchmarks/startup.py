"""`corridor evaluate` in a new process: the first run, which compiles, and later ones."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.measure import Row, draw_rate
from corridor_env.support.kernels import COMPILING

# Release b995627 compiled nothing. Its 1.2 s was as long as drawing this many epochs took.
RELEASE = 21e6


def evaluate_with(cache: str) -> tuple[float, bool]:
    """The command's processor time, and whether it said that it was compiling."""
    before = os.times()
    done = subprocess.run(
        [sys.executable, "-m", "corridor_env", "evaluate"],
        env=os.environ | {"NUMBA_CACHE_DIR": cache},
        check=True,
        capture_output=True,
        text=True,
    )
    after = os.times()
    taken = after.children_user - before.children_user
    taken += after.children_system - before.children_system
    return taken, COMPILING in done.stderr


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache:
        first, *later = (evaluate_with(cache) for _ in range(6))
    at_release = RELEASE / draw_rate()
    for state, runs, most, should_compile in (
        ("empty", [first], 15, True),
        ("full", later, 1, False),
    ):
        taken = statistics.median(seconds for seconds, _ in runs)
        compiled = any(said for _, said in runs)
        yield Row(
            f"`corridor evaluate`, with numba's cache {state}",
            f"{taken:.1f} s, {taken - at_release:+.1f} s on the release before"
            + ("; says that it compiles" if compiled else ""),
            f"+{most} s" + ("; says that it compiles" if should_compile else ""),
            taken <= at_release + most and compiled == should_compile,
        )
