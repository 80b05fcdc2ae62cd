"""Internal regret matching (Hart and Mas-Colell, 2000), with the noise as context."""

from dataclasses import dataclass

import numpy as np

from agents.learner import Learner, Memory
from agents.response import believed_losses
from corridor_env.model import costs
from corridor_env.model.observation import ObservationBatch
from corridor_env.support.arrays import Bools, Floats, Ints, ratio

# Apparent gains between minus and plus the conflict cost fall into this many bins.
_BINS = 80


@dataclass(eq=False)
class RegretMatching(Learner):
    """On each corridor, obeys or flips in proportion to its regret for not having done so.

    Regrets are kept apart by context: what it is told there, and how much a flip appears to
    gain, noise included, if the others obey. With two actions, matching internal regret means
    flipping with probability R(obeyed) / (R(obeyed) + R(flipped)), using their positive parts.

    Args:
        forgetting: The share of a context's regrets that is lost each time it recurs.
    """

    def act_batch(self, observations: ObservationBatch, rng: np.random.Generator) -> Bools:
        regrets = self._memory_for(observations)["regrets"]
        who, context, replica = self._places(observations)
        obeyed, flipped = (regrets[who, x, context, replica].clip(0) for x in (0, 1))
        flips = rng.random(obeyed.shape) < ratio(obeyed, obeyed + flipped)
        return np.asarray(observations.recommendation ^ (flips & observations.access))

    def _blank(self, corridors: int) -> dict[str, tuple[int, ...]]:
        return {"regrets": (2, 2 * _BINS)}

    def _update(
        self,
        memory: Memory,
        seen: ObservationBatch,
        actions: Bools,
        rewards: Floats,
        others: Floats,
    ) -> None:
        flipped = actions ^ seen.recommendation
        gains = -believed_losses(seen, others) - costs.TIE * seen.rho
        if seen.noise is not None:
            # The noise is collected once, so only by a flip that stands alone.
            gains += seen.noise[:, None] * (flipped.sum(axis=1, keepdims=True) == flipped)
        regret = np.where(flipped, -gains, gains) * seen.access / seen.conflict_cost
        who, context, replica = self._places(seen)
        memory["regrets"][who, :, context, replica] *= 1 - self.forgetting
        np.add.at(memory["regrets"], (who, flipped.view(np.int8), context, replica), regret)

    def _places(self, seen: ObservationBatch) -> tuple[Ints, Ints, Ints]:
        k, r, replicas = seen.recommendation.shape
        losses = believed_losses(seen, seen.expected_others) + costs.TIE * seen.rho
        losses = costs.closed_off(losses, seen.access)
        if seen.noise is not None:
            # The cheapest flip is offered the noise. The noise's low digits pick among ties,
            # so that acting and learning agree and no corridor is favoured.
            digits = np.ascontiguousarray(seen.noise, np.float32).view(np.uint32)[:, None] >> 4
            order = (np.arange(r)[:, None] + digits) % r
            cheapest = losses == losses.min(axis=1, keepdims=True)
            chosen = order == np.where(cheapest, order, r).min(axis=1, keepdims=True)
            losses = losses - chosen * seen.noise[:, None]
        bins = np.floor((1 + losses / seen.conflict_cost) * (_BINS / 2)).clip(0, _BINS - 1)
        context = bins.astype(int) + _BINS * seen.recommendation
        return np.arange(k)[:, None, None], context, np.arange(replicas)
