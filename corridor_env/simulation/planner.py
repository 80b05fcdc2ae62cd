"""Asks the coordinator for plans: once for each game, with a fallback where there is none."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from corridor_env.model.errors import CorridorError, InfeasibleError, PluginError, describe_failure
from corridor_env.model.factored_plans import OwnerPlan
from corridor_env.model.fallback import fallback_shares
from corridor_env.model.game import Game, GameBatch
from corridor_env.model.plan import Plan
from corridor_env.model.protocols import BatchSolution
from corridor_env.model.values import brief
from corridor_env.simulation import registry
from corridor_env.simulation.plan_batch import PlanBatch
from corridor_env.simulation.scenario import Scenario


def build_coordinator(scenario: Scenario) -> Any:
    coordinator = registry.build("coordinator", scenario.coordinator, scenario.group("coordinator"))
    if not hasattr(coordinator, "solve"):
        raise PluginError(f"the coordinator {brief(scenario.coordinator)} has no solve() method")
    return coordinator


def solve(coordinator: Any, game: Game) -> Plan:
    """`coordinator.solve(game)`, with a user's mistakes reported by name."""
    try:
        plan = coordinator.solve(game)
    except CorridorError:
        raise
    except Exception as error:
        raise _fault(coordinator, f"raised {describe_failure(error)}") from error
    if not isinstance(plan, Plan):
        advice = "build one with Plan.from_shares or Plan.from_joint"
        raise _fault(coordinator, f"returned {brief(plan)}, not a Plan; {advice}")
    if plan.game is not game and (
        plan.game.rho.shape != game.rho.shape or plan.occupancy[~game.access].any()
    ):
        raise _fault(coordinator, "returned a plan for a game of another size or access")
    return plan


def _fault(coordinator: Any, what: str) -> PluginError:
    return PluginError(f"the coordinator {registry.name_of('coordinator', coordinator)} {what}")


class Planner:
    def __init__(self, scenario: Scenario) -> None:
        self.coordinator = build_coordinator(scenario)
        self.first_infeasible: InfeasibleError | None = None
        self._falls_back = scenario.on_infeasible == "fallback"
        self._last: tuple[GameBatch, PlanBatch] | None = None

    def plans(self, games: GameBatch) -> PlanBatch:
        if self._last is None or self._last[0] is not games:
            self._last = games, self._all_at_once(games) or self._each(games, range(games.size))
        return self._last[1]

    @property
    def solves_batches(self) -> bool:
        # Looked up on the class, so that a wrapper that forwards attributes is not bypassed.
        return hasattr(type(self.coordinator), "_solve_batch")

    def _each(self, games: GameBatch, replicas: Iterable[int]) -> PlanBatch:
        solved = [self._plan(games.game(replica)) for replica in replicas]
        return PlanBatch.of(*zip(*solved, strict=True))

    def _all_at_once(self, games: GameBatch) -> PlanBatch | None:
        if games.size == 1 or not self.solves_batches:
            return None
        solution: BatchSolution | None = self.coordinator._solve_batch(games)
        if solution is None:
            return None
        shares, stuck = solution.shares, np.flatnonzero(solution.infeasible)
        if stuck.size:
            if self.first_infeasible is None:
                self._plan(games.game(stuck[0]))  # Raises the error, or keeps it for the report.
            access = np.broadcast_to(games.access[:, :1], shares.shape)[..., stuck]
            stuck_games = GameBatch(games.base, games.rho[:, :1, stuck], access)
            shares[..., stuck] = fallback_shares(stuck_games)
        plans = PlanBatch(
            shares,
            games.base.corridors * (games.open_rho[:, 0] * (1 - shares[:, 0])),
            np.where(solution.infeasible, np.nan, solution.alpha),
            solution.infeasible,
            games.base.corridors,
        )
        if (rest := np.flatnonzero(~solution.handled)).size:
            plans.overwrite(rest, self._each(games, rest))
        return plans

    def _plan(self, game: Game) -> tuple[Plan, bool]:
        """The plan, and whether it is the fallback."""
        try:
            return solve(self.coordinator, game), False
        except InfeasibleError as error:
            if not self._falls_back:
                raise
            self.first_infeasible = self.first_infeasible or error.with_traceback(None)
            return OwnerPlan(game, fallback_shares(GameBatch.of(game))[..., 0]), True
