"""What the coordinators that promise an equilibrium share: settings, checks and errors."""

import dataclasses
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from coordinators.diagnosis import diagnose
from coordinators.programs.objective import Objective, ObjectiveSpec
from corridor_env.model import defaults, promise, values
from corridor_env.model.arrays import Floats
from corridor_env.model.errors import InfeasibleError, InputError, SolverError
from corridor_env.model.factored_plans import OwnerPlan
from corridor_env.model.game import Game
from corridor_env.model.plan import Plan

# How far, as a share of its terms, a solver's answer may miss a margin.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class EquilibriumCoordinator(ABC):
    alpha: float = defaults.ALPHA
    delta: float = defaults.DELTA
    _: dataclasses.KW_ONLY
    objective: ObjectiveSpec = defaults.OBJECTIVE
    method: str = defaults.METHOD

    def __post_init__(self) -> None:
        values.choice("method", self.method, defaults.METHODS)
        vars(self).update(alpha=values.confidence("alpha", self.alpha), delta=self._goal.delta)

    def solve(self, game: Game) -> Plan:
        """The best plan: by the objective, then by total cost, then equal for equal vertiports.

        Raises InfeasibleError if no plan keeps the promise, and SolverError if the solver fails.
        """
        if not isinstance(game, Game):
            raise InputError(f"solve takes a Game, got {values.brief(game)}")
        kappa = self._kappa(game)
        empty = not game.access.any()
        plan = OwnerPlan(game, np.zeros(game.rho.shape)) if empty else self._best(game, kappa)
        return self._finish(game, kappa, plan)

    @abstractmethod
    def _best(self, game: Game, kappa: Floats) -> Plan | None:
        """The optimal plan under these margins, or None if there is none."""

    @abstractmethod
    def _exists(self, game: Game, kappa: Floats) -> bool: ...

    @cached_property
    def _goal(self) -> Objective:
        return Objective(self.objective, self.delta)

    def _kappa(self, game: Game) -> Floats:
        return promise.kappa_of(game, self.alpha)

    def _finish(self, game: Game, kappa: Floats, plan: Plan | None) -> Plan:
        if plan is None:
            is_feasible = partial(self._is_feasible_at, game)
            raise InfeasibleError(partial(diagnose, game, self.alpha, kappa, is_feasible))
        check_margins(plan, kappa)
        objective = self._goal.value(plan.expected_costs[game.active])
        return plan.labelled(alpha=self.alpha, kappa=kappa, objective=objective)

    def _is_feasible_at(self, game: Game, alpha: float) -> bool:
        return self._exists(game, dataclasses.replace(self, alpha=alpha)._kappa(game))


def check_margins(plan: Plan, kappa: Floats) -> None:
    """Check a plan's constraints anew, from its own probabilities and not the solver's word."""
    game, probability = plan.game, plan.cases.probability
    shortfall = (kappa[:, None, None] - plan.losses(game)) / (game.rho + kappa[:, None])[..., None]
    # Rounding in a solver's row grows when it is divided by a tiny probability.
    broken = (shortfall > _TOLERANCE) & (shortfall.clip(0) * probability > _TOLERANCE / 100)
    if broken.any():
        i, v, _ = np.argwhere(broken)[0]
        raise SolverError(
            f"the solver's plan leaves {game.names[i]} too small a margin on corridor {v}"
        )
