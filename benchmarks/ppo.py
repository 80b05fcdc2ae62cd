"""How much of the way from Random to Rational PPO gets, trained from scratch."""

import time
from collections.abc import Iterator

from benchmarks.measure import Row
from corridor_env import evaluate
from examples.trainers import sb3_single


def run() -> Iterator[Row]:
    start = time.perf_counter()
    report = sb3_single.main()
    taken = time.perf_counter() - start
    # As many replicas as the policy had, so that all three meet the same noise.
    settings = {"game": sb3_single.GAME, "replicas": report.replicas}
    random, rational = (
        evaluate(**settings, agents=[kind, *["obedient"] * 3]).vertiports[0].cost
        for kind in ("random", "rational")
    )
    cost = report.vertiports[0].cost
    closed = (random - cost) / (random - rational)
    measured = f"{closed:.1%} in {taken:.0f} s (costs {random:.3f}, {cost:.3f}, {rational:.3f})"
    yield Row("PPO closes the gap from Random to Rational", measured, "90%", closed >= 0.9)
