"""The search for exact fills that keep their bound once play settles, many games at once."""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coordinators.formulations.shares import best_owner_plan
from coordinators.self_consistent.exclusion import fewer_owners
from coordinators.self_consistent.newton import ShareSteps, objective_of
from coordinators.self_consistent.rate_bound import rate_ceilings
from coordinators.solvers import greedy
from coordinators.solvers.objective import Objective
from corridor_env.model import promise
from corridor_env.model.claims import Claims, claims_in
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.noise.distribution import COVERED
from corridor_env.model.plans.fallback import safest_claims
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.errors import InputError, SolverError
from corridor_env.theory import situations, spare_capacity
from corridor_env.theory.cascade import settle_batch

# A step settles a plan for each share, so shares are tuned only up to this many cells in all.
_MOST_TUNED_CELLS = 2**13
_MOST_STEPS = 6
# Games are tuned from this many of a batch at a time, which bounds the memory taken.
_TUNED_TOGETHER = 256
# The largest load, or rate over the bound, that counts as within it.
_FULL_LOAD = 1 + 1e-6

# A game's number, who may own, and the best shares with those owners.
Start = tuple[int, Bools, Floats]


class Attempts(NamedTuple):
    """For each game, the best plan that is kept, or else the last that barring tried."""

    shares: Floats
    """(n, r, B)"""
    owners: Bools
    """(n, r, B) who was allowed to own."""
    sure: Bools
    """(n, r, B) who must own in any plan."""
    rates: Floats
    """(n, B) each vertiport's highest settled rate, or in a plan that is kept a ceiling on it."""
    kept: Bools
    """(B,) whether those are within the bound."""

    def claims(self, which: Ints) -> Claims:
        return Claims(self.owners, self.sure).take(which)


@dataclass(frozen=True)
class SettledSearch:
    alpha: float
    guarantee: str
    goal: Objective

    def starting_from(self, games: GameBatch, shares: Floats, feasible: Bools) -> Attempts:
        """Try Restricted's shares, where it has any, then fewer owners, then other shares."""
        kappa = promise.required_margins(games, self.alpha, self.guarantee)
        allowed, sure = claims_in(games, kappa[:, None])
        airspace = games.airspace
        last = Attempts(
            shares.copy(), allowed.copy(), sure, np.zeros(kappa.shape), np.zeros(len(games), bool)
        )
        trying = np.flatnonzero(feasible)
        failed: list[Start] = []
        while trying.size:
            by_corridor = self._judge(games, last, trying)
            failed += [
                (k, last.owners[..., k].copy(), last.shares[..., k].copy())
                for k in trying[~last.kept[trying]].tolist()
                if _is_small(games.game(k))
            ]
            has_choice = airspace.overfull(last.owners[..., trying].sum(axis=0)).any(axis=0)
            goes_on = ~last.kept[trying] & has_choice
            if (trying := trying[goes_on]).size:
                part = games.take(trying)
                owners = fewer_owners(part, last.claims(trying), by_corridor[:, goes_on])
                last.owners[..., trying] = owners
                last.shares[..., trying] = self._best_shares(part, last.claims(trying))
        if (trying := np.flatnonzero(feasible & ~last.kept)).size:
            # With unequal sigmas, the safest owner may be one that is hard to keep out.
            part = games.take(trying)
            safest = allowed[..., trying] & safest_claims(part).may | sure[..., trying]
            is_new = (safest != last.owners[..., trying]).any(axis=(0, 1))
            is_new &= (airspace.usable(safest) == airspace.usable(part.access)).all(axis=0)
            if (trying := trying[is_new]).size:
                last.owners[..., trying] = safest[..., is_new]
                last.shares[..., trying] = self._best_shares(part.take(is_new), last.claims(trying))
                self._judge(games, last, trying)
        failed.sort(key=lambda start: start[0])
        for _, some in itertools.groupby(failed, lambda start: start[0] // _TUNED_TOGETHER):
            starts = list(some)
            self._tune(
                games, last, starts + self._without_each(games, Claims(allowed, sure), starts)
            )
        return last

    def settled(self, games: GameBatch, shares: Floats) -> tuple[Floats, Floats]:
        """The highest settled rate of each vertiport, (n, B), and on each corridor, (r, B)."""
        rates, flips = np.zeros(games.sigma.shape), np.zeros(shares.shape[1:])
        for part, found in situations.situations_of_shares(games, shares):
            if found is None:
                raise InputError(
                    f"self-consistent takes at most {situations.MAX_PAIRS:,} vertiports times "
                    f"distinct corridors, and {spare_capacity.MAX_CELLS:,} if that is multiplied "
                    "again by the vertiports and by capacity - 1"
                )
            for noise in COVERED[self.guarantee]:
                rest = settle_batch(found, noise)
                worst = np.where(rest.converged, rest.worst, games.access[..., part].any(axis=1))
                rates[:, part] = np.maximum(rates[:, part], worst)
                flips[:, part] = np.maximum(flips[:, part], rest.flips.max(axis=(0, 2)))
        return rates, flips

    def _without_each(self, games: GameBatch, allowed: Claims, failed: list[Start]) -> list[Start]:
        """New starts that leave one vertiport out, as the weakest is not always the one to bar."""
        seen = {(k, owners.tobytes()) for k, owners, _ in failed}
        fresh = []
        for k in sorted({k for k, _, _ in failed}):
            for i in range(len(allowed.may)):
                owners = allowed.may[..., k].copy()
                owners[i] &= allowed.must[i, :, k] | ~games.airspace.overfull(owners.sum(axis=0), 0)
                if (k, owners.tobytes()) not in seen:
                    fresh.append((k, owners))
        if not fresh:
            return []
        which, may = [k for k, _ in fresh], np.dstack([owners for _, owners in fresh])
        shares = self._best_shares(games.take(which), Claims(may, allowed.must[..., which]))
        return [(k, owners, shares[..., j]) for j, (k, owners) in enumerate(fresh)]

    def _tune(self, games: GameBatch, last: Attempts, starts: list[Start]) -> None:
        """Step from each start, and record any plan that settles within the bound for less."""
        best, walks = np.full(len(games), np.inf), []
        for k, owners, shares in starts:
            game, claims = games.game(k), Claims(owners, last.sure[..., k])
            even = claims.even_shares(game.airspace)
            retreat = last.shares[..., k].copy() if last.kept[k] else even
            if last.kept[k]:
                best[k] = objective_of(game, retreat, self.goal)
            if _beats(objective_of(game, shares, self.goal), best[k]):
                walks.append((k, ShareSteps(game, self.goal, claims, shares, retreat)))
                if len(game.corridor_groups[1]) > 1:
                    # On differing corridors the best plan is lopsided, and far from the safe ones.
                    walks.append((k, ShareSteps(game, self.goal, claims, even, retreat)))
        for steps_left in reversed(range(_MOST_STEPS)):
            if not walks:
                break
            probes = [walk.probes() for _, walk in walks]
            counts = [x.shape[-1] for x in probes]
            repeats = np.repeat([k for k, _ in walks], counts)
            rates, _ = self.settled(games.take(repeats), np.dstack(probes))
            results = list(zip(walks, np.split(rates, np.cumsum(counts)[:-1], axis=1), strict=True))
            for (k, walk), found in results:
                value = objective_of(walk.game, walk.shares, self.goal)
                if self._within_bound(found[:, 0]) and _beats(value, best[k]):
                    best[k], last.kept[k], last.rates[:, k] = value, True, found[:, 0]
                    last.shares[..., k], last.owners[..., k] = walk.shares, walk.claims.may
            walks = [
                (k, walk)
                for (k, walk), found in results
                if steps_left and walk.step(self._loads(found), best[k])
            ]

    def _judge(self, games: GameBatch, last: Attempts, which: Ints) -> Floats:
        """Record how these plans settle. Returns the rates on corridors, for those that fail."""
        part, shares = games.take(which), last.shares[..., which]
        rates = np.max([rate_ceilings(part, shares, x) for x in COVERED[self.guarantee]], axis=0)
        by_corridor = np.zeros(shares.shape[1:])
        if (unsure := ~self._within_bound(rates)).any():
            settled = self.settled(part.take(unsure), shares[..., unsure])
            rates[:, unsure], by_corridor[:, unsure] = settled
        last.rates[:, which], last.kept[which] = rates, self._within_bound(rates)
        return by_corridor

    def _within_bound(self, rates: Floats) -> Bools:
        return np.asarray(self._loads(rates).max(axis=0) <= _FULL_LOAD)

    def _loads(self, rates: Floats) -> Floats:
        """The rates that the guarantee bounds, over that bound."""
        judged = rates.sum(axis=0, keepdims=True) if self.guarantee == "fleet" else rates
        return judged / (1 - self.alpha)

    def _best_shares(self, games: GameBatch, claims: Claims) -> Floats:
        """(n, r, B) the best plans within these claims, which can fill every open corridor."""
        rho, airspace, shares = games.open_rho, games.airspace, np.empty(claims.may.shape)
        alike = games.alike & (not self.goal.is_custom)
        if alike.any():
            stakes, first = rho[..., alike].sum(axis=1), Claims(*(x[:, 0, alike] for x in claims))
            found = greedy.best_shares(stakes, first, airspace.each[0], self.goal.threshold)
            shares[..., alike] = airspace.filled(found / found.sum(axis=0))[:, None]
        for k in np.flatnonzero(~alike).tolist():
            if (plan := best_owner_plan(games.game(k), claims.take(k), self.goal)) is None:
                raise SolverError("self-consistent left a corridor without an owner")
            shares[..., k] = plan.inclusion[0]
        return shares


def _is_small(game: Game) -> bool:
    sizes = np.bincount(game.corridor_groups[0]).tolist()
    shares = game.vertiports * len(sizes)
    return game.vertiports * shares**2 * math.prod(m + 1 for m in sizes) <= _MOST_TUNED_CELLS


def _beats(value: float, best: float) -> bool:
    """By more than rounding."""
    return value + 1e-9 * abs(value) < best
