"""The best response to beliefs about the others, in time linear in the corridors."""

import numpy as np

from corridor_env.model import costs
from corridor_env.model.observation import ObservationBatch
from corridor_env.support.arrays import Bools, Floats


def believed_losses(seen: ObservationBatch, others: Floats) -> Floats:
    """(k, r, B) the loss from flipping each corridor, if `others` are expected there."""
    rho = seen.rho if seen.corridor_noise is None else seen.rho + seen.corridor_noise
    return costs.flip_losses(seen.recommendation, others, rho, seen.conflict_cost)


def best_response(
    observations: ObservationBatch, others: Floats, rng: np.random.Generator
) -> Bools:
    """(k, r, B) the cheapest actions, noise included, if `others` are expected on each corridor.

    With `observations.expected_others` this is `Rational`. `rng` breaks ties between corridors.
    """
    return best_flips(observations, believed_losses(observations, others), observations.noise, rng)


def best_flips(
    seen: ObservationBatch, losses: Floats, bonus: Floats | None, rng: np.random.Generator
) -> Bools:
    """Flip every corridor that gains, or else the cheapest, if that beats obeying.

    `bonus`, (k, B), is what any deviation saves. A tie with obeying obeys. Among equally cheap
    corridors the choice is even, so that deviations do not pile up on corridor 0.
    """
    losses = costs.closed_off(losses + costs.TIE * seen.rho, seen.access)
    deviates = costs.smallest_loss(losses) < (0 if bonus is None else bonus)
    actions = seen.recommendation.copy()
    who, replica = np.divmod(np.flatnonzero(deviates), deviates.shape[1])
    if who.size:
        theirs = losses[who, :, replica]
        cheapest = theirs == theirs.min(axis=1, keepdims=True)
        chosen = (cheapest + rng.random(theirs.shape)).argmax(axis=1)
        flips = theirs < 0
        flips[np.arange(who.size), chosen] = True
        actions[who, :, replica] ^= flips
    return actions
