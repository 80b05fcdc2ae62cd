"""One epoch's plans, one a replica, drawn from all at once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from corridor_env.model.plans.factored import OwnerPlan, draw_owners, owner_thresholds
from corridor_env.model.plans.plan import Plan
from corridor_env.support.arrays import Bools, Floats, Ints

_CELLS_AHEAD = 4096


@dataclass(eq=False)
class PlanBatch:
    """Arrays end in B, or in 1 when all replicas share a plan."""

    shares: Floats
    """(n, r or 1, B) the exact-one plans; zero where a replica has another kind."""
    expected_costs: Floats
    """(n, B)"""
    alpha: Floats
    """(B,) NaN where nothing is promised."""
    fallback: Bools
    """(B,)"""
    corridors: int
    guarantees: frozenset[str]
    """Of the plans that promise anything."""
    other_kinds: list[tuple[Plan, Ints]] = field(default_factory=list)
    """Each plan that is not exact-one, with the replicas that follow it."""
    shared: Plan | None = None
    _rng: np.random.Generator | None = None
    _ahead: list[tuple[Bools, Floats]] = field(default_factory=list)
    _served: int = 0

    @classmethod
    def of(cls, plans: Sequence[Plan], fallback: Sequence[bool]) -> "PlanBatch":
        no_shares = np.zeros(plans[0].game.rho.shape)
        followers: dict[Plan, list[int]] = {}
        for replica, plan in enumerate(plans):
            if not isinstance(plan, OwnerPlan):
                followers.setdefault(plan, []).append(replica)
        shares = [p.shares if isinstance(p, OwnerPlan) else no_shares for p in plans]
        return cls(
            np.array(shares).transpose(1, 2, 0).copy(),
            np.array([plan.expected_costs for plan in plans]).T,
            np.array([np.nan if plan.alpha is None else plan.alpha for plan in plans]),
            np.array(fallback),
            plans[0].game.corridors,
            frozenset(plan.guarantee for plan in plans if plan.alpha is not None),
            [(plan, np.array(replicas)) for plan, replicas in followers.items()],
            plans[0] if len(plans) == 1 else None,
        )

    def overwrite(self, replicas: Ints, plans: "PlanBatch") -> None:
        """Give these replicas other plans. Only for a batch that has not been used yet."""
        self.shares = self.shares * np.ones((self.corridors, 1))
        for name in ("shares", "expected_costs", "alpha", "fallback"):
            getattr(self, name)[..., replicas] = getattr(plans, name)
        self.guarantees |= plans.guarantees
        self.other_kinds += [(plan, replicas[among]) for plan, among in plans.other_kinds]

    @cached_property
    def promised(self) -> Bools:
        return ~np.isnan(self.alpha)

    @cached_property
    def conflict_probability(self) -> float:
        """The most that any of the plans recommends a conflict on a corridor."""
        return max((float(p.conflict_probability.max()) for p, _ in self.other_kinds), default=0.0)

    @cached_property
    def _thresholds(self) -> Floats:
        n, _, replicas = self.shares.shape
        return np.broadcast_to(owner_thresholds(self.shares), (n, self.corridors, replicas))

    def draw(self, rng: np.random.Generator, replicas: int) -> tuple[Bools, Floats]:
        if self.shared is not None:
            return self._draw_shared(self.shared, rng, replicas)
        told, others = draw_owners(self._thresholds, rng, replicas)
        for plan, followers in self.other_kinds:
            told[..., followers], others[..., followers] = plan.draw(rng, len(followers))
        return told, others

    def _draw_shared(
        self, plan: Plan, rng: np.random.Generator, replicas: int
    ) -> tuple[Bools, Floats]:
        """For one replica, draw ahead: as many epochs as the plan has served, within a limit."""
        if replicas > 1:
            return plan.draw(rng, replicas)
        if rng is not self._rng:
            self._rng, self._ahead, self._served = rng, [], 0
        if not self._ahead:
            size = max(min(self._served, _CELLS_AHEAD // plan.game.rho.size), 1)
            blocks = (x.transpose(2, 0, 1)[..., None].copy() for x in plan.draw(rng, size))
            self._ahead = list(zip(*blocks, strict=True))
            self._served += size
        return self._ahead.pop()
