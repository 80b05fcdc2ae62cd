"""Unusual work inside the stated limits. Each must take a tenth of release b995627's time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.measure import Row, within_draws
from coordinators import Full
from corridor_env import Game, InfeasibleError, evaluate


def explain_no_plan() -> str:
    game = Game(np.random.default_rng(0).uniform(1, 6, 250), corridors=3, conflict_cost=3)
    try:
        Full().solve(game)
    except InfeasibleError as error:
        return str(error)
    raise AssertionError("this game has no plan")


def self_consistent_queues() -> None:
    evaluate(
        vertiports=8,
        arrival_rate=50,
        capacity=2,
        coordinator="self-consistent",
        epochs=640,
        progress=False,
    )


def full_under_cantelli() -> None:
    evaluate(
        vertiports=6,
        redraw="epoch",
        capacity=[2, 1, 2],
        fine=0.5,
        coordinator="full",
        guarantee="cantelli",
        epochs=600,
        progress=False,
    )


def two_distant_flights() -> None:
    flights = pd.DataFrame({"origin": ["A", "B"], "time": ["2024-03-01 08:00", "2024-03-31 08:00"]})
    evaluate(timetable=flights, progress=False)


# The last figure is the release's processor time multiplied by D, which was about 16M a second.
CORNERS = (
    ("Explaining why 250 vertiports have no plan", explain_no_plan, 528e6),
    ("`self-consistent` with queues, n=8, capacity 2", self_consistent_queues, 310e6),
    ("Full under Cantelli, redrawn, with capacities and a fine", full_under_cantelli, 72e6),
    ("A timetable of two flights 30 days apart", two_distant_flights, 215e6),
)


def run() -> Iterator[Row]:
    for work, play, at_release in CORNERS:
        yield within_draws(work, play, at_release / 10)
