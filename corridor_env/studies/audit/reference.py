"""Full's answer to the same games, and how far a coordinator's objective is from it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from corridor_env.model.game_batch import GameBatch
from corridor_env.model.objective import Objective
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.scenarios.options import Options
from corridor_env.scenarios.plugins.coordinators import load_coordinator
from corridor_env.studies.audit.answers import SAME, Answers, by_batch, by_solve
from corridor_env.studies.audit.result import Gap


class Terms(NamedTuple):
    """What Full is asked for."""

    alpha: float
    guarantee: str
    objective: str | Callable[..., Any]
    delta: float


class References:
    """Remembers Full's plans, so that audits on the same games pay for them once."""

    def __init__(self) -> None:
        self._known: dict[object, Answers] = {}

    def answers(self, terms: Terms, games: GameBatch) -> Answers:
        goal = terms.objective if isinstance(terms.objective, str) else id(terms.objective)
        key = (terms._replace(objective=str(goal)), *map(games.game, range(len(games))))
        if key not in self._known:
            full = load_coordinator(Options(coordinator="full", **terms._asdict()))
            found = by_batch(full, games) if len(games) > 1 else None
            self._known[key] = by_solve(full, games) if not found or found.crashes else found
        return self._known[key]


def objective_of(plans: PlanBatch, index: int, goal: Objective) -> float:
    """From the plan's own costs, whatever value its coordinator claims."""
    active = np.asarray(plans.games.access[..., index].any(axis=1))
    return goal.value_among(plans.expected_costs[:, index], active)


def gap(objectives: Sequence[tuple[float, float]]) -> Gap | None:
    """From pairs of its objective and Full's."""
    if not objectives:
        return None
    own, best = np.array(objectives).T
    excess = np.where(np.isclose(own, best, rtol=SAME, atol=SAME), 0, own - best)
    sized = np.abs(best) > SAME
    shares = excess[sized] / np.abs(best[sized])
    mean, worst = (float(shares.mean()), float(shares.max())) if sized.any() else (None, None)
    return Gap(len(own), int((excess <= 0).sum()), mean, worst)
