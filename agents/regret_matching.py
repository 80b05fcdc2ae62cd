"""Internal regret matching (Hart and Mas-Colell, 2000), with the noise as context.

On each corridor there are two actions, to obey and to flip. For each context the agent keeps the
discounted regret R(obeyed), for not having flipped, and R(flipped), for not having obeyed. It
flips with probability R+(obeyed) / (R+(obeyed) + R+(flipped)), where + takes the positive part.
"""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from agents.learner import Learner, Memory
from agents.response import believed_losses, loss_with_tie, margin_noise, yield_costs
from corridor_env.model.costs import flip_loss, tie_at
from corridor_env.model.observation import ObservationBatch
from corridor_env.support.arrays import Bools, Floats, Floats32, Ints16
from corridor_env.support.kernels import kernel

# Apparent losses between minus and plus the conflict cost fall into this many bins. At the paper's
# settings each is an eighth of a sigma wide.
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
        seen, regrets = observations, self._memory_for(observations)["regrets"]
        lots = rng.random(seen.recommendation.shape)
        return _match_regrets(seen.recommendation, seen.access, _contexts(seen), regrets, lots)

    def _memory_shapes(self, corridors: int) -> dict[str, tuple[int, ...]]:
        return {"regrets": (2, 2 * _BINS)}

    def _update(
        self,
        memory: Memory,
        seen: ObservationBatch,
        actions: Bools,
        rewards: Floats,
        occupants: Ints16,
    ) -> None:
        _update_regrets(
            seen.recommendation,
            seen.access,
            seen.rho,
            yield_costs(seen),
            margin_noise(seen),
            actions,
            occupants,
            _contexts(seen),
            seen.conflict_cost,
            seen.fine,
            self.forgetting,
            memory["regrets"],
        )


def _contexts(seen: ObservationBatch) -> Ints16:
    """(k, r, B) each corridor's context, from 0 up to twice the bins."""
    losses, noise = believed_losses(seen, seen.expected_others), margin_noise(seen)
    return _bin_losses(
        seen.recommendation, seen.access, seen.rho, losses, noise, seen.conflict_cost, seen.fine
    )


@kernel
def _bin_losses(
    told: Annotated[Bools, "k r B"],
    access: Annotated[Bools, "k r B"],
    rho: Annotated[Floats32, "k r B"],
    losses: Annotated[Floats32, "k r B"],
    noise: Annotated[Floats32, "k B"],
    conflict_cost: float,
    fine: float,
) -> Ints16:
    k, r, replicas = told.shape
    contexts = np.empty((k, r, replicas), np.int16)
    apparent, noise_bits = np.empty(r, np.float32), noise.view(np.uint32)
    for i in range(k):
        for b in range(replicas):
            # The cheapest flip is offered the noise. The noise's low digits pick among ties,
            # so that acting and learning agree and no corridor is favoured.
            shift = (noise_bits[i, b] >> 4) % r
            cheapest, best = 0, (math.inf, r)
            for v in range(r):
                apparent[v] = loss_with_tie(losses[i, v, b], rho[i, v, b], access[i, v, b], fine)
                rank = (float(apparent[v]), v + shift - r * (v + shift >= r))
                if rank < best:
                    cheapest, best = v, rank
            apparent[cheapest] -= noise[i, b]
            for v in range(r):
                position = (1 + apparent[v] / conflict_cost) * (_BINS / 2)
                # Written so that NaN, too, gets a bin that exists.
                in_range = min(position, _BINS - 1) if position > 0 else 0
                contexts[i, v, b] = int(in_range) + _BINS * told[i, v, b]
    return contexts


@kernel
def _match_regrets(
    told: Annotated[Bools, "k r B"],
    access: Annotated[Bools, "k r B"],
    contexts: Annotated[Ints16, "k r B"],
    regrets: Annotated[Floats, "k 2 contexts B"],
    lots: Annotated[Floats, "k r B"],
) -> Bools:
    k, r, replicas = told.shape
    actions = np.empty((k, r, replicas), np.bool_)
    for i in range(k):
        for v in range(r):
            for b in range(replicas):
                obeyed = max(regrets[i, 0, contexts[i, v, b], b], 0.0)
                flipped = max(regrets[i, 1, contexts[i, v, b], b], 0.0)
                flips = access[i, v, b] & (lots[i, v, b] * (obeyed + flipped) < obeyed)
                actions[i, v, b] = told[i, v, b] ^ flips
    return actions


@kernel
def _update_regrets(
    told: Annotated[Bools, "k r B"],
    access: Annotated[Bools, "k r B"],
    rho: Annotated[Floats32, "k r B"],
    yield_cost: Annotated[Floats32, "k r B"],
    noise: Annotated[Floats32, "k B"],
    actions: Annotated[Bools, "k r B"],
    occupants: Annotated[Ints16, "k|1 r B"],
    contexts: Annotated[Ints16, "k r B"],
    conflict_cost: float,
    fine: float,
    forgetting: float,
    regrets: Annotated[Floats, "k 2 contexts B", "out"],
) -> None:
    k, r, replicas = told.shape
    # A context is discounted once an epoch, however many corridors share it.
    discounted_for = np.full(2 * _BINS, -1)
    for i in range(k):
        met = occupants[min(i, len(occupants) - 1)]
        for b in range(replicas):
            flips = 0
            for v in range(r):
                flips += actions[i, v, b] != told[i, v, b]
            for v in range(r):
                context, flipped = contexts[i, v, b], int(actions[i, v, b] != told[i, v, b])
                if discounted_for[context] != i * replicas + b:
                    discounted_for[context] = i * replicas + b
                    regrets[i, 0, context, b] *= 1 - forgetting
                    regrets[i, 1, context, b] *= 1 - forgetting
                if not access[i, v, b]:
                    continue
                rivals = max(met[v, b] - actions[i, v, b], 0)
                loss = flip_loss(told[i, v, b], rivals, yield_cost[i, v, b], conflict_cost, 0.0)
                loss += tie_at(rho[i, v, b], fine)
                if flips == flipped:
                    # The noise is collected once, so only by a flip that stands alone.
                    loss -= noise[i, b]
                regrets[i, flipped, context, b] += (loss if flipped else -loss) / conflict_cost
