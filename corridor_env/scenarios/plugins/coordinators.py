"""A coordinator as the engine's `Coordinating`, whether it solves batches or single games."""

from collections import OrderedDict
from typing import Any

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.fallback import fallback_plan
from corridor_env.model.plans.plan import Plan, check_plan
from corridor_env.model.protocols import (
    BatchCoordinator,
    Coordinator,
    Feedback,
    FeedbackBatch,
    overrides,
)
from corridor_env.scenarios.options import Options
from corridor_env.scenarios.plugins import registry
from corridor_env.scenarios.plugins.copying import own_copy
from corridor_env.scenarios.plugins.guard import Guard
from corridor_env.support.arrays import Bools, read_only
from corridor_env.support.errors import BadPlanError, InfeasibleError, PluginError
from corridor_env.support.values import brief

_MOST_PLANS, _MOST_CELLS = 20_000, 2**20
# What `solve` may ask for beside the game, by their names in a GameBatch.
_OF_QUEUES = ("waits", "queue_lengths")
Answer = Plan | InfeasibleError


def load_coordinator(options: Options) -> "LoadedCoordinator":
    built = registry.build("coordinator", options.coordinator, options.group("coordinator"))
    if not hasattr(built, "solve"):
        raise PluginError(f"the coordinator {brief(options.coordinator)} has no solve() method")
    batched = _speaks_for(built, "solve_batch", "solve")
    if batched and _speaks_for(built, "observe_batch", "observe"):
        return _BatchedLearning(built)
    if hasattr(built, "observe"):
        return _Learning(built)
    if hasattr(built, "observe_batch"):
        name = registry.name_of("coordinator", built)
        raise PluginError(f"the coordinator {name} has observe_batch, so it needs solve_batch too")
    return _Batched(built) if batched else LoadedCoordinator(built)


def _speaks_for(plugin: object, batch_method: str, method: str) -> bool:
    """A subclass or a wrapper that changes `solve` alone must not be bypassed."""
    for owner in (plugin, *type(plugin).__mro__):
        if batch_method in getattr(owner, "__dict__", ()):
            return not overrides(plugin, method, owner)
    return False


class LoadedCoordinator:
    """Asks for one game at a time. Without a memory, one plan serves each time a game recurs."""

    learns = batched = False

    def __init__(self, coordinator: Any) -> None:
        self.plugin = coordinator
        self._guard = Guard(f"the coordinator {registry.name_of('coordinator', coordinator)}")
        self._batch_guard = Guard(f"{self._guard.who}, in solve_batch,")
        self._sees = [x for x in _OF_QUEUES if registry.has_parameter(coordinator.solve, x)]
        self._known: OrderedDict[Game, Answer] = OrderedDict()
        self._answers: list[Answer] = []

    def setting(self, name: str) -> Any:
        """Its own value of one of the coordinator's options, or None."""
        return getattr(self.plugin, name, None)

    def answer(self, game: Game) -> Answer:
        """The plan for one game, or why there is none."""
        return self._ask(self.plugin, game, GameBatch.of(game), 0)

    def reset(self, rng: np.random.Generator | None, replicas: int, forget: bool) -> None:
        """It has nothing to forget."""

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        self._answers = [self._answer_for(games, k) for k in range(len(games))]
        return PlanBatch.from_plans(
            games, (x if isinstance(x, Plan) else None for x in self._answers)
        )

    def refusal(self, games: GameBatch, index: int) -> InfeasibleError:
        found = self._answers[index] if self._answers else self._answer_for(games, index)
        if isinstance(found, Plan):
            raise self._guard.fault(
                f"has a plan from solve, but none from solve_batch, for {found.game}"
            )
        return found

    def observe_batch(
        self, games: GameBatch, plans: PlanBatch, told: Bools, actions: Bools
    ) -> bool:
        return False

    def instances(self) -> tuple[object, ...]:
        return (self.plugin,)

    def _answer_for(self, games: GameBatch, index: int) -> Answer:
        game = games.game(index)
        if games.queues is None or self._sees:
            return self._ask(self.plugin, game, games, index)
        # Short queues make the same few games again and again.
        known = self._known.pop(game, None) or self._ask(self.plugin, game, games, index)
        self._known[game] = known
        if len(self._known) > min(_MOST_PLANS, _MOST_CELLS // game.rho.size):
            self._known.popitem(last=False)
        return known

    def _ask(self, coordinator: Coordinator, game: Game, games: GameBatch, index: int) -> Answer:
        extra = {name: getattr(games, name)[..., index].copy() for name in self._sees}
        try:
            plan = self._guard.call(coordinator.solve, game, **extra)
        except InfeasibleError as error:
            return error.with_traceback(None)
        try:
            return check_plan(plan, game.access, game)
        except BadPlanError as error:
            raise self._guard.fault(f"returned {error}") from None


class _Batched(LoadedCoordinator):
    batched = True

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        # A lone plan is kept whole, since theory can say more about it.
        return super().solve_batch(games) if len(games) == 1 else self._solve(self.plugin, games)

    def _solve(self, coordinator: BatchCoordinator, games: GameBatch) -> PlanBatch:
        self._answers = []
        guard = self._batch_guard
        try:
            plans = guard.call(coordinator.solve_batch, games)
            if not isinstance(plans, PlanBatch):
                raise guard.fault(f"returned {brief(plans)}, not a PlanBatch")
            return plans.played_in(games)
        except InfeasibleError:
            raise guard.fault("must mark games as infeasible, and not raise") from None
        except BadPlanError as error:
            raise guard.fault(f"made bad plans: {error}") from error


class _BatchedLearning(_Batched):
    """One copy remembers for all replicas."""

    learns = True
    _copy: Any = None

    def reset(self, rng: np.random.Generator | None, replicas: int, forget: bool) -> None:
        self._replicas = replicas
        if forget or self._copy is None:
            self._copy = own_copy(self.plugin, rng)

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        return self._solve(self._copy, games)

    def observe_batch(
        self, games: GameBatch, plans: PlanBatch, told: Bools, actions: Bools
    ) -> bool:
        feedback = FeedbackBatch(games, plans, read_only(told.copy()), read_only(actions.copy()))
        changed = self._guard.call(self._copy.observe_batch, feedback)
        return changed is None or bool(np.count_nonzero(changed))

    def refusal(self, games: GameBatch, index: int) -> InfeasibleError:
        if hasattr(self._copy, "for_replica"):
            return super().refusal(games, index)
        return InfeasibleError(f"{self._guard.who} has no plan for {games.game(index)}")

    def instances(self) -> tuple[object, ...]:
        if not hasattr(self._copy, "for_replica"):
            return (self._copy,)
        return tuple(self._guard.call(self._copy.for_replica, k) for k in range(self._replicas))

    def _answer_for(self, games: GameBatch, index: int) -> Answer:
        own = self._guard.call(self._copy.for_replica, index)
        return self._ask(own, games.game(index), games, index)


class _Learning(LoadedCoordinator):
    """Each replica has its own copy, which is asked again when it or its game has changed."""

    learns = True

    def __init__(self, coordinator: Any) -> None:
        super().__init__(coordinator)
        self._copies: list[Any] = []

    def reset(self, rng: np.random.Generator | None, replicas: int, forget: bool) -> None:
        if forget or not self._copies:
            self._copies = [own_copy(self.plugin, rng) for _ in range(replicas)]
        self._batch: GameBatch | None = None
        self._games: dict[int, Game] = {}
        self._stale = set(range(replicas))

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        if games is not self._batch:
            each = {k: games.game(k) for k in range(len(games))}
            self._stale |= {k for k in each if self._sees or each[k] != self._games.get(k)}
            self._batch, self._games = games, each
        plans, self._stale = super().solve_batch(games), set()
        return plans

    def observe_batch(
        self, games: GameBatch, plans: PlanBatch, told: Bools, actions: Bools
    ) -> bool:
        told, actions = (read_only(x.transpose(2, 0, 1).copy()) for x in (told, actions))
        for k, (coordinator, answer) in enumerate(zip(self._copies, self._answers, strict=True)):
            plan = answer if isinstance(answer, Plan) else fallback_plan(self._games[k])
            feedback = Feedback(self._games[k], plan, told[k], actions[k])
            changed = self._guard.call(coordinator.observe, feedback)
            if changed is None or changed:
                self._stale.add(k)
        return bool(self._stale)

    def instances(self) -> tuple[object, ...]:
        return tuple(self._copies)

    def _answer_for(self, games: GameBatch, index: int) -> Answer:
        if index not in self._stale:
            return self._answers[index]
        return self._ask(self._copies[index], self._games[index], games, index)
