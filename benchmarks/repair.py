"""How often the paper's instances break once all respond, and what the repair costs."""

from collections.abc import Iterator

import numpy as np

from benchmarks.measure import Row
from coordinators import Restricted, SelfConsistent
from corridor_env import Game, InfeasibleError, Plan
from corridor_env.model.noise.distribution import Noise
from corridor_env.model.theory.cascade import settle
from corridor_env.studies.paper.claims import PAPERS_SIZES
from corridor_env.studies.paper.experiment import papers_instances


def plan_of(coordinator: Restricted, game: Game) -> Plan | None:
    try:
        return coordinator.solve(game)
    except InfeasibleError:
        return None


def breaks(plan: Plan) -> bool:
    rest = settle(plan, plan.game, Noise())
    return not rest.converged or rest.worst.max() > 0.05 + 1e-7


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
