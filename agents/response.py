"""The best response to beliefs about the others, in time linear in the corridors.

A vertiport's cost adds over corridors, so a deviation loses the sum of the losses l_v of the
corridors that it flips, less a bonus eta that any deviation collects once. The best deviation
therefore flips every corridor with l_v < 0, or failing that the one of least l_v. It is played
if its loss is below eta.
"""

import math
from typing import Annotated

import numpy as np

from corridor_env.model.costs import flip_loss, tie_at
from corridor_env.model.observation import ObservationBatch
from corridor_env.support.arrays import Bools, Floats, Floats32, zeros
from corridor_env.support.kernels import kernel


def best_response(
    observations: ObservationBatch, others: Floats, rng: np.random.Generator
) -> Bools:
    """(k, r, B) the cheapest actions, noise included, if `others` are expected on each corridor.

    With `observations.expected_others` this is `Rational`. `rng` breaks ties between corridors.
    """
    return best_flips(observations, believed_losses(observations, others), observations.noise, rng)


def believed_losses(seen: ObservationBatch, others: Floats) -> Floats32:
    """(k, r, B) the loss from flipping each corridor, if `others` are expected there."""
    return _flip_losses(seen.recommendation, others, yield_costs(seen), seen.conflict_cost)


def yield_costs(seen: ObservationBatch) -> Floats:
    """(k, r, B or 1) rho with this epoch's noise on it. Any fine is in that noise."""
    return seen.rho if seen.corridor_noise is None else seen.rho + seen.corridor_noise


def margin_noise(seen: ObservationBatch) -> Floats:
    """(k, B) what any deviation saves: zero if the noise is by corridor."""
    return zeros(seen.recommendation.shape[::2], np.float32) if seen.noise is None else seen.noise


def best_flips(
    seen: ObservationBatch, losses: Floats, bonus: Floats | None, rng: np.random.Generator
) -> Bools:
    """The recommendation after the best deviation, if that beats obeying. `bonus` is (k, B).

    A tie with obeying obeys. Among equally cheap corridors the choice is even, so that deviations
    do not pile up on corridor 0.
    """
    bonus = margin_noise(seen) if bonus is None else bonus
    deviates, count = _who_deviates(losses, seen.rho, seen.access, bonus, seen.fine)
    if not count:
        return seen.recommendation.copy()
    lots = rng.random((count, losses.shape[1]))
    return _deviate(seen.recommendation, losses, seen.rho, seen.access, deviates, seen.fine, lots)


@kernel
def loss_with_tie(loss: float, rho: float, has_access: bool, fine: float) -> np.float32:
    """A flip must gain more than rounding, and is impossible without access."""
    return np.float32(loss + tie_at(rho, fine)) if has_access else np.float32(math.inf)


@kernel
def _flip_losses(
    told: Annotated[Bools, "k r B"],
    others: Annotated[Floats32, "k r B"],
    rho: Annotated[Floats32, "k r B"],
    conflict_cost: float,
) -> Floats32:
    k, r, replicas = told.shape
    losses = np.empty((k, r, replicas), np.float32)
    for i in range(k):
        for v in range(r):
            for b in range(replicas):
                losses[i, v, b] = flip_loss(
                    told[i, v, b], others[i, v, b], rho[i, v, b], conflict_cost, 0.0
                )
    return losses


@kernel
def _who_deviates(
    losses: Annotated[Floats32, "k r B"],
    rho: Annotated[Floats32, "k r B"],
    access: Annotated[Bools, "k r B"],
    bonus: Annotated[Floats32, "k B"],
    fine: float,
) -> tuple[Bools, int]:
    """(k, B), and how many they are."""
    k, r, replicas = losses.shape
    deviates, count = np.empty((k, replicas), np.bool_), 0
    least, gains = np.empty(replicas, np.float32), np.empty(replicas, np.float32)
    for i in range(k):
        for b in range(replicas):
            least[b], gains[b] = math.inf, 0
        for v in range(r):
            for b in range(replicas):
                loss = loss_with_tie(losses[i, v, b], rho[i, v, b], access[i, v, b], fine)
                least[b] = min(least[b], loss)
                gains[b] -= min(loss, np.float32(0))
        for b in range(replicas):
            deviates[i, b] = max(least[b], np.float32(0)) - gains[b] < bonus[i, b]
            count += deviates[i, b]
    return deviates, count


@kernel
def _deviate(
    told: Annotated[Bools, "k r B"],
    losses: Annotated[Floats32, "k r B"],
    rho: Annotated[Floats32, "k r B"],
    access: Annotated[Bools, "k r B"],
    deviates: Annotated[Bools, "k B"],
    fine: float,
    lots: Annotated[Floats, "deviants r"],
) -> Bools:
    """Among its cheapest corridors, each deviant takes the one with the highest lot."""
    k, r, replicas = told.shape
    actions, deviant = told.copy(), 0
    for i in range(k):
        for b in range(replicas):
            if not deviates[i, b]:
                continue
            cheapest, least, lot = 0, math.inf, lots[deviant % len(lots)]
            for v in range(r):
                loss = float(loss_with_tie(losses[i, v, b], rho[i, v, b], access[i, v, b], fine))
                if loss < 0:
                    actions[i, v, b] = not told[i, v, b]
                if loss < least or (loss == least and lot[v] > lot[cheapest]):
                    cheapest, least = v, loss
            actions[i, cheapest, b] = not told[i, cheapest, b]
            deviant += 1
    return actions
