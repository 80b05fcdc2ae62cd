"""How often a rational vertiport deviates if the others obey."""

import numpy as np

from corridor_env.model import costs
from corridor_env.model.game import Game
from corridor_env.model.noise.distribution import Noise
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.plan import Plan
from corridor_env.support.arrays import Bools, Floats

ROLES = ("occupy", "yield", "mixed")
# Below this a role's probability is lost in the rounding of the others.
_NEGLIGIBLE = 1e-12


def roles_of(told: Bools, access: Bools) -> Bools:
    """(3, n, ...) each vertiport's role, in the order of ROLES. Without access it has none."""
    some = told.any(axis=1)
    spare = ~told.all(axis=1) if access.all() else (access & ~told).any(axis=1)
    return np.stack([some & ~spare, spare & ~some, some & spare])


def deviation_probability(
    losses: Floats, told: Bools, tie: Floats, sigma: Floats, noise: Noise
) -> Floats:
    """(n, B) given each corridor's flip loss, (n, r, B), infinite without access."""
    if noise.by_corridor:
        # An owner leaves when its rho falls, and a yielder comes when its rho rises.
        return np.asarray(1 - (1 - noise.beats(losses, sigma, tie, told)).prod(axis=1))
    return noise.beats(costs.smallest_loss(losses), sigma, tie.max(axis=1))


def predicted_rates(plan: Plan, game: Game, noise: Noise) -> tuple[Floats, Floats] | None:
    """(3, n) each: the probability of each role, and of having it and deviating.

    None if there is no closed form: when a factored plan leaves gains on several corridors,
    margin noise meets their sum, which can take 2^r values.
    """
    losses = plan.losses(game)
    told, _, probability = plan.cases
    tie, access = costs.tie(game.rho[..., None], game.fine), game.access[..., None]
    if not isinstance(plan.distribution, Factored):
        weight = roles_of(told, access) * probability[:, 0]
        chance = deviation_probability(losses, told, tie, game.sigma, noise)
        return weight.sum(axis=2), (weight * chance).sum(axis=2)

    possible = (probability > 0) & access
    # Case 1 on every open corridor is the role "occupy", and case 0 the role "yield".
    pure = np.where(access, probability, 1).prod(axis=1).T[::-1] * game.active
    if noise.by_corridor:
        chance = noise.beats(losses, game.sigma, tie, told) * possible
        pure_deviating = pure * (1 - (1 - chance).prod(axis=1).T[::-1])
        deviating = 1 - (1 - (probability * chance).sum(axis=2)).prod(axis=1)
    else:
        gains = (possible & (losses < -tie)).any(axis=2)
        if ((gains.sum(axis=1) > 0) & (game.access.sum(axis=1) > 1)).any():
            return None
        chance = noise.beats(losses, game.sigma, tie.max(axis=1, keepdims=True)) * possible
        pure_deviating = pure * chance.max(axis=1).T[::-1]
        deviating = _expected_largest(chance, probability)
    mixed = game.active - pure.sum(axis=0)
    mixed = np.where(mixed > _NEGLIGIBLE, mixed, 0)
    mixed_deviating = deviating - pure_deviating.sum(axis=0)
    return np.vstack([pure, mixed]), np.vstack([pure_deviating, mixed_deviating.clip(0, mixed)])


def _expected_largest(value: Floats, probability: Floats) -> Floats:
    """(n,) E[max over corridors], each taking one of its two values, (n, r, 2), independently."""
    floor = value.min(axis=2).max(axis=1, keepdims=True)
    high = np.maximum(value.max(axis=2), floor)
    p_high = np.take_along_axis(probability, value.argmax(axis=2)[..., None], axis=2)[..., 0]
    order = np.argsort(-high, axis=1)
    high, p_high = (np.take_along_axis(a, order, axis=1) for a in (high, p_high))
    none_so_far = np.cumprod(1 - p_high, axis=1)
    first = p_high * np.hstack([np.ones_like(floor), none_so_far[:, :-1]])
    return np.asarray((first * high).sum(axis=1) + none_so_far[:, -1] * floor[:, 0])
