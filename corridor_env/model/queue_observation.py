"""What a coordinator's policy observes, and the reading of the priorities that it returns.

The environment that trains a policy and the coordinator that runs it both use these.
"""

import numpy as np

from corridor_env.model.game_batch import GameBatch
from corridor_env.support.arrays import Array, Floats32
from corridor_env.support.errors import BadPlanError
from corridor_env.support.values import brief

FEATURES = ("access", "rho", "length", "wait")


def observe_queues(games: GameBatch) -> Floats32:
    """(B, n, r, 4) in a new array, with the `FEATURES` of each queue along the last axis."""
    n, r, size = games.rho.shape
    observations = np.empty((size, n, r, len(FEATURES)), np.float32)
    for k, feature in enumerate((games.access, games.rho, games.queue_lengths, games.waits)):
        observations[..., k] = feature.transpose(2, 0, 1)
    return observations


def read_action(action: object, shape: tuple[int, ...]) -> Array:
    """Priorities of exactly this shape, (n, r) or (B, n, r). Their plan refuses any NaN."""
    try:
        priorities = np.asarray(action)
    except ValueError:
        raise BadPlanError(f"priorities has rows of different lengths: {brief(action)}") from None
    if priorities.dtype.kind not in "biuf":
        raise BadPlanError(f"priorities must be numbers, got {brief(action)}")
    if priorities.shape != shape:
        axes = ", ".join(("replicas", "vertiports", "corridors")[-len(shape) :])
        raise BadPlanError(f"priorities must have shape {shape}: {axes}; got {priorities.shape}")
    return priorities
