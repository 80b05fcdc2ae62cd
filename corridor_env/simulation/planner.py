"""Asks the coordinator for plans: once for each game, with a fallback where there is none."""

from collections import OrderedDict
from collections.abc import Iterable
from typing import Any

import numpy as np

from corridor_env.model.game import Game, GameBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.factored import OwnerPlan
from corridor_env.model.plans.fallback import fallback_shares
from corridor_env.model.plans.plan import Plan
from corridor_env.model.protocols import BatchSolution, Feedback
from corridor_env.scenarios.plugins import registry
from corridor_env.scenarios.plugins.agents import own_copy
from corridor_env.scenarios.scenario import Scenario
from corridor_env.support.arrays import Bools, read_only
from corridor_env.support.errors import (
    CorridorError,
    InfeasibleError,
    PluginError,
    describe_failure,
)
from corridor_env.support.values import brief

_MOST_PLANS, _MOST_CELLS = 20_000, 2**20


def build_coordinator(scenario: Scenario) -> Any:
    coordinator = registry.build("coordinator", scenario.coordinator, scenario.group("coordinator"))
    if not hasattr(coordinator, "solve"):
        raise PluginError(f"the coordinator {brief(scenario.coordinator)} has no solve() method")
    return coordinator


def solve(coordinator: Any, game: Game) -> Plan:
    """`coordinator.solve(game)`, with a user's mistakes reported by name."""
    takes_waits = registry.has_parameter(coordinator.solve, "waits")
    return _solve(coordinator, game, {"waits": np.zeros(game.rho.shape)} if takes_waits else {})


def _solve(coordinator: Any, game: Game, extra: dict[str, Any]) -> Plan:
    plan = _call(coordinator, "solve", game, **extra)
    if not isinstance(plan, Plan):
        advice = "build one with Plan.from_shares or Plan.from_joint"
        raise _fault(coordinator, f"returned {brief(plan)}, not a Plan; {advice}")
    if plan.game is not game and (
        plan.game.rho.shape != game.rho.shape or plan.occupancy[~game.access].any()
    ):
        raise _fault(coordinator, "returned a plan for a game of another size or access")
    return plan


def _call(coordinator: Any, method: str, *arguments: Any, **keywords: Any) -> Any:
    try:
        return getattr(coordinator, method)(*arguments, **keywords)
    except CorridorError:
        raise
    except Exception as error:
        raise _fault(coordinator, f"raised {describe_failure(error)}") from error


def _fault(coordinator: Any, what: str) -> PluginError:
    return PluginError(f"the coordinator {registry.name_of('coordinator', coordinator)} {what}")


class Planner:
    """Asks a coordinator that has no memory, so one plan serves every replica with that game."""

    learns = False

    def __init__(self, scenario: Scenario, coordinator: Any) -> None:
        self.coordinator = coordinator
        self.coordinators: list[Any] = [coordinator]
        self.first_infeasible: InfeasibleError | None = None
        self._falls_back = scenario.on_infeasible == "fallback"
        self._last: tuple[GameBatch, PlanBatch] | None = None
        self._takes_waits = registry.has_parameter(coordinator.solve, "waits")
        self._known: OrderedDict[Game, tuple[Plan, bool]] = OrderedDict()

    def reset(self, replicas: int, forget: bool) -> None:
        """Get ready for an episode."""

    def observe(self, recommendation: Bools, actions: Bools) -> None:
        """Hear of the epoch that was planned last."""

    def plans(self, games: GameBatch) -> PlanBatch:
        if self._last is None or self._last[0] is not games:
            self._last = games, self._all_at_once(games) or self._each(games, range(games.size))
        return self._last[1]

    @property
    def solves_batches(self) -> bool:
        # Looked up on the class, so that a wrapper that forwards attributes is not bypassed.
        return hasattr(type(self.coordinator), "_solve_batch")

    def _each(self, games: GameBatch, replicas: Iterable[int]) -> PlanBatch:
        if games.queues is None or self._takes_waits:
            solved = [self._plan(self.coordinator, games, replica) for replica in replicas]
        else:
            solved = [self._remembered(games, replica) for replica in replicas]
        return PlanBatch.of(*zip(*solved, strict=True))

    def _remembered(self, games: GameBatch, replica: int) -> tuple[Plan, bool]:
        """Short queues make the same few games again and again."""
        game = games.game(replica)
        known = self._known.pop(game, None)
        solved = self._known[game] = known or self._plan(self.coordinator, games, replica)
        if len(self._known) > min(_MOST_PLANS, _MOST_CELLS // game.rho.size):
            self._known.popitem(last=False)
        return solved

    def _all_at_once(self, games: GameBatch) -> PlanBatch | None:
        if games.size == 1 or games.queues is not None or not self.solves_batches:
            return None
        solution: BatchSolution | None = self.coordinator._solve_batch(games)
        if solution is None:
            return None
        shares, stuck = solution.shares, np.flatnonzero(solution.infeasible)
        if stuck.size:
            if self.first_infeasible is None:
                # Raises the error, or keeps it for the report.
                self._plan(self.coordinator, games, stuck[0])
            access = np.broadcast_to(games.access[:, :1], shares.shape)[..., stuck]
            stuck_games = GameBatch(games.base, games.rho[:, :1, stuck], access)
            shares[..., stuck] = fallback_shares(stuck_games)
        plans = PlanBatch(
            shares,
            games.base.corridors * (games.open_rho[:, 0] * (1 - shares[:, 0])),
            np.where(solution.infeasible, np.nan, solution.alpha),
            solution.infeasible,
            games.base.corridors,
            frozenset([] if np.isnan(solution.alpha) else [solution.guarantee]),
        )
        if (rest := np.flatnonzero(~solution.handled)).size:
            plans.overwrite(rest, self._each(games, rest))
        return plans

    def _plan(self, coordinator: Any, games: GameBatch, replica: int) -> tuple[Plan, bool]:
        """The plan, and whether it is the fallback."""
        game, extra = games.game(replica), {}
        if self._takes_waits:
            queues = games.queues
            extra["waits"] = (
                np.zeros(game.rho.shape) if queues is None else queues.waits[..., replica]
            )
        try:
            return _solve(coordinator, game, extra), False
        except InfeasibleError as error:
            if not self._falls_back:
                raise
            self.first_infeasible = self.first_infeasible or error.with_traceback(None)
            return OwnerPlan(game, fallback_shares(GameBatch.of(game))[..., 0]), True


class LearningPlanner(Planner):
    """Asks each replica's own copy of a coordinator that observes."""

    learns = True
    solves_batches = False

    def reset(self, replicas: int, forget: bool) -> None:
        if forget or self.coordinators[0] is self.coordinator:
            self.coordinators = [own_copy(self.coordinator) for _ in range(replicas)]
        self._games: list[Any] = [None] * replicas
        self._solved: list[Any] = [None] * replicas
        self._stale, self._last = set(range(replicas)), None

    def observe(self, recommendation: Bools, actions: Bools) -> None:
        told, played = (read_only(x.transpose(2, 0, 1).copy()) for x in (recommendation, actions))
        for k, (coordinator, game) in enumerate(zip(self.coordinators, self._games, strict=True)):
            feedback = Feedback(game, self._solved[k][0], told[k], played[k])
            changed = _call(coordinator, "observe", feedback)
            if changed is None or changed:
                self._stale.add(k)

    def plans(self, games: GameBatch) -> PlanBatch:
        if self._last is None or self._last[0] is not games:
            each = [games.game(k) for k in range(games.size)] * (len(self._games) // games.size)
            self._stale |= {
                k for k, game in enumerate(each) if self._takes_waits or game != self._games[k]
            }
            self._games = list(each)
        elif not self._stale:
            return self._last[1]
        for k in sorted(self._stale):
            self._solved[k] = self._plan(self.coordinators[k], games, k)
        self._stale = set()
        self._last = games, PlanBatch.of(*zip(*self._solved, strict=True))
        return self._last[1]


def planner_for(scenario: Scenario) -> Planner:
    coordinator = build_coordinator(scenario)
    return (LearningPlanner if hasattr(coordinator, "observe") else Planner)(scenario, coordinator)
