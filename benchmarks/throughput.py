"""Runs that only simulation can answer: queues, learners and users' own coordinators."""

import time
from collections.abc import Iterator
from functools import partial

from benchmarks.measure import Row, against_drawing, seconds, side_by_side
from corridor_env import Game, GameBatch, Plan, PlanBatch, evaluate, score


class ByNeed:
    def solve(self, game: Game) -> Plan:
        return Plan.from_shares(game, game.rho**2, alpha=0.95)


class ByNeedInBulk(ByNeed):
    def solve_batch(self, games: GameBatch) -> PlanBatch:
        return PlanBatch.from_shares(games, games.rho**2, alpha=0.95)


REDRAWN = {"redraw": "epoch"}
RING = {
    "vertiports": 8,
    "pads": 1,
    "arrival_rate": 15,
    "corridors": 6,
    "crossings": [(v, (v + 1) % 6) for v in range(6)],
    "epochs": 32_000,
}
# The work, its options, and the most that D may be over its speed.
WORK = (
    ("Poisson, 32 flights an hour each, Restricted", {"arrival_rate": 32}, 120),
    ("The same under FCFS", {"arrival_rate": 32, "coordinator": "fcfs"}, 60),
    ("Strategic agents", {"agents": "strategic"}, 40),
    ("Q-learning", {"agents": "q-learning"}, 50),
    ("Regret-matching", {"agents": "regret-matching"}, 50),
    ("`adaptive`", {"coordinator": "adaptive"}, 60),
    ("A user's `solve`, rho redrawn each epoch", REDRAWN | {"coordinator": ByNeed}, 600),
    ("A user's `solve_batch`, the same", REDRAWN | {"coordinator": ByNeedInBulk}, 60),
    (
        "`self-consistent`, the same",
        REDRAWN | {"coordinator": "self-consistent", "epochs": 4000},
        20_000,
    ),
    (
        "Full with rho up to 9, the same",
        REDRAWN | {"coordinator": "full", "rho_range": (1, 9), "epochs": 8000},
        8_700,
    ),
    (
        "Poisson, n=30, r=10, 16 flights an hour each",
        {"vertiports": 30, "corridors": 10, "arrival_rate": 16, "epochs": 6400},
        5_400,
    ),
    ("Poisson, n=8 with one pad each, a ring of 6 crossing corridors, Restricted", RING, 1_000),
    ("The same under `max-weight`", RING | {"coordinator": "max-weight"}, 300),
)


def run() -> Iterator[Row]:
    for work, options, divisor in WORK:
        yield against_drawing(work, {"epochs": 100_000} | options, divisor, repeats=3)
    poisson = partial(evaluate, arrival_rate=32, epochs=100_000, progress=False)
    for name in ("oldest-first", "max-weight"):
        runs = (partial(poisson, coordinator=x) for x in ("fcfs", name))
        fcfs, ours = side_by_side(*runs, repeats=5, clock=time.process_time)
        measured = f"{ours / fcfs:.2f} times as long"
        yield Row(f"`{name}` against FCFS", measured, "1.5 times", ours <= 1.5 * fcfs)
    taken = seconds(lambda: score(progress=False), repeats=1)
    yield Row("`score`, on two cores", f"{taken:.0f} s", "30 s", taken <= 30)
