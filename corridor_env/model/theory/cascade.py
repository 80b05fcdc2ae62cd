"""Where deviation rates settle when every vertiport responds to what the others really do.

Each believes that the others on a corridor exceed the promised number by some amount, which
depends on whether it is told to occupy there. It best-responds with its noise in view. From
obedience, beliefs move part of the way to the truth until they agree with it.
"""

from dataclasses import dataclass

import numpy as np

from corridor_env.model import costs
from corridor_env.model.game import Game
from corridor_env.model.noise.distribution import Noise
from corridor_env.model.plans.plan import Plan
from corridor_env.model.theory.situations import Situations, situations_of
from corridor_env.support.arrays import Floats, ratio

_AGREED = 1e-9
_MOST_ROUNDS, _FEWEST_ROUNDS, _MOST_CELL_ROUNDS = 1500, 60, 2e8
# A vertiport torn between two corridors keeps switching, while its rate stays this steady.
_STEADY = 5e-4


@dataclass(frozen=True)
class Settled:
    converged: bool
    in_role: Floats
    """(3, n) the probability of each role."""
    deviating: Floats
    """(3, n) the probability of having the role and deviating."""
    worst: Floats
    """(n,) the highest rate under any one recommendation."""
    flips: Floats
    """(n, r, 2) the chance of disobeying on a corridor, if told to yield and to occupy it."""


def settle(plan: Plan, game: Game, noise: Noise) -> Settled | None:
    """None if the plan is too large to work through."""
    if (found := situations_of(plan, game)) is None:
        return None
    yielded, occupied = np.moveaxis(found.counts.sum(axis=1) > 0, 1, 0)
    roles = np.stack([occupied & ~yielded, yielded & ~occupied, occupied & yielded]) * found.weight
    rounds = int(np.clip(_MOST_CELL_ROUNDS / found.counts.size, _FEWEST_ROUNDS, _MOST_ROUNDS))
    excess = np.zeros(found.counts.shape[:3])
    occurs = found.mean(np.ones(1)) > 0
    late_rates = []
    for done in range(rounds):
        flips, chance = _respond(found, game, noise, excess)
        error = (found.excess(flips) - excess) * occurs
        if converged := bool(np.abs(error).max() < _AGREED):
            break
        if done >= 0.8 * rounds:
            late_rates.append(ratio((roles * chance).sum(axis=2), roles.sum(axis=2)))
        # Short steps at first, so as not to jump past the nearest rest point; shorter ones
        # later, to still any swinging.
        excess += error * (0.5 if done < rounds / 4 else 0.5 * (rounds / 4 / done) ** 4)
    else:
        converged = bool(np.ptp(late_rates, axis=0).max() < _STEADY)
    return Settled(
        converged,
        roles.sum(axis=2),
        (roles * chance).sum(axis=2),
        (chance * (found.weight > 0)).max(axis=1),
        found.mean(flips)[:, found.label],
    )


def _respond(found: Situations, game: Game, noise: Noise, excess: Floats) -> tuple[Floats, Floats]:
    """The chance of flipping each corridor, (n, G, 2, S), and of flipping any, (n, S)."""
    rho, told = game.rho[:, found.first, None, None], np.array([[False], [True]])
    tie = costs.TIE * rho
    losses = costs.flip_losses(told, found.others + excess[..., None], rho, game.conflict_cost)
    if noise.by_corridor:
        flips = noise.beats(losses, game.sigma, tie, told)
        return flips, 1 - ((1 - flips) ** found.counts).prod(axis=(1, 2))
    gains = losses < -tie
    gained = (found.counts * (losses * gains)).sum(axis=(1, 2), keepdims=True)
    least = np.where(found.counts > 0, losses, np.inf).min(axis=(1, 2), keepdims=True)
    chance = noise.beats(np.where(gained < 0, gained, least), game.sigma, tie.max(1, keepdims=True))
    cheapest = losses <= least + tie
    evenly = ratio(cheapest, (found.counts * cheapest).sum(axis=(1, 2), keepdims=True))
    return chance * np.where(gained < 0, gains, evenly), chance[:, 0, 0]
