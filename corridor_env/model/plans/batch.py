"""A plan for each game of a batch, as arrays."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.model import defaults
from corridor_env.model.game_batch import GameBatch, check_games
from corridor_env.model.plans.distribution import Distribution
from corridor_env.model.plans.factored import Owners, draw_owners, owner_thresholds
from corridor_env.model.plans.plan import Plan, check_plan, check_promise
from corridor_env.support import values
from corridor_env.support.arrays import (
    Array,
    Bools,
    Floats,
    Ints,
    ratio,
    side_by_side,
    spread,
    unspread,
)
from corridor_env.support.errors import BadPlanError


@dataclass(frozen=True, eq=False, repr=False)
class PlanBatch:
    """What `solve_batch` returns. Build one with `from_shares` or `from_plans`."""

    games: GameBatch
    shares: Floats
    """(n, r or 1, B) the exact-one plans; zero where a game has another kind, or none."""
    sigma: Floats
    """(n, B) the noise that each was planned for."""
    alpha: Floats
    """(B,) the promises; NaN where there is none."""
    guarantee: Ints
    """(B,) each one's place in GUARANTEES."""
    infeasible: Bools
    """(B,) the games for which the coordinator has no plan."""
    other_kinds: list[tuple[Distribution, Ints]] = field(default_factory=list)
    """Each distribution that is not exact-one, with the games that follow it."""
    only: Plan | None = None
    """The plan itself, if the batch was made of just one."""

    @staticmethod
    def from_shares(
        games: GameBatch,
        shares: ArrayLike,
        *,
        alpha: float | None = None,
        guarantee: str = defaults.GUARANTEE,
        infeasible: ArrayLike = False,
    ) -> "PlanBatch":
        """`Plan.from_shares` for each game, from (n, B) or (n, r, B) weights.

        `infeasible`, (B,), marks the games that have no plan. Their shares are ignored.
        """
        size = len(check_games(games))
        alpha, guarantee = check_promise(alpha, guarantee)
        stuck = values.mask("infeasible", infeasible, max_ndim=1)
        if stuck.shape not in ((), (size,)):
            raise BadPlanError(f"infeasible has shape {stuck.shape}, not ({size},)")
        stuck = spread(stuck, (size,))
        owned = _normalised(games, shares, stuck)
        promises = np.where(stuck, np.nan, alpha or np.nan)
        kinds = np.full(size, defaults.GUARANTEES.index(guarantee))
        return PlanBatch(games, owned, games.sigma, promises, kinds, stuck)

    @staticmethod
    def from_plans(games: GameBatch, plans: Iterable[Plan | None]) -> "PlanBatch":
        """From a `Plan` of any kind for each game, or None where it has none."""
        (n, r, size), listed = check_games(games).rho.shape, list(plans)
        if len(listed) != size:
            raise BadPlanError(f"plans has {len(listed)} entries for {size} games")
        shares, sigma = np.zeros((n, r, size)), games.sigma.copy()
        alpha, kinds = np.full(size, np.nan), np.zeros(size, int)
        followers: dict[Distribution, list[int]] = {}
        for k, plan in enumerate(listed):
            if plan is None:
                continue
            check_plan(plan, games.access[..., k])
            if isinstance(plan.distribution, Owners):
                shares[..., k] = plan.distribution.shares
            else:
                followers.setdefault(plan.distribution, []).append(k)
            sigma[:, k], alpha[k] = plan.game.sigma, plan.alpha or np.nan
            kinds[k] = defaults.GUARANTEES.index(plan.guarantee)
        stuck = np.array([plan is None for plan in listed])
        others = [(distribution, np.array(ks)) for distribution, ks in followers.items()]
        only = listed[0] if size == 1 else None
        return PlanBatch(games, shares, sigma, alpha, kinds, stuck, others, only)

    @staticmethod
    def joined(batches: Sequence["PlanBatch"], width: int) -> "PlanBatch":
        """Batches of `width` plans end to end. A lone plan that all share stays one."""
        first = batches[0]
        if len(batches) == 1 or (len(first) == 1 and all(x is first for x in batches)):
            return first
        columns = zip(
            *(
                (x.games.rho, x.games.access, x.shares, x.sigma, x.alpha, x.guarantee, x.infeasible)
                for x in batches
            ),
            strict=True,
        )
        rho, access, shares, sigma, alpha, kinds, stuck = (side_by_side(x, width) for x in columns)
        followers: dict[Distribution, list[Ints]] = {}
        for k, batch in enumerate(batches):
            for distribution, among in batch.other_kinds:
                places = among if len(batch) == width else np.arange(width)
                followers.setdefault(distribution, []).append(k * width + places)
        others = [(distribution, np.concatenate(x)) for distribution, x in followers.items()]
        games = GameBatch.varying(first.games.base, rho, access)
        return PlanBatch(games, shares, sigma, alpha, kinds, stuck, others)

    def __len__(self) -> int:
        return len(self.alpha)

    def replaced(self, which: ArrayLike, plans: "PlanBatch") -> "PlanBatch":
        """A copy in which the games `games.take(which)` have these plans instead."""
        index = np.arange(len(self))[np.asarray(which)]
        if len(index) != len(plans):
            raise BadPlanError(f"got {len(plans)} plans to replace {len(index)}")

        def merged(ours: Array, theirs: Array) -> Array:
            shape = (*np.broadcast_shapes(ours.shape[:-1], theirs.shape[:-1]), len(self))
            both = np.broadcast_to(ours, shape).copy()
            both[..., index] = theirs
            return both

        kept = [(x, np.setdiff1d(among, index)) for x, among in self.other_kinds]
        return PlanBatch(
            self.games,
            merged(self.shares, plans.shares),
            merged(self.sigma, plans.sigma),
            merged(self.alpha, plans.alpha),
            merged(self.guarantee, plans.guarantee),
            merged(self.infeasible, plans.infeasible),
            [x for x in kept if x[1].size] + [(x, index[among]) for x, among in plans.other_kinds],
            plans.only if len(self) == 1 else None,
        )

    def played_in(self, games: GameBatch) -> "PlanBatch":
        """These plans at the true costs, whatever games the coordinator made them for."""
        if games is self.games:
            return self
        if self.games.rho.shape != games.rho.shape:
            raise BadPlanError(f"they are for {self.games}, not {games}")
        told = np.broadcast_to(self.shares > 0, games.rho.shape).copy()
        for distribution, among in self.other_kinds:
            cases = distribution.cases
            told[..., among] = (cases.told * cases.probability).any(axis=2, keepdims=True)
        if (barred := told & ~games.access).any():
            i, v, k = np.argwhere(barred)[0]
            raise BadPlanError(
                f"{games.base.names[i]} has no access to corridor {v} in replica {k}"
            )
        return dataclasses.replace(self, games=games)

    @cached_property
    def expected_costs(self) -> Floats:
        """(n, B) each vertiport's expected nominal cost if all obey."""
        rho = self.games.open_rho
        if self.shares.shape[1] == 1:
            costs: Floats = (1 - self.shares[:, 0]) * rho.sum(axis=1)
        else:
            costs = (rho * (1 - self.shares)).sum(axis=1)
        for distribution, among in self.other_kinds:
            costs[:, among] = distribution.expected_costs(rho[..., among], self.games.conflict_cost)
        return costs

    def unpromised(self) -> "PlanBatch":
        return dataclasses.replace(self, alpha=np.full(len(self), np.nan), only=None)

    @cached_property
    def promised(self) -> Bools:
        return ~np.isnan(self.alpha)

    @cached_property
    def guarantees(self) -> frozenset[str]:
        """Of the plans that promise anything."""
        made = np.flatnonzero(np.bincount(self.guarantee[self.promised]))
        return frozenset(defaults.GUARANTEES[k] for k in made)

    @cached_property
    def conflict_probability(self) -> float:
        """The most that any of the plans recommends a conflict on a corridor."""
        return max((float(x.conflict_probability.max()) for x, _ in self.other_kinds), default=0.0)

    @cached_property
    def _thresholds(self) -> Floats:
        return spread(owner_thresholds(self.shares), self.games.rho.shape)

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Bools, Floats]:
        """A recommendation from each plan, or `size` of them from a lone one."""
        if self.only is not None:
            return self.only.distribution.draw(rng, size)
        told, others = draw_owners(self._thresholds, rng, size)
        for distribution, among in self.other_kinds:
            told[..., among], others[..., among] = distribution.draw(rng, len(among))
        return told, others


def _normalised(games: GameBatch, shares: ArrayLike, stuck: Bools) -> Floats:
    """(n, r or 1, B) the shares among those with access, adding up to 1 on each open corridor."""
    (n, r, size), weights = games.rho.shape, np.asarray(shares)
    if weights.dtype.kind not in "biuf" or weights.shape not in ((n, size), (n, r, size)):
        raise BadPlanError(
            f"shares must be numbers of shape ({n}, {size}) or ({n}, {r}, {size}), got "
            f"{weights.dtype} of shape {weights.shape}"
        )
    access = unspread(games.access)
    weights = np.where(access & ~stuck, unspread(weights.reshape(n, -1, size)), 0.0)
    weights = spread(weights, (n, weights.shape[1], size))
    if not (weights.min() >= -1e-9 and weights.max() < np.inf):
        i, v, k = np.argwhere(~((weights >= -1e-9) & (weights < np.inf)))[0]
        raise BadPlanError(
            f"shares must be finite and at least 0, got {weights[i, v, k]:g} for "
            f"{games.base.names[i]} in replica {k}"
        )
    total = (weights := np.maximum(weights, 0)).sum(axis=0)
    if (unowned := (total == 0) & access.any(axis=0) & ~stuck).any():
        v, k = np.argwhere(unowned)[0]
        raise BadPlanError(
            f"shares gives corridor {v} to nobody who has access to it in replica {k}"
        )
    return ratio(weights, total)
