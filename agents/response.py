"""The best response to beliefs about the others, in time linear in the corridors."""

import numpy as np

from corridor_env.model import costs
from corridor_env.model.observation import ObservationBatch
from corridor_env.support.arrays import Bools, Floats, Ints


def believed_losses(seen: ObservationBatch, others: Floats) -> Floats:
    """(k, r, B) the loss from flipping each corridor, if `others` are expected there."""
    # Any fine is in the corridor noise.
    rho = seen.rho if seen.corridor_noise is None else seen.rho + seen.corridor_noise
    return costs.flip_losses(seen.recommendation, others, rho, seen.conflict_cost, 0)


def others_met(last_occupancy: Ints, actions: Bools, dtype: type = float) -> Floats:
    """(k, r, B) the others that were on each corridor, counted as `expected_others` is."""
    others: Floats = np.subtract(last_occupancy, actions, dtype=dtype)
    return np.maximum(others, 0, out=others)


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
    losses = costs.closed_off(losses + costs.tie(seen.rho, seen.fine), seen.access)
    # `costs.smallest_loss`, with its parts kept for choosing the flips.
    margins = least = np.minimum.reduce(losses, 1)
    gains = losses < 0
    if any_gain := np.count_nonzero(gains):
        margins = np.add.reduce(np.minimum(losses, 0), 1)
        margins += np.maximum(least, 0)
    deviates = margins < (0 if bonus is None else bonus)
    deviants = deviates.ravel().nonzero()[0]
    if not deviants.size:
        return seen.recommendation.copy()
    _, r, replicas = losses.shape
    # Flat indices, (r, deviants), are several times faster than an index for each axis.
    first = deviants + deviants // replicas * ((r - 1) * replicas)
    corridors = np.arange(0, r * replicas, replicas)
    lots = rng.random((deviants.size, r))
    lots += (losses.take(corridors[:, None] + first) == least.take(deviants)).T
    flips: Bools = gains & deviates[:, None] if any_gain else gains
    flips.put(first + corridors.take(lots.argmax(1)), True)
    flips ^= seen.recommendation
    return flips
