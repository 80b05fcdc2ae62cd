"""A plan for each game of a batch, as arrays."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.model import defaults
from corridor_env.model.game_batch import GameBatch, check_games
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.joint import Joint, Joints
from corridor_env.model.plans.payments import read_payments
from corridor_env.model.plans.plan import Plan, check_plan, check_promise
from corridor_env.model.plans.priorities import highest_priority, read_priorities
from corridor_env.model.plans.shares import batch_mixture, batch_shares
from corridor_env.model.promise import required_margins
from corridor_env.support import values
from corridor_env.support.arrays import Bools, Floats, Ints, read_only, side_by_side, zeros
from corridor_env.support.errors import BadPlanError

_NO_PLANS = read_only(np.zeros(0, np.int64))


class Labels(NamedTuple):
    """What each plan promises, and what it charges."""

    alpha: Floats
    guarantee: Ints
    """Its place in GUARANTEES."""
    infeasible: Bools
    sigma: Floats
    """(n, B) the noise that it was planned for."""
    payments: Floats | None = None
    """(n, B), or None if no plan has any."""


@dataclass(frozen=True, eq=False, repr=False)
class PlanBatch:
    """What `solve_batch` returns. Build one with a method whose name starts with `from_`."""

    games: GameBatch
    factored: Factored
    """Empty for a game whose plan is joint, or that has none."""
    labels: Labels
    joints: Joints | None = None
    """The plans that list their joint actions, if any does. With crossings, all do."""
    plan_of: Ints = field(default_factory=_NO_PLANS.view)
    """With `joints`, (B,) the one that each game follows, or -1."""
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
        payments: ArrayLike | None = None,
    ) -> "PlanBatch":
        """`Plan.from_shares` for each game, from (n, B) or (n, r, B) weights.

        `infeasible`, (B,), marks the games that have no plan. Their shares are ignored,
        and so are their `payments`, (n, B).
        """
        labels = _labels(games, alpha, guarantee, infeasible, payments)
        chances = batch_shares(games, shares, labels.infeasible)
        return _of_factored(games, Factored.of_shares(chances, games.airspace), labels)

    @staticmethod
    def from_priorities(
        games: GameBatch,
        priorities: ArrayLike,
        *,
        alpha: float = defaults.ALPHA,
        guarantee: str = defaults.GUARANTEE,
        payments: ArrayLike | None = None,
    ) -> "PlanBatch":
        """`Plan.from_priorities` for each game, from (n, B) or (n, r, B) priorities.

        Games that have no plan are marked as `infeasible`, and their `payments`, (n, B), are
        ignored.
        """
        kappa = required_margins(check_games(games), alpha, guarantee)
        given = read_priorities(priorities, games.base, (len(games),))
        owners, stuck = highest_priority(games, given, kappa)
        labels = _labels(games, alpha, guarantee, stuck, payments)
        if isinstance(owners, Joints):
            return _of_joints(games, owners, labels)
        return PlanBatch(games, owners, labels)

    @staticmethod
    def from_mixture(
        games: GameBatch,
        weights: ArrayLike,
        occupancy: ArrayLike,
        *,
        alpha: float | None = None,
        guarantee: str = defaults.GUARANTEE,
        infeasible: ArrayLike = False,
        payments: ArrayLike | None = None,
    ) -> "PlanBatch":
        """Plans that may crowd a corridor or leave it empty: each draws one of K lotteries.

        `weights`, (K, r, B), are their probabilities. `occupancy`, (K, n, r, B), is each
        vertiport's chance in each, and adds up to that lottery's whole number of occupants.
        `infeasible` and `payments` are as in `from_shares`.
        """
        labels = _labels(games, alpha, guarantee, infeasible, payments)
        mixture = batch_mixture(games, weights, occupancy, labels.infeasible)
        return _of_factored(games, mixture, labels)

    @staticmethod
    def of_joints(
        games: GameBatch, joints: Joints, alpha: float | None, guarantee: str
    ) -> "PlanBatch":
        """From a list of actions for each game. One whose list is empty has no plan."""
        return _of_joints(games, joints, _labels(games, alpha, guarantee, joints.sizes == 0))

    @staticmethod
    def from_plans(games: GameBatch, plans: Iterable[Plan | None]) -> "PlanBatch":
        """From a `Plan` of any kind for each game, or None where it has none."""
        (n, r, size), listed = check_games(games).rho.shape, list(plans)
        if len(listed) != size:
            raise BadPlanError(f"plans has {len(listed)} entries for {size} games")
        if not listed:
            return PlanBatch.from_shares(games, np.zeros((n, 0)))
        access, base = games.access.transpose(2, 0, 1), games.base
        listed = [x if x is None else check_plan(x, access[k], base) for k, x in enumerate(listed)]
        parts = [Factored.of_shares(np.zeros((n, r)), games.airspace)] * size
        numbers: dict[Joint, int] = {}
        plan_of = np.full(size, -1)
        for k, plan in enumerate(listed):
            found = plan and plan.distribution
            if isinstance(found, Factored):
                parts[k] = found
            elif isinstance(found, Joint):
                plan_of[k] = numbers.setdefault(found, len(numbers))
        labels = Labels(
            np.array([(x and x.alpha) or np.nan for x in listed]),
            np.array([defaults.GUARANTEES.index(x.guarantee) if x else 0 for x in listed]),
            np.array([x is None for x in listed]),
            np.array([(x.game if x else games.base).sigma for x in listed]).T,
            _payments_of_plans(listed, n),
        )
        factored = Factored.stacked(parts)
        joints = Joints.joined([x.as_batch for x in numbers]) if numbers else None
        return PlanBatch(games, factored, labels, joints, plan_of, listed[0] if size == 1 else None)

    @staticmethod
    def joined(batches: Sequence["PlanBatch"], width: int) -> "PlanBatch":
        """Batches of `width` plans end to end. A lone plan that all share stays one."""
        first = batches[0]
        if len(batches) == 1 or (len(first) == 1 and all(x is first for x in batches)):
            return first
        labels = _payments_in_all_or_none(batches)
        columns = zip(*labels, strict=True)
        rho = side_by_side([x.games.rho for x in batches], width)
        access = side_by_side([x.games.access for x in batches], width)
        return PlanBatch(
            GameBatch.varying(first.games.base, rho, access),
            Factored.joined([x.factored for x in batches]),
            Labels._make(None if x[0] is None else side_by_side(x, width) for x in columns),
            *_joined_joints(batches),
        )

    def __len__(self) -> int:
        return len(self.labels.alpha)

    @property
    def alpha(self) -> Floats:
        """(B,) the promises; NaN where there is none."""
        return read_only(self.labels.alpha)

    @property
    def infeasible(self) -> Bools:
        """(B,) the games for which the coordinator has no plan."""
        return read_only(self.labels.infeasible)

    @property
    def payments(self) -> Floats | None:
        """(n, B) what each vertiport pays per epoch on average, or None if no plan has payments."""
        payments = self.labels.payments
        return None if payments is None else read_only(payments)

    @property
    def occupancy(self) -> Floats:
        """(n, r, B) the probability of being told to occupy."""
        found = np.broadcast_to(self.factored.moments.occupancy, self.games.rho.shape).copy()
        if self.joints is not None:
            among, plans = self.followers
            found[..., among] = self.joints.mean(self.joints.actions)[..., plans]
        return found

    @property
    def expected_costs(self) -> Floats:
        """(n, B) each vertiport's expected nominal cost if all obey."""
        return self._expected_costs.copy()

    @cached_property
    def _expected_costs(self) -> Floats:
        rho, c = self.games.open_rho, self.games.conflict_cost
        costs = self.factored.expected_costs(rho, c)
        if self.joints is not None:
            among, plans = self.followers
            costs[:, among] = self.joints.expected_costs(plans, rho[..., among], c)
        return costs

    @property
    def followers(self) -> tuple[Ints, Ints]:
        """The games that follow one of the `joints`, and which each follows."""
        among = np.flatnonzero(self.plan_of >= 0)
        return among, self.plan_of[among]

    def replaced(self, which: ArrayLike, plans: "PlanBatch") -> "PlanBatch":
        """A copy in which the games `games.take(which)` have these plans instead."""
        index = np.arange(len(self))[np.asarray(which)]
        if len(index) != len(plans):
            raise BadPlanError(f"got {len(plans)} plans to replace {len(index)}")
        order = np.arange(len(self))
        order[index] = len(self) + np.arange(len(plans))
        pairs = zip(*_payments_in_all_or_none([self, plans]), strict=True)
        joints, plan_of = _joined_joints([self, plans])
        return PlanBatch(
            self.games,
            Factored.joined([self.factored, plans.factored]).select(order),
            Labels._make(
                None if pair[0] is None else np.concatenate(pair, axis=-1).take(order, axis=-1)
                for pair in pairs
            ),
            joints,
            plan_of if joints is None else plan_of[order],
            plans.only if len(self) == 1 else None,
        )

    def played_in(self, games: GameBatch) -> "PlanBatch":
        """These plans at the true costs, whatever games the coordinator made them for."""
        if games is self.games:
            return self
        if self.games.rho.shape != games.rho.shape:
            raise BadPlanError(f"they are for {self.games}, not {games}")
        if (
            games.access is not self.games.access
            and (barred := (self.occupancy > 0) & ~games.access).any()
        ):
            i, v, k = np.argwhere(barred)[0]
            raise BadPlanError(
                f"{games.base.names[i]} has no access to corridor {v} in replica {k}"
            )
        if (airspace := games.airspace) == self.games.airspace:
            return dataclasses.replace(self, games=games)
        factored = _of_factored(games, self.factored.on(airspace), self.labels)
        if self.joints is None:
            return factored
        listed = dataclasses.replace(self, games=games, joints=self.joints.on(airspace), only=None)
        if factored.joints is None:
            return dataclasses.replace(listed, factored=factored.factored)
        joints, plan_of = _joined_joints([listed, factored])
        own, written_out = np.split(plan_of, 2)
        return PlanBatch(
            games, factored.factored, self.labels, joints, np.where(own < 0, written_out, own)
        )

    def held_to(self, sigma: Floats) -> "PlanBatch":
        return dataclasses.replace(self, labels=self.labels._replace(sigma=sigma))

    def unpromised(self) -> "PlanBatch":
        labels = self.labels._replace(alpha=np.full(len(self), np.nan))
        return dataclasses.replace(self, labels=labels, only=None)

    @cached_property
    def promised(self) -> Bools:
        return ~np.isnan(self.alpha)

    @cached_property
    def guarantees(self) -> frozenset[str]:
        """Of the plans that promise anything."""
        made = np.flatnonzero(np.bincount(self.labels.guarantee[self.promised]))
        return frozenset(defaults.GUARANTEES[k] for k in made)

    @cached_property
    def conflict_probability(self) -> float:
        """The most that any of the plans recommends a conflict on a corridor."""
        most = float(self.factored.conflict_probability.max())
        if self.joints is None:
            return most
        return float(self.joints.conflict_probability[:, self.followers[1]].max(initial=most))

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Bools, Floats]:
        """A recommendation from each plan, or `size` of them from a lone one."""
        r = self.games.rho.shape[1]
        if self.only is not None:
            return self.only.distribution.draw(rng, r, size)
        if self.joints is None:
            return self.factored.draw(rng, r, size)
        among, plans = self.followers
        if len(among) == len(self):
            return self.joints.draw(plans.repeat(size // len(self)), rng)
        told, others = self.factored.draw(rng, r, size)
        told[..., among], others[..., among] = self.joints.draw(plans, rng)
        return told, others


def _of_factored(games: GameBatch, factored: Factored, labels: Labels) -> PlanBatch:
    if games.airspace.crossings:
        return _of_joints(games, factored.listed(games.base.corridors), labels)
    return PlanBatch(games, factored, labels)


def _of_joints(games: GameBatch, joints: Joints, labels: Labels) -> PlanBatch:
    n, r, size = games.rho.shape
    empty = Factored.of_shares(zeros((n, r, size), float), games.airspace)
    return PlanBatch(games, empty, labels, joints, np.where(labels.infeasible, -1, np.arange(size)))


def _joined_joints(batches: Sequence[PlanBatch]) -> tuple[Joints | None, Ints]:
    """The `joints` and `plan_of` of batches end to end."""
    if all(x.joints is None for x in batches):
        return None, _NO_PLANS
    parts: list[Joints] = []
    plan_of, count = [], 0
    for batch in batches:
        if batch.joints is None:
            plan_of.append(np.full(len(batch), -1))
        else:
            plan_of.append(np.where(batch.plan_of < 0, -1, batch.plan_of + count))
            parts.append(batch.joints)
            count += len(batch.joints)
    return Joints.joined(parts), np.concatenate(plan_of)


def _payments_of_plans(plans: Sequence[Plan | None], vertiports: int) -> Floats | None:
    payments = None
    for k, plan in enumerate(plans):
        if plan is not None and plan.payments is not None:
            if payments is None:
                payments = np.zeros((vertiports, len(plans)))
            payments[:, k] = plan.payments
    return payments


def _payments_in_all_or_none(batches: Sequence[PlanBatch]) -> list[Labels]:
    """Their labels, ready to join: if any batch has payments, the others get payments of 0."""
    labels = [x.labels for x in batches]
    if any(x.payments is not None for x in labels):
        for k, batch in enumerate(batches):
            if batch.labels.payments is None:
                nothing = zeros((batch.games.base.vertiports, len(batch)), float)
                labels[k] = batch.labels._replace(payments=nothing)
    return labels


def _labels(
    games: GameBatch,
    alpha: float | None,
    guarantee: str,
    infeasible: ArrayLike,
    payments: ArrayLike | None = None,
) -> Labels:
    size = len(check_games(games))
    alpha, guarantee = check_promise(alpha, guarantee)
    promises, kinds, stuck = _same_promise(size, alpha, guarantee)
    if size and not _marks_no_game(infeasible, size):
        marked = values.mask("infeasible", infeasible, max_ndim=1)
        if marked.shape not in ((), (size,)):
            raise BadPlanError(f"infeasible has shape {marked.shape}, not ({size},)")
        stuck = read_only(stuck | marked)
        promises = read_only(np.where(stuck, np.nan, promises))
    paid = None if payments is None else read_payments(payments, games.base, stuck)
    return Labels(promises, kinds, stuck, games.sigma, paid)


def _marks_no_game(infeasible: ArrayLike, size: int) -> bool:
    """The usual case, which needs no further check and shares its labels between epochs."""
    if isinstance(infeasible, np.ndarray) and infeasible.dtype == bool:
        return infeasible.shape == (size,) and not np.count_nonzero(infeasible)
    return infeasible is False


@lru_cache(maxsize=8)
def _same_promise(size: int, alpha: float | None, guarantee: str) -> tuple[Floats, Ints, Bools]:
    """The first three labels of games that all have a plan."""
    promises = read_only(np.full(size, alpha or np.nan))
    kinds = read_only(np.full(size, defaults.GUARANTEES.index(guarantee)))
    return promises, kinds, read_only(np.zeros(size, bool))
