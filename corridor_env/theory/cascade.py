"""Where deviation rates settle when every vertiport responds to what the others really do.

Each believes that its rivals on a corridor exceed the promised number by some amount, which
depends on whether it is told to occupy there. It best-responds with its noise in view. From
obedience, beliefs move part of the way to the truth until they agree with it.
"""

from dataclasses import dataclass

import numpy as np

from corridor_env.model import costs
from corridor_env.model.game import Game
from corridor_env.model.noise.distribution import Noise
from corridor_env.model.plans.plan import Plan
from corridor_env.support.arrays import Bools, Floats, ratio
from corridor_env.theory.situations import Situations, situations_of
from corridor_env.theory.stepping import Steps

_AGREED = 1e-9
_MOST_ROUNDS, _FEWEST_ROUNDS, _MOST_CELL_ROUNDS = 1500, 60, 2e8
# A vertiport torn between two corridors keeps switching, while its rate stays this steady.
_STEADY = 5e-4
# Rates can overshoot, but not while beliefs have this many full steps to catch up.
_PATIENCE = 10
# The search for other rest points works on this many cells. One counts if a rate is this far off.
_MOST_PUSHED_CELLS, _ELSEWHERE = 2**16, 2e-3
_TOLD = np.array([False, True])[:, None, None]


@dataclass(frozen=True)
class Settled:
    """Of one plan. For a batch, each field has one more axis at its end."""

    converged: Bools
    in_role: Floats
    """(3, n) the probability of each role."""
    deviating: Floats
    """(3, n) the probability of having the role and deviating."""
    worst: Floats
    """(n,) the highest rate under any one recommendation."""
    flips: Floats
    """(n, r, 2) the chance of disobeying on a corridor, if told to yield and to occupy it."""
    chance: Floats
    """(n, S) the rate in each situation."""


def settle(plan: Plan, game: Game, noise: Noise) -> Settled | None:
    """None if the plan is too large to work through."""
    return None if (found := situations_of(plan, game)) is None else settle_one(found, noise)


def settle_one(found: Situations, noise: Noise) -> Settled:
    return Settled(*(x.take(0, axis=-1) for x in vars(settle_batch(found, noise)).values()))


def settle_batch(found: Situations, noise: Noise, hopeless: float = 1.0) -> Settled:
    """A plan in which somebody's rate stays above `hopeless` is given up, as not converged."""
    converged, excess = _rest_points(found, noise, hopeless)
    (flips, chance), roles = _respond(found, noise, excess), _roles(found)
    return Settled(
        converged,
        roles.sum(axis=2),
        (roles * chance).sum(axis=2),
        (chance * (found.weight > 0)).max(axis=1),
        found.mean(flips)[:, found.label],
        chance,
    )


def other_ways(found: Situations, noise: Noise, rest: Settled) -> Floats:
    """(n, S, K) `chance` at other rest points, where the first deviations favour some corridors."""
    pushes = _MOST_PUSHED_CELLS // found.cells
    if not _may_tip(found, noise) or pushes < 2:
        return np.zeros((*rest.chance.shape, 0))
    ways = settle_batch(found.pushed(pushes), noise)
    gaps = ratio(np.abs(ways.deviating - rest.deviating[..., None]), ways.in_role)
    return ways.chance.compress(ways.converged & (gaps.max(axis=(0, 1)) > _ELSEWHERE), axis=-1)


def _may_tip(found: Situations, noise: Noise) -> bool:
    return not noise.by_corridor and bool(found.lean.any())


def _rest_points(found: Situations, noise: Noise, hopeless: float) -> tuple[Bools, Floats]:
    """Which plans come to rest, and the beliefs there. Each stops as soon as its own agree."""
    rounds = int(np.clip(_MOST_CELL_ROUNDS / found.cells, _FEWEST_ROUNDS, _MOST_ROUNDS))
    excess, final = np.zeros((2, *found.occurs.shape))
    moving = np.arange(final.shape[-1])
    converged, roles = np.ones(len(moving), bool), _roles(found)
    roles = ratio(roles, roles.sum(axis=2, keepdims=True))
    # The lowest and highest rate in each role, over the last rounds.
    low, high = np.ones(roles[:, :, 0].shape), np.zeros(roles[:, :, 0].shape)
    sigma = (found.sigma.T * noise.scale).T
    least_sigma = sigma.min(axis=0, where=sigma > 0, initial=np.inf)
    steps = Steps(excess.shape, least_sigma / found.conflict_cost, rounds)
    waited = np.zeros(len(moving))
    for done in range(rounds):
        flips, chance = _respond(found, noise, excess)
        if not done and _may_tip(found, noise):
            flips = flips * (1 - found.lean[:, None, None])
        error = (found.excess(flips) - excess) * found.occurs
        if done >= 0.8 * rounds:
            rates = (roles * chance).sum(axis=2)
            low, high = np.minimum(low, rates), np.maximum(high, rates)
        size = np.maximum.reduce(np.abs(error), (0, 1, 2))
        ended, step = size < _AGREED, steps.next(done, moving, error, size)
        if hopeless < 1:
            above = np.maximum.reduce(chance * (found.weight > 0), (0, 1)) > hopeless
            waited[moving] = (waited[moving] + step) * above
            converged[moving] = waited[moving] <= _PATIENCE
            ended |= ~converged[moving]
        move = error * step
        if np.count_nonzero(ended):
            final[..., moving[ended]] = excess[..., ended]
            if ended.all():
                return converged, final
            found = found.take(np.flatnonzero(~ended))
            moving, excess, move, roles, low, high = (
                x.compress(~ended, axis=-1) for x in (moving, excess, move, roles, low, high)
            )
        if done < rounds - 1:
            excess += move
    steady = (high - low).max(axis=(0, 1)) < _STEADY
    final[..., moving], converged[moving] = excess, steady & steps.arrived[moving]
    return converged, final


def _roles(found: Situations) -> Floats:
    """(3, n, S, B) the probability of each situation, under the role that it gives."""
    yielded, occupied = np.moveaxis(found.counts.sum(axis=1) > 0, 1, 0)
    roles = np.stack([occupied & ~yielded, yielded & ~occupied, occupied & yielded])
    return np.asarray(roles * found.weight)


def _respond(found: Situations, noise: Noise, excess: Floats) -> tuple[Floats, Floats]:
    """The chance of flipping each corridor, (n, G, 2, S, B), and of flipping any, (n, S, B)."""
    tie, others = costs.tie(found.rho, found.fine), found.others + excess[:, :, :, None]
    losses = costs.flip_losses(_TOLD, others, found.rho, found.conflict_cost, found.fine)
    if noise.by_corridor:
        flips = noise.beats(losses, found.sigma, tie, _TOLD)
        return flips, 1 - ((1 - flips) ** found.counts).prod(axis=(1, 2))
    # It flips every corridor that gains, or failing that one of the cheapest.
    margin = np.minimum.reduce(losses + found.absent, (1, 2), keepdims=True)
    cheapest = losses <= margin + tie
    chosen = cheapest / np.maximum(np.add.reduce(found.counts * cheapest, (1, 2), keepdims=True), 1)
    if np.count_nonzero(gains := losses < -tie):
        gained = np.add.reduce(found.counts * (losses * gains), (1, 2), keepdims=True)
        margin, chosen = np.where(gained < 0, gained, margin), np.where(gained < 0, gains, chosen)
    chance = noise.beats(margin, found.sigma, np.maximum.reduce(tie, 1, keepdims=True))
    return chance * chosen, chance[:, 0, 0]
