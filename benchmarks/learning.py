"""The cascade, as strategic agents find it."""

import time
from collections.abc import Iterator
from functools import partial

from benchmarks.measure import Row
from corridor_env import evaluate


def run() -> Iterator[Row]:
    play = partial(evaluate, rho=[3.3, 6, 6], corridors=1, delta=0, agents="strategic")
    play(warmup=100, epochs=1000)  # This compiles the kernels.
    start = time.perf_counter()
    report = play(warmup=20_000, epochs=400_000)
    taken, row = time.perf_counter() - start, report.vertiports[0].roles[0]
    measured = f"{row.rate:.2%} (settled {row.settled:.2%}), {report.verdict}, in {taken:.0f} s"
    met = report.verdict == "violated" and taken < 30
    yield Row("Strategic agents on rho = [3.3, 6, 6]", measured, "violated, in 30 s", met)
