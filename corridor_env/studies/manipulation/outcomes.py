"""What a report really costs the vertiport that makes it, while the others are truthful."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from corridor_env.model import defaults
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.fallback import fallback_plans
from corridor_env.model.plans.plan import Plan
from corridor_env.scenarios.plugins.coordinators import LoadedCoordinator
from corridor_env.scenarios.plugins.copying import own_copy
from corridor_env.studies.audit.answers import breaks
from corridor_env.support.arrays import Floats, Ints
from corridor_env.support.errors import CorridorError, InputError
from corridor_env.theory.worst_case import audit_plans

# What becomes of the promise, from best to worst.
STATUSES = ("kept", "no promise", "no plan", "broken")
KEPT, NO_PROMISE, NO_PLAN, BROKEN = range(len(STATUSES))
# Games are solved for this many array entries at a time, which bounds the memory.
_BATCH_CELLS = 2**18


class Outcomes(NamedTuple):
    """An entry for each report."""

    report: Floats
    cost: Floats
    """At the true rho, if all obey."""
    payment: Floats
    status: Ints
    """Its place in STATUSES."""

    @property
    def total(self) -> Floats:
        return self.cost + self.payment

    def take(self, which: Ints) -> "Outcomes":
        return Outcomes._make(x[which] for x in self)

    @staticmethod
    def joined(*parts: "Outcomes") -> "Outcomes":
        return Outcomes._make(np.concatenate(x) for x in zip(*parts, strict=True))


def true_report(game: Game, vertiport: int) -> float:
    """The vertiport's highest rho on a corridor that it can use. It stands for the whole row."""
    costs = game.open_rho if game.active[vertiport] else game.rho
    return float(costs[vertiport].max())


class Reporting:
    """Gives reported games to a coordinator, and judges its plans in the true game."""

    def __init__(
        self, coordinator: LoadedCoordinator, game: Game, seed: int, done: Callable[[int], object]
    ) -> None:
        """`done` advances a progress bar, which is redrawn whenever the coordinator is asked."""
        self.game, self._done = game, done
        self.failures: list[str] = []
        """Why reports were left out."""
        self._coordinator, self._rng = coordinator, np.random.default_rng(seed)
        self._can_be_copied = True
        # A failure on the truth is not the search's doing, so it is raised.
        answer = self._fresh().answer(game)
        self.truthful_plan = answer if isinstance(answer, Plan) else None

    def outcomes(self, vertiport: int, reports: Floats) -> Outcomes:
        """In the order given, without the reports on which the coordinator fails."""
        size = max(_BATCH_CELLS // self.game.rho.size, 1)
        parts = np.split(reports, range(size, len(reports), size))
        return Outcomes.joined(*(self._of_batch(vertiport, x) for x in parts))

    def _of_batch(self, vertiport: int, reports: Floats) -> Outcomes:
        game, truth = self.game, true_report(self.game, vertiport)
        true_rho = np.repeat(game.rho[..., None], len(reports), axis=2)
        rho, row = true_rho.copy(), game.rho[vertiport][:, None]
        # Dividing first makes equal entries of the row exactly the report, so ties stay ties.
        scaled = np.clip(row / truth * reports, defaults.MIN_COST, defaults.MAX_COST)
        rho[vertiport] = np.where(reports == truth, row, scaled)
        reported = GameBatch.varying(game, rho, game.access[..., None])
        true = GameBatch.varying(game, true_rho, game.access[..., None])

        plans, failed = self._solve(reported, vertiport, reports)
        played = plans.played_in(true).held_to(true.sigma)
        cost = played.expected_costs[vertiport]
        payment = np.zeros(len(reports))
        if plans.payments is not None:
            payment[:] = plans.payments[vertiport]
        status = np.where(plans.promised, KEPT, NO_PROMISE)
        if plans.promised.any():
            status[breaks(played, audit_plans(played))] = BROKEN
        if (stuck := np.flatnonzero(plans.infeasible)).size:
            fallback = fallback_plans(reported.take(stuck)).played_in(true.take(stuck))
            cost[stuck] = fallback.expected_costs[vertiport]
            payment[stuck], status[stuck] = 0.0, NO_PLAN
        answered = np.setdiff1d(np.arange(len(reports)), failed)
        return Outcomes(reports, cost, payment, status).take(answered)

    def _solve(
        self, games: GameBatch, vertiport: int, reports: Floats
    ) -> tuple[PlanBatch, list[int]]:
        """The plans, and the games in which the coordinator failed."""
        batch_error = None
        if self._coordinator.batched and len(games) > 1:
            try:
                coordinator = self._fresh()
                coordinator.reset(None, len(games), forget=True)
                return coordinator.solve_batch(games), []
            except CorridorError as error:
                batch_error = error  # Asking for one game at a time finds which is the cause.
        plans: list[Plan | None] = [None] * len(games)
        failed = []
        for k, report in enumerate(reports):
            try:
                answer = self._fresh().answer(games.game(k))
            except CorridorError as error:
                if report == true_report(self.game, vertiport):
                    raise
                failed.append(k)
                name = self.game.names[vertiport]
                self.failures.append(f"when {name} reported {report:g}, {error}")
            else:
                plans[k] = answer if isinstance(answer, Plan) else None
        if batch_error is not None and not failed:
            raise batch_error
        return PlanBatch.from_plans(games, plans), failed

    def _fresh(self) -> LoadedCoordinator:
        """A copy, so that a coordinator with a memory does not recall the other reports tried."""
        self._done(0)
        if self._can_be_copied:
            try:
                return own_copy(self._coordinator, self._rng)
            except InputError:
                self._can_be_copied = False
        return self._coordinator
