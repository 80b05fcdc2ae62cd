"""A local search for the best exact fill whose settled rates are within the bound.

It starts from Restricted's plan, and works on many games at once.

1. While the plan settles above the bound, exclude some owners (exclusion.py) and solve again.
2. If that runs out of owners, try those of the fallback plan.
3. In a small game, adjust the shares (slp.py), starting from each plan that failed and from each
   that leaves one vertiport out. A smaller share often costs less than an exclusion.

A plan is accepted only on its settled rates, or on an upper bound on them (rate_bound.py). The
search is not exhaustive, and its limits are heuristic choices.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coordinators.dispatch import best_exact_fills
from coordinators.self_consistent.exclusion import fewer_owners
from coordinators.self_consistent.rate_bound import rate_bounds
from coordinators.self_consistent.slp import SlpRun, objective_of
from coordinators.solvers.status import OPTIMAL
from corridor_env.model import promise
from corridor_env.model.claims import Claims, claims_in
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.noise.distribution import COVERED
from corridor_env.model.objective import Objective
from corridor_env.model.plans.fallback import safest_claims
from corridor_env.support.arrays import Bools, Floats, Ints, ratio
from corridor_env.support.errors import InputError, SolverError
from corridor_env.theory import situations, spare_capacity
from corridor_env.theory.cascade import settle_batch
from corridor_env.theory.recommendations import situation_count

# An SLP step finds a fixed point for each share, so it is used only up to this many cells in all.
_MAX_SLP_CELLS = 2**13
_MAX_SLP_STEPS = 6
# SLP takes this many games of a batch at a time, which bounds the memory.
_SLP_BATCH = 256
# The largest rate, as a multiple of the bound, that counts as within it.
_WITHIN_BOUND = 1 + 1e-6


class Start(NamedTuple):
    """A starting point for SLP."""

    game: int
    """Its position in the batch."""
    owners: Bools
    """(n, r) who may own."""
    shares: Floats
    """(n, r) the best plan with those owners, whatever its settled rates."""


class Candidates(NamedTuple):
    """For each game, the best plan that is accepted, or else the last that exclusion tried."""

    shares: Floats
    """(n, r, B)"""
    claims: Claims
    """(n, r, B) who was allowed to own, and who must own in any plan."""
    rates: Floats
    """(n, B) each vertiport's highest settled rate, or in an accepted plan a bound on it."""
    accepted: Bools
    """(B,) whether those are within the bound."""


@dataclass(frozen=True)
class SettledSearch:
    alpha: float
    guarantee: str
    goal: Objective

    def starting_from(self, games: GameBatch, shares: Floats, feasible: Bools) -> Candidates:
        """Search from Restricted's (n, r, B) shares, in the games where it is `feasible`."""
        kappa = promise.required_margins(games, self.alpha, self.guarantee)
        allowed = claims_in(games, kappa[:, None])
        best = Candidates(
            shares=shares.copy(),
            claims=Claims(allowed.may.copy(), allowed.must),
            rates=np.zeros(kappa.shape),
            accepted=np.zeros(len(games), bool),
        )
        failed = self._exclude_owners(games, best, np.flatnonzero(feasible))
        self._try_fallback_owners(games, best, allowed, np.flatnonzero(feasible & ~best.accepted))
        failed.sort(key=lambda start: start.game)
        for _, group in itertools.groupby(failed, lambda start: start.game // _SLP_BATCH):
            starts = list(group)
            starts += self._leave_one_out(games, allowed, starts)
            self._adjust_shares(games, best, starts)
        return best

    def settled_rates(self, games: GameBatch, shares: Floats) -> tuple[Floats, Floats]:
        """The highest of each vertiport, (n, B), and on each corridor, (r, B).

        They are the highest over all the noises that the guarantee covers.
        """
        rates, corridor_rates = np.zeros(games.sigma.shape), np.zeros(shares.shape[1:])
        for part, plans in situations.situations_of_shares(games, shares):
            if plans is None:
                raise InputError(
                    f"self-consistent takes at most {situations.MAX_PAIRS:,} vertiports times "
                    f"distinct corridors, and {spare_capacity.MAX_CELLS:,} if that is multiplied "
                    "again by the vertiports and by capacity - 1"
                )
            has_access = games.access[..., part].any(axis=1)
            for noise in COVERED[self.guarantee]:
                settled = settle_batch(plans, noise)
                # Without a fixed point, assume that everybody who can deviate does.
                worst = np.where(settled.converged, settled.worst, has_access)
                rates[:, part] = np.maximum(rates[:, part], worst)
                flips = settled.flips.max(axis=(0, 2))
                corridor_rates[:, part] = np.maximum(corridor_rates[:, part], flips)
        return rates, corridor_rates

    def _exclude_owners(self, games: GameBatch, best: Candidates, pending: Ints) -> list[Start]:
        """Stage 1. Returns the plans of small games that failed on the way."""
        failed = []
        while pending.size:
            corridor_rates = self._check(games, best, pending)
            for k in pending[~best.accepted[pending]].tolist():
                if _is_small(games.game(k)):
                    owners, shares = best.claims.may[..., k], best.shares[..., k]
                    failed.append(Start(k, owners.copy(), shares.copy()))
            possible_owners = best.claims.may[..., pending].sum(axis=0)
            has_surplus = games.airspace.overfull(possible_owners).any(axis=0)
            goes_on = ~best.accepted[pending] & has_surplus
            pending, corridor_rates = pending[goes_on], corridor_rates[:, goes_on]
            if pending.size:
                owners = fewer_owners(
                    games.take(pending), best.claims.take(pending), corridor_rates
                )
                self._solve_with_owners(games, best, pending, owners)
        return failed

    def _try_fallback_owners(
        self, games: GameBatch, best: Candidates, allowed: Claims, pending: Ints
    ) -> None:
        """Stage 2. With unequal sigmas, the safest owner may be one that is hard to keep out."""
        if not pending.size:
            return
        part, airspace = games.take(pending), games.airspace
        may, must = allowed.take(pending)
        owners = (may & safest_claims(part).may) | must
        is_new = (owners != best.claims.may[..., pending]).any(axis=(0, 1))
        can_fill = (airspace.usable(owners) == airspace.usable(part.access)).all(axis=0)
        worth_trying = is_new & can_fill
        if worth_trying.any():
            self._solve_with_owners(games, best, pending[worth_trying], owners[..., worth_trying])
            self._check(games, best, pending[worth_trying])

    def _leave_one_out(self, games: GameBatch, allowed: Claims, failed: list[Start]) -> list[Start]:
        """More starts, since the owner of least margin is not always the best one to exclude."""
        seen = {(start.game, start.owners.tobytes()) for start in failed}
        which, owner_sets = [], []
        for k in sorted({start.game for start in failed}):
            may, must = allowed.take(k)
            has_surplus = games.airspace.overfull(may.sum(axis=0), 0)
            for i in range(len(may)):
                owners = may.copy()
                owners[i] &= must[i] | ~has_surplus
                if (k, owners.tobytes()) not in seen:
                    which.append(k)
                    owner_sets.append(owners)
        if not which:
            return []
        claims = Claims(np.dstack(owner_sets), allowed.must[..., which])
        shares = self._best_shares(games.take(which), claims)
        return [Start(k, owner_sets[j], shares[..., j]) for j, k in enumerate(which)]

    def _adjust_shares(self, games: GameBatch, best: Candidates, starts: list[Start]) -> None:
        """Stage 3. Run SLP from each start, and record any accepted plan of a lower objective."""
        incumbent = np.full(len(games), np.inf)
        for k in {start.game for start in starts if best.accepted[start.game]}:
            incumbent[k] = objective_of(games.game(k), best.shares[..., k], self.goal)
        runs = [
            (start.game, run)
            for start in starts
            for run in self._runs_from(start, games.game(start.game), best, incumbent[start.game])
        ]
        for steps_left in reversed(range(_MAX_SLP_STEPS)):
            if not runs:
                break
            results = list(zip(runs, self._rates_at_trial_points(games, runs), strict=True))
            for (k, run), rates in results:
                value = objective_of(run.game, run.shares, self.goal)
                if self._within_bound(rates[:, 0]) and _is_better(value, incumbent[k]):
                    incumbent[k] = value
                    best.accepted[k], best.rates[:, k] = True, rates[:, 0]
                    best.shares[..., k], best.claims.may[..., k] = run.shares, run.claims.may
            runs = []
            for (k, run), rates in results:
                if steps_left and run.step(self._relative_to_bound(rates), incumbent[k]):
                    runs.append((k, run))

    def _runs_from(
        self, start: Start, game: Game, best: Candidates, incumbent: float
    ) -> list[SlpRun]:
        # No plan with these owners is better than the start, which ignores the settled rates.
        if not _is_better(objective_of(game, start.shares, self.goal), incumbent):
            return []
        k = start.game
        claims = Claims(start.owners, best.claims.must[..., k])
        even = claims.even_shares(game.airspace)
        backtrack_to = best.shares[..., k].copy() if best.accepted[k] else even
        runs = [SlpRun(game, self.goal, claims, start.shares, backtrack_to)]
        _, distinct_corridors = game.corridor_groups
        if len(distinct_corridors) > 1:
            # On differing corridors the best plan is uneven, and far from the feasible ones.
            runs.append(SlpRun(game, self.goal, claims, even, backtrack_to))
        return runs

    def _rates_at_trial_points(
        self, games: GameBatch, runs: list[tuple[int, SlpRun]]
    ) -> list[Floats]:
        """(n, points) for each run, all found in one batch."""
        points = [run.trial_points() for _, run in runs]
        counts = [x.shape[-1] for x in points]
        repeated = games.take(np.repeat([k for k, _ in runs], counts))
        rates, _ = self.settled_rates(repeated, np.dstack(points))
        return np.split(rates, np.cumsum(counts)[:-1], axis=1)

    def _check(self, games: GameBatch, best: Candidates, which: Ints) -> Floats:
        """Record how these plans settle. Returns the corridors' rates, for those that fail."""
        part, shares = games.take(which), best.shares[..., which]
        rates = np.max([rate_bounds(part, shares, x) for x in COVERED[self.guarantee]], axis=0)
        corridor_rates = np.zeros(shares.shape[1:])
        unproved = ~self._within_bound(rates)
        if unproved.any():
            exact = self.settled_rates(part.take(unproved), shares[..., unproved])
            rates[:, unproved], corridor_rates[:, unproved] = exact
        best.rates[:, which], best.accepted[which] = rates, self._within_bound(rates)
        return corridor_rates

    def _within_bound(self, rates: Floats) -> Bools:
        return np.asarray(self._relative_to_bound(rates).max(axis=0) <= _WITHIN_BOUND)

    def _relative_to_bound(self, rates: Floats) -> Floats:
        """The rates that the guarantee bounds, over that bound. A fleet's is at most their sum."""
        bounded = rates.sum(axis=0, keepdims=True) if self.guarantee == "fleet" else rates
        return bounded / (1 - self.alpha)

    def _solve_with_owners(
        self, games: GameBatch, best: Candidates, which: Ints, owners: Bools
    ) -> None:
        best.claims.may[..., which] = owners
        best.shares[..., which] = self._best_shares(games.take(which), best.claims.take(which))

    def _best_shares(self, games: GameBatch, claims: Claims) -> Floats:
        """(n, r, B) the best plans within these claims, which can fill every open corridor."""
        status, shares = best_exact_fills(games, claims, self.goal)
        if (status != OPTIMAL).any():
            raise SolverError("self-consistent left a corridor without an owner")
        return games.airspace.filled(ratio(shares, shares.sum(axis=0)))


def _is_small(game: Game) -> bool:
    """Whether an SLP step is affordable. It finds a fixed point for each share."""
    group_of, _ = game.corridor_groups
    group_sizes = np.bincount(group_of)
    shares = game.vertiports * len(group_sizes)
    cells_per_plan = shares * situation_count(group_sizes)
    return game.vertiports * shares * cells_per_plan <= _MAX_SLP_CELLS


def _is_better(value: float, incumbent: float) -> bool:
    """By more than rounding."""
    return value + 1e-9 * abs(value) < incumbent
