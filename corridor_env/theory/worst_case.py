"""Each plan's worst case: the recommendation with the highest predicted rate. It is exact.

The promise is for each recommendation, so a mean over them can hide a broken one. A plan that lists
its joint actions is searched one action at a time. Where corridors are drawn independently, the
maximum separates, and each corridor takes its own worst case:

- For one vertiport, that is whichever of yielding and occupying it is likelier to disobey.
- For a fleet, log P(all obey) is a sum over vertiports and corridors. The worst case is the
  possible set of occupants that makes the corridor's part of this sum least.
"""

from typing import Annotated, NamedTuple

import numpy as np

from corridor_env.model import costs, defaults
from corridor_env.model.costs import flip_loss
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.noise.distribution import COVERED, Noise
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.joint import Joints
from corridor_env.support.arrays import Bools, Floats, Ints, spread, unspread
from corridor_env.support.kernels import kernel
from corridor_env.theory.prediction import deviation_probability

# A recommendation rarer than this, or a rate over its bound by less, is a solver's rounding.
ROUNDING = 1e-6
# Sets of occupants are listed for this many array entries at a time, which bounds the memory.
_BATCH_CELLS = 2**20


class WorstCases(NamedTuple):
    rate: Floats
    """(B,) of the vertiport below or, under a fleet guarantee, of anybody."""
    vertiport: Ints
    """(B,)"""
    told: Bools
    """(r, B) its recommendation."""


def audit_plans(plans: PlanBatch) -> WorstCases:
    """Each plan's worst case, under the noise that its own guarantee covers, at its own sigma.

    A plan breaks its promise if the rate is above 1 - alpha by more than ROUNDING.
    """
    found = None
    for name in sorted(plans.guarantees) or [defaults.GUARANTEE]:
        worst = worst_cases(plans, plans.labels.sigma, COVERED[name][0], for_fleet=name == "fleet")
        own = plans.labels.guarantee == defaults.GUARANTEES.index(name)
        if found is not None:
            worst = WorstCases(*(np.where(own, *pair) for pair in zip(worst, found, strict=True)))
        found = worst
    assert found is not None
    return found


def worst_cases(
    plans: PlanBatch, sigma: Floats, noise: Noise, for_fleet: bool = False
) -> WorstCases:
    """For noise of size `sigma`, (n, B). With `for_fleet` it must be by corridor."""
    games = plans.games
    rate, vertiport, told = _of_factored(plans.factored, games, sigma, noise, for_fleet)
    if plans.joints is not None:
        for among in _in_parts(plans.joints, *plans.followers):
            found = _of_joints(
                plans.joints,
                plans.plan_of[among],
                games.take(among),
                sigma[:, among],
                noise,
                for_fleet,
            )
            rate[among], vertiport[among], told[:, among] = found
    return WorstCases(rate, vertiport, told)


def _in_parts(joints: Joints, among: Ints, plans: Ints) -> list[Ints]:
    """Games that follow these plans, in groups whose actions fit the memory together."""
    n, r, _ = joints.actions.shape
    part = joints.sizes[plans].cumsum() * (n * r) // _BATCH_CELLS
    return [x for x in np.split(among, np.flatnonzero(np.diff(part)) + 1) if x.size]


def _of_factored(
    factored: Factored, games: GameBatch, sigma: Floats, noise: Noise, for_fleet: bool
) -> WorstCases:
    occupancy, if_yielding, if_occupying = factored.moments
    others = if_yielding, if_occupying
    distinct = games.narrowed if occupancy.shape[1] == 1 else games
    if not noise.by_corridor:
        told: Bools = np.empty(distinct.rho.shape, bool)
        losses: Floats = np.empty(distinct.rho.shape)
        c, fine = games.conflict_cost, games.fine
        _least_losses(occupancy, *others, distinct.rho, distinct.access, c, fine, told, losses)
        return _worst_vertiport(told, losses, games, sigma, noise, for_fleet)
    risk, losses = _risks(np.stack(others), distinct, sigma, noise)
    if for_fleet:
        change_if_occupying = _log_obeys(risk[1]) - _log_obeys(risk[0])
        told = _worst_occupants(factored, change_if_occupying) & distinct.access
    else:
        told = _occupying_is_worse(occupancy, risk)
    return _worst_vertiport(
        told, np.where(told, losses[1], losses[0]), games, sigma, noise, for_fleet
    )


def _worst_occupants(factored: Factored, weights: Floats) -> Bools:
    """(n, r, B) on each corridor, the possible set of occupants of least total weight."""
    n, r, size = weights.shape
    if factored.exact_one:
        owner = np.where(factored.inclusion[0] >= ROUNDING, weights, np.inf).argmin(axis=0)
        return np.asarray(np.arange(n)[:, None, None] == owner)
    told = np.zeros(weights.shape, bool)
    part_size = max(_BATCH_CELLS // (factored.lotteries * n * n), 1)
    for part in np.split(np.arange(size), range(part_size, size, part_size)):
        plans = factored.select(part)
        for v in range(r):
            # A corridor axis of length 1 serves all corridors.
            sets, chances = plans.occupant_sets(v % factored.weights.shape[1])
            totals = np.einsum("ib,isb->sb", weights[:, v, part], sets)
            worst = np.where(chances >= ROUNDING, totals, np.inf).argmin(axis=0)
            told[:, v, part] = sets[:, worst, np.arange(len(part))]
    return told


def _of_joints(
    joints: Joints, plans: Ints, games: GameBatch, sigma: Floats, noise: Noise, for_fleet: bool
) -> WorstCases:
    """Game k follows plans[k]."""
    if not noise.by_corridor:
        action = _least_margins(
            joints.actions,
            joints.rivals,
            joints.own_probability,
            joints.starts,
            plans,
            games.rho,
            games.access,
            games.conflict_cost,
            games.fine,
        )
        told = np.take_along_axis(joints.actions, action[:, None], axis=2)
        others = np.take_along_axis(joints.rivals, action[:, None], axis=2)
        losses = costs.flip_losses(told, others, games.rho, games.conflict_cost, games.fine)
        losses = costs.closed_off(losses, games.access)
        return _worst_vertiport(told, losses, games, sigma, noise, for_fleet)
    # The columns below are each game's joint actions in turn.
    game, action = joints.actions_of(plans)
    # Unlike an index, `take` keeps the columns next to each other, which is several times quicker.
    told, others = joints.actions.take(action, axis=2), joints.rivals.take(action, axis=2)
    rho, access = games.rho.take(game, axis=2), games.access.take(game, axis=2)
    losses = costs.flip_losses(told, others, rho, games.conflict_cost, games.fine)
    losses = costs.closed_off(losses, access)
    rates = deviation_probability(
        losses, told, costs.tie(rho, games.fine), sigma.take(game, axis=1), noise
    )
    rates *= joints.own_probability.take(action, axis=1) >= ROUNDING
    anybody = (1 - (1 - rates).prod(axis=0)) * (joints.probabilities[action] >= ROUNDING)
    by_action = np.maximum(anybody, rates.max(axis=0)) if for_fleet else rates.max(axis=0)
    worst = np.lexsort((-by_action, game))[np.searchsorted(game, np.arange(len(plans)))]
    vertiport = rates[:, worst].argmax(axis=0)
    return WorstCases(by_action[worst], vertiport, told[vertiport, :, worst].T)


@kernel
def _least_margins(
    told: Annotated[Bools, "n r T"],
    rivals: Annotated[Floats, "n r T"],
    own_probability: Annotated[Floats, "n T"],
    starts: Annotated[Ints, "ends"],
    plans: Annotated[Ints, "B"],
    rho: Annotated[Floats, "n r B"],
    access: Annotated[Bools, "n r B"],
    conflict_cost: float,
    fine: float,
) -> Ints:
    """(n, B) under margin noise, each vertiport's worst action is the one of least margin."""
    n, r, size = rho.shape
    worst = np.empty((n, size), np.int64)
    for i in range(n):
        for b in range(size):
            worst[i, b], least_margin = starts[plans[b]], np.inf
            for t in range(starts[plans[b]], starts[plans[b] + 1]):
                cheapest, gains = np.inf, 0.0
                for v in range(r):
                    if access[i, v, b]:
                        loss = flip_loss(
                            told[i, v, t], rivals[i, v, t], rho[i, v, b], conflict_cost, fine
                        )
                        cheapest, gains = min(cheapest, loss), gains + min(loss, 0.0)
                margin = cheapest if cheapest >= 0 else gains
                if margin < least_margin and own_probability[i, t] >= ROUNDING:
                    worst[i, b], least_margin = t, margin
    return worst


@kernel
def _least_losses(
    occupancy: Annotated[Floats, "n r B"],
    if_yielding: Annotated[Floats, "n r B"],
    if_occupying: Annotated[Floats, "n r B"],
    rho: Annotated[Floats, "n r B"],
    access: Annotated[Bools, "n r B"],
    conflict_cost: float,
    fine: float,
    told: Annotated[Bools, "n r B", "out"],
    losses: Annotated[Floats, "n r B", "out"],
) -> None:
    """Under margin noise, a corridor's worst case is the possible one with the smaller loss."""
    n, r, size = rho.shape
    for i in range(n):
        for v in range(r):
            for b in range(size):
                cost, share, is_open = rho[i, v, b], occupancy[i, v, b], access[i, v, b]
                yielding = flip_loss(False, if_yielding[i, v, b], cost, conflict_cost, fine)
                occupying = flip_loss(True, if_occupying[i, v, b], cost, conflict_cost, fine)
                is_worse = (share >= ROUNDING) & is_open & (occupying < yielding)
                told[i, v, b] = occupies = is_worse | (share > 1 - ROUNDING)
                loss = occupying if occupies else yielding
                losses[i, v, b] = loss if is_open else np.inf


def _risks(others: Floats, games: GameBatch, sigma: Floats, noise: Noise) -> tuple[Floats, Floats]:
    """(2, n, r, B) each, by what it is told: the rate under corridor noise, and the loss."""
    gain = games.conflict_cost * others - games.rho
    losses = costs.closed_off(np.stack([gain[0], -gain[1]]) + games.fine, unspread(games.access))
    tie = costs.tie(games.rho, games.fine)
    chances = [noise.beats(losses[k], sigma, tie, np.array(bool(k))) for k in (0, 1)]
    return np.stack(chances), losses


def _occupying_is_worse(occupancy: Floats, risk: Floats) -> Bools:
    always, sometimes = occupancy > 1 - ROUNDING, occupancy >= ROUNDING
    return np.asarray(sometimes & (always | (risk[1] > risk[0])))


def _log_obeys(chance: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(1 - chance, 1e-300)))


def _worst_vertiport(
    told: Bools, losses: Floats, games: GameBatch, sigma: Floats, noise: Noise, for_fleet: bool
) -> WorstCases:
    told, losses = spread(told, games.rho.shape), spread(losses, games.rho.shape)
    rates = deviation_probability(losses, told, costs.tie(games.rho, games.fine), sigma, noise)
    vertiport, each = rates.argmax(axis=0), np.arange(len(games))
    rate = 1 - (1 - rates).prod(axis=0) if for_fleet else rates[vertiport, each]
    return WorstCases(rate, vertiport, told[vertiport, :, each].T)
