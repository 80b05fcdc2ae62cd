"""How often the paper's instances break once all respond, and what the repair costs."""

from collections.abc import Iterator

import numpy as np

from benchmarks.measure import Row, against_drawing
from benchmarks.repair_grid import best_on_grid, games_in_need
from coordinators import Restricted, SelfConsistent
from corridor_env import Game, InfeasibleError, Plan
from corridor_env.model.noise.distribution import Noise
from corridor_env.studies.paper.claims import PAPERS_SIZES
from corridor_env.studies.paper.experiment import papers_instances
from corridor_env.theory.cascade import settle


def plan_of(coordinator: Restricted, game: Game) -> Plan | None:
    try:
        return coordinator.solve(game)
    except InfeasibleError:
        return None


def breaks(plan: Plan) -> bool:
    settled = settle(plan, plan.game, Noise())
    return not settled.converged or settled.worst.max() > 0.05 + 1e-7


def against_a_grid(count: int = 180) -> Iterator[Row]:
    gaps, missed = [], 0
    for game, delta in games_in_need(count, seed=100):
        if (best := best_on_grid(game, delta)[0]) == np.inf:
            continue
        plan = plan_of(SelfConsistent(delta=delta), game)
        if plan is None or plan.objective is None:
            missed += 1
        else:
            gaps.append(max(plan.objective / best - 1, 0))
    yield Row(
        f"Its objective above a grid search's, in {len(gaps)} small games that need repair",
        f"worst {max(gaps):.1%}, mean {np.mean(gaps):.2%}; {sum(x > 0.01 for x in gaps)} above 1%",
    )
    yield Row("Small games where only the grid finds a plan", str(missed), "0", missed == 0)


def run() -> Iterator[Row]:
    games = [game for n in PAPERS_SIZES for game in papers_instances(n, 100)]
    pairs = [(plan_of(Restricted(), x), plan_of(SelfConsistent(), x)) for x in games]
    feasible = [(old, new) for old, new in pairs if old]
    broken = [(old, new) for old, new in feasible if breaks(old)]
    repaired = [(old, new) for old, new in broken if new]
    still = sum(breaks(new) for _, new in feasible if new)
    yield Row(
        f"Of the paper's {len(games)} instances, settle above 5% under Restricted",
        f"{len(broken)} of the {len(feasible)} with a plan",
    )
    yield Row(
        "The same under `self-consistent`",
        f"{still}; {len(broken) - len(repaired)} more have no plan",
        "0",
        still == 0,
    )
    objective, cost, gini = np.mean(
        [
            (b.objective / a.objective - 1, b.average_cost / a.average_cost - 1, b.gini - a.gini)
            for a, b in repaired
        ],
        axis=0,
    )
    yield Row(
        f"Mean change in the {len(repaired)} repaired plans",
        f"objective {objective:+.1%}, average cost {cost:+.1%}, Gini {gini:+.3f}",
    )
    yield from against_a_grid()
    queues = {"vertiports": 8, "arrival_rate": 50, "capacity": 2, "epochs": 640}
    yield against_drawing(
        "`self-consistent`, Poisson, n=8, capacity 2, 50 flights an hour each",
        queues | {"coordinator": "self-consistent"},
        40_000,
        repeats=3,
    )
