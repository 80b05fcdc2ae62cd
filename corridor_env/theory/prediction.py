"""Predicted rates: in closed form, how often a rational vertiport deviates if the others obey.

Let l_v be its expected loss from flipping corridor v, and Q(l) the chance that its noise exceeds l.
Under one recommendation, it deviates with probability

    Q(min_v l_v)                under margin noise, or Q(the sum of the negative l_v) if any are;
    1 - prod_v (1 - Q(l_v))     under corridor noise.

The predicted rate in a role is the mean of this over the recommendations that give that role.
"""

import numpy as np

from corridor_env.model import costs
from corridor_env.model.game import Game
from corridor_env.model.noise.distribution import Noise
from corridor_env.model.plans.plan import Plan
from corridor_env.support.arrays import Bools, Floats

ROLES = ("occupy", "yield", "mixed")
# Below this a role's probability is lost in the rounding of the others.
_NEGLIGIBLE = 1e-12


def roles_of(told: Bools, access: Bools) -> Bools:
    """(3, n, ...) each vertiport's role, in the order of ROLES. Without access it has none."""
    occupies = told.any(axis=1)
    yields = ~told.all(axis=1) if access.all() else (access & ~told).any(axis=1)
    return np.stack([occupies & ~yields, yields & ~occupies, occupies & yields])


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

    None if there is no closed form: when independent corridors offer several gains, margin noise
    meets their sum, which can take 2^r values.
    """
    losses = plan.losses(game)
    told, _, probability = plan.cases
    tie, access = costs.tie(game.rho[..., None], game.fine), game.access[..., None]
    if plan.distribution.independent_corridors is None:
        in_role = roles_of(told, access) * probability[:, 0]
        rates = deviation_probability(losses, told, tie, game.sigma, noise)
        return in_role.sum(axis=2), (in_role * rates).sum(axis=2)

    possible = (probability > 0) & access
    # A pure role has the same case on every open corridor. These are (n, 2), by case.
    pure = np.where(access, probability, 1).prod(axis=1) * game.active[:, None]
    if noise.by_corridor:
        flips = noise.beats(losses, game.sigma, tie, told) * possible
        rate_if_pure = 1 - (1 - flips).prod(axis=1)
        overall_rate = 1 - (1 - (probability * flips).sum(axis=2)).prod(axis=1)
    else:
        can_gain = (possible & (losses < -tie)).any(axis=(1, 2))
        if (can_gain & (game.access.sum(axis=1) > 1)).any():
            return None
        flips = noise.beats(losses, game.sigma, tie.max(axis=1, keepdims=True)) * possible
        rate_if_pure = flips.max(axis=1)
        overall_rate = _expected_maximum(flips, probability)

    yielding, occupying = pure.T
    deviates_yielding, deviates_occupying = (pure * rate_if_pure).T
    # The mixed role is what the pure ones leave.
    mixed = game.active - (occupying + yielding)
    mixed = np.where(mixed > _NEGLIGIBLE, mixed, 0)
    deviates_mixed = (overall_rate - (deviates_occupying + deviates_yielding)).clip(0, mixed)
    return (
        np.stack([occupying, yielding, mixed]),
        np.stack([deviates_occupying, deviates_yielding, deviates_mixed]),
    )


def _expected_maximum(values: Floats, probability: Floats) -> Floats:
    """(n,) E[max over corridors], each taking one of its two values, (n, r, 2), independently.

    Sort the corridors by their higher value. The maximum is that of the first corridor to take its
    higher value, and is never below the largest of the lower values.
    """
    floor = values.min(axis=2).max(axis=1, keepdims=True)
    high = np.maximum(values.max(axis=2), floor)
    p_high = np.take_along_axis(probability, values.argmax(axis=2)[..., None], axis=2)[..., 0]
    order = np.argsort(-high, axis=1)
    high = np.take_along_axis(high, order, axis=1)
    p_high = np.take_along_axis(p_high, order, axis=1)
    p_none_so_far = np.cumprod(1 - p_high, axis=1)
    p_first = p_high * np.hstack([np.ones_like(floor), p_none_so_far[:, :-1]])
    return np.asarray((p_first * high).sum(axis=1) + p_none_so_far[:, -1] * floor[:, 0])
