"""Internal regret matching (Hart and Mas-Colell, 2000), with the noise as context."""

from dataclasses import dataclass

import numpy as np

from agents.learner import Learner, Memory
from agents.response import believed_losses, others_met
from corridor_env.model import costs
from corridor_env.model.observation import ObservationBatch
from corridor_env.support.arrays import Bools, Floats, Ints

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

    def _drop_workings(self) -> None:
        self._acted_on: tuple[ObservationBatch, Ints] | None = None
        self._first_cells: Ints | None = None

    def act_batch(self, observations: ObservationBatch, rng: np.random.Generator) -> Bools:
        regrets = self._memory_for(observations)["regrets"]
        cells = self._cells(observations)
        self._acted_on = observations, cells
        obeyed, flipped = np.maximum(regrets.take(cells), 0.0)
        flips = rng.random(obeyed.shape) * (obeyed + flipped) < obeyed
        flips &= observations.access
        return np.asarray(observations.recommendation ^ flips)

    def _blank(self, corridors: int) -> dict[str, tuple[int, ...]]:
        return {"regrets": (2, 2 * _BINS)}

    def _update(
        self,
        memory: Memory,
        seen: ObservationBatch,
        actions: Bools,
        rewards: Floats,
        occupants: Ints,
    ) -> None:
        acted_on, self._acted_on = self._acted_on, None
        cells = acted_on[1] if acted_on and acted_on[0] is seen else self._cells(seen)
        flipped = actions ^ seen.recommendation
        others = others_met(occupants, actions, np.float32)
        losses = believed_losses(seen, others) + costs.tie(seen.rho, seen.fine)
        if seen.noise is not None:
            # The noise is collected once, so only by a flip that stands alone.
            flips = flipped.astype(np.float32)
            losses -= seen.noise[:, None] * (np.add.reduce(flips, 1, keepdims=True) == flips)
        regret = np.where(flipped, losses, -losses) * (seen.access / seen.conflict_cost)
        regrets = memory["regrets"].reshape(-1)
        regrets[cells] = regrets.take(cells) * (1 - self.forgetting)
        np.add.at(regrets, np.where(flipped, cells[1], cells[0]).ravel(), regret.ravel())

    def _cells(self, seen: ObservationBatch) -> Ints:
        """(2, k, r, B) where the flat regrets hold each corridor's context: obeyed, and flipped."""
        k, r, replicas = seen.recommendation.shape
        if self._first_cells is None:
            starts = np.arange(2 * k).reshape(k, 2).T * (2 * _BINS * replicas)
            self._first_cells = starts[..., None, None] + np.tile(np.arange(replicas), (r, 1))
        cells: Ints = self._first_cells + _contexts(seen) * replicas
        return cells


def _contexts(seen: ObservationBatch) -> Ints:
    """(k, r, B) each corridor's context, from 0 to twice the bins."""
    losses: Floats = believed_losses(seen, seen.expected_others) + costs.tie(seen.rho, seen.fine)
    losses = costs.closed_off(losses, seen.access)
    if seen.noise is not None:
        # The cheapest flip is offered the noise. The noise's low digits pick among ties,
        # so that acting and learning agree and no corridor is favoured.
        r, noise = losses.shape[1], seen.noise[:, None]
        digits = np.ascontiguousarray(noise, np.float32).view(np.uint32) >> 4
        order = (np.arange(r, dtype=np.uint32)[:, None] + digits) % r
        order[losses != np.minimum.reduce(losses, 1, keepdims=True)] = r
        losses -= noise * (order == np.minimum.reduce(order, 1, keepdims=True))
    bins = (1 + losses / seen.conflict_cost) * (_BINS / 2)
    contexts: Ints = np.minimum(np.maximum(bins, 0), _BINS - 1).astype(int)
    contexts += _BINS * seen.recommendation
    return contexts
