"""A coordinator whose promise survives the vertiports responding to each other."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from coordinators.equilibria import Restricted, one_by_one, refuse_crossings
from coordinators.margins import check_margins
from coordinators.self_consistent.search import SettledSearch
from corridor_env.model.diagnosis import cause_of, with_remedies
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch, check_games
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.plan import Plan
from corridor_env.model.protocols import overrides
from corridor_env.support.arrays import Floats
from corridor_env.support.budget import Budget
from corridor_env.support.errors import Diagnosis, InfeasibleError, InputError
from corridor_env.support.words import listing, percent


@dataclass(frozen=True)
class SelfConsistent(Restricted):
    """`Restricted`, with its bound holding at the settled rates too. Takes the same arguments.

    If Restricted's own plan settles within the bound, that is the plan. Otherwise it excludes
    the owners of least margin from the corridor with the highest settled rate, and solves again.
    In a small game it then looks for smaller shares that make an exclusion needless. Every plan
    it returns has been checked against its fixed point, or proved to stay within the bound in
    every round on the way there. The search is not exhaustive, so an InfeasibleError says only
    that it found none.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method != "compact":
            raise InputError(f"self-consistent has no method {self.method!r}; use 'compact'")

    def solve(self, game: Game) -> Plan:
        refuse_crossings("self-consistent", game)
        try:
            first = super().solve(game)
        except InfeasibleError:
            raise InfeasibleError(partial(self._diagnose, game, None)) from None
        shares = first.occupancy[..., None]
        found = self._search.starting_from(GameBatch.of(game), shares, np.ones(1, bool))
        if not found.accepted[0]:
            raise InfeasibleError(partial(self._diagnose, game, found.rates[:, 0]))
        owners = Factored.of_shares(found.shares[..., 0], game.airspace)
        kappa = self._kappa(game)
        plan = self._finish(game, kappa, owners)
        check_margins(PlanBatch.from_plans(GameBatch.of(game), [plan]), kappa[:, None])
        return plan

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        """The plans of `solve`, with play settled in all the games at once."""
        refuse_crossings("self-consistent", games)
        if not len(check_games(games)) or overrides(self, "solve", SelfConsistent):
            return one_by_one(self, games)
        first = self._restricted.solve_batch(games)
        found = self._search.starting_from(games, first.occupancy, ~first.infeasible)
        return PlanBatch.from_shares(
            games,
            found.shares,
            alpha=self.alpha,
            guarantee=self.guarantee,
            infeasible=~found.accepted,
        )

    @cached_property
    def _restricted(self) -> Restricted:
        return Restricted(
            self.alpha, self.delta, objective=self.objective, guarantee=self.guarantee
        )

    @cached_property
    def _search(self) -> SettledSearch:
        return SettledSearch(self.alpha, self.guarantee, self._goal)

    def _is_feasible_at(self, game: Game, alpha: float, budget: Budget) -> bool:
        try:
            dataclasses.replace(self, alpha=alpha).solve(game)
        except InfeasibleError:
            return False
        return True

    def _diagnose(self, game: Game, settled: Floats | None) -> Diagnosis:
        """`settled` is None if not even Restricted has a plan."""
        kappa = self._kappa(game)
        if settled is None:
            names, cause = cause_of(game, kappa)
            why = f"no plan exists at alpha={self.alpha:g}: {cause}"
        else:
            above = np.flatnonzero(settled >= min(1 - self.alpha, settled.max()))
            names = tuple(game.names[i] for i in above)
            why = (
                f"found no self-consistent plan at alpha={self.alpha:g}: even with the safest "
                f"owners, deviations by {listing(names)} settle at up to {percent(settled.max())}"
            )
        return with_remedies(why, names, game, self.alpha, kappa, self._is_feasible_at, digits=4)
