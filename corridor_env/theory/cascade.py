"""Settled rates, by damped fixed-point iteration on the vertiports' beliefs.

A vertiport believes that its rivals on a corridor exceed the promised number by some amount x,
which depends on whether it is told to yield or to occupy there. Given x, it best-responds with its
noise in view, and so flips each corridor with some probability. Those flips imply the true excess
F(x). The settled rates are the deviation rates at a fixed point

    x = F(x).

The iteration starts from obedience, x = 0, and damping.py chooses its steps. The letters in
shapes are those of situations.py. The constants are heuristic choices.
"""

from dataclasses import dataclass

import numpy as np

from corridor_env.model import costs
from corridor_env.model.game import Game
from corridor_env.model.noise.distribution import Noise
from corridor_env.model.plans.plan import Plan
from corridor_env.support.arrays import Bools, Floats, ratio
from corridor_env.theory.damping import Damping
from corridor_env.theory.situations import Situations, situations_of

# In rivals, the residual at which the iteration has converged.
_TOLERANCE = 1e-9
# A plan gets as many rounds as the budget of cells times rounds allows, within these limits.
_WORK_BUDGET, _MIN_ROUNDS, _MAX_ROUNDS = 2e8, 60, 1500
# A vertiport that keeps switching between two corridors has a residual that never vanishes. Such
# a plan counts as converged if no rate varies by this much over the final rounds.
_MAX_RATE_RANGE = 5e-4
# Rates can overshoot, so a plan is given up only once they have been too high for steps that
# add up to this.
_MAX_TIME_ABOVE = 10
# The search for other fixed points works on this many cells, over all its starting points.
_MULTISTART_CELLS = 2**16
# Two fixed points are distinct if some rate differs by this much.
_DISTINCT_RATES = 2e-3
_TOLD = np.array([False, True])[:, None, None]


@dataclass(frozen=True)
class Settled:
    """One plan's fixed point. For a batch, each field has one more axis at its end."""

    converged: Bools
    in_role: Floats
    """(3, n) the probability of each role."""
    deviating: Floats
    """(3, n) the probability of having the role and deviating."""
    worst: Floats
    """(n,) the highest rate under any one recommendation."""
    flips: Floats
    """(n, r, 2) the chance of disobeying on a corridor, if told to yield and to occupy it."""
    by_situation: Floats
    """(n, S) the rate in each situation."""


def settle(plan: Plan, game: Game, noise: Noise) -> Settled | None:
    """None if the plan is too large to work through."""
    situations = situations_of(plan, game)
    return None if situations is None else settle_one(situations, noise)


def settle_one(situations: Situations, noise: Noise) -> Settled:
    """For a batch of one plan, without the batch's axis."""
    batch = settle_batch(situations, noise)
    return Settled(*(field.take(0, axis=-1) for field in vars(batch).values()))


def settle_batch(situations: Situations, noise: Noise, give_up_above: float = 1.0) -> Settled:
    """A plan in which somebody's rate stays above `give_up_above` counts as not converged."""
    converged, beliefs = _iterate(situations, noise, give_up_above)
    flips, rates = _best_response(situations, noise, beliefs)
    roles = _role_probabilities(situations)
    return Settled(
        converged=converged,
        in_role=roles.sum(axis=2),
        deviating=(roles * rates).sum(axis=2),
        worst=(rates * (situations.probability > 0)).max(axis=1),
        flips=situations.conditional_mean(flips)[:, situations.class_of],
        by_situation=rates,
    )


def other_fixed_points(situations: Situations, noise: Noise, known: Settled) -> Floats:
    """(n, S, K) `by_situation` at K other fixed points of one plan, found by multistart."""
    starts = _MULTISTART_CELLS // situations.cells
    if not _depends_on_start(situations, noise) or starts < 2:
        return np.zeros((*known.by_situation.shape, 0))
    found = settle_batch(situations.perturbed_starts(starts), noise)
    differences = ratio(np.abs(found.deviating - known.deviating[..., None]), found.in_role)
    is_distinct = differences.max(axis=(0, 1)) > _DISTINCT_RATES
    return found.by_situation.compress(found.converged & is_distinct, axis=-1)


def _depends_on_start(situations: Situations, noise: Noise) -> bool:
    """Only under margin noise does a vertiport choose among corridors, and they must differ."""
    return not noise.by_corridor and bool(situations.perturbation.any())


def _iterate(situations: Situations, noise: Noise, give_up_above: float) -> tuple[Bools, Floats]:
    """(B,) which plans converge, and (n, G, 2, B) their last beliefs.

    A plan leaves the batch as soon as it stops, so its result does not depend on the others.
    """
    rounds = int(np.clip(_WORK_BUDGET / situations.cells, _MIN_ROUNDS, _MAX_ROUNDS))
    shape = situations.occurs.shape
    damping = Damping(shape, _smallest_sigma(situations, noise) / situations.conflict_cost, rounds)
    roles = _role_probabilities(situations)
    given_role = ratio(roles, roles.sum(axis=2, keepdims=True))

    final_beliefs, converged = np.zeros(shape), np.ones(shape[-1], bool)
    time_above = np.zeros(shape[-1])
    # (3, n, B) the range of the rate in each role, over the final rounds.
    lowest, highest = np.ones(roles[:, :, 0].shape), np.zeros(roles[:, :, 0].shape)
    # `situations` and `beliefs` hold only the active plans.
    active, beliefs = np.arange(shape[-1]), np.zeros(shape)

    for round_ in range(rounds):
        flips, rates = _best_response(situations, noise, beliefs)
        if round_ == 0 and _depends_on_start(situations, noise):
            flips = flips * (1 - situations.perturbation[:, None, None])
        residual = (situations.excess_rivals(flips) - beliefs) * situations.occurs
        norm = np.abs(residual).max(axis=(0, 1, 2))
        step_size = damping.step_size(round_, active, residual, norm)

        if damping.is_final(round_):
            by_role = (given_role[..., active] * rates).sum(axis=2)
            lowest[..., active] = np.minimum(lowest[..., active], by_role)
            highest[..., active] = np.maximum(highest[..., active], by_role)
        stops = norm < _TOLERANCE
        if give_up_above < 1:
            is_above = (rates * (situations.probability > 0)).max(axis=(0, 1)) > give_up_above
            time_above[active] = (time_above[active] + step_size) * is_above
            converged[active] = time_above[active] <= _MAX_TIME_ABOVE
            stops |= ~converged[active]

        step = residual * step_size
        if stops.any():
            final_beliefs[..., active[stops]] = beliefs[..., stops]
            if stops.all():
                return converged, final_beliefs
            going_on = np.flatnonzero(~stops)
            situations, active = situations.take(going_on), active[going_on]
            beliefs, step = beliefs.take(going_on, axis=-1), step.take(going_on, axis=-1)
        if round_ < rounds - 1:
            beliefs += step

    is_steady = (highest - lowest).max(axis=(0, 1)) < _MAX_RATE_RANGE
    converged[active] = (is_steady & damping.has_zero_mean_residual)[active]
    final_beliefs[..., active] = beliefs
    return converged, final_beliefs


def _smallest_sigma(situations: Situations, noise: Noise) -> Floats:
    """(B,) among the vertiports that have noise, at its true size. Infinite if none has."""
    sigma = (situations.sigma.T * noise.scale).T
    return np.asarray(sigma.min(axis=0, where=sigma > 0, initial=np.inf))


def _role_probabilities(situations: Situations) -> Floats:
    """(3, n, S, B) the probability of each situation, under the role that it gives."""
    corridors = situations.counts.sum(axis=1)
    yields, occupies = corridors[:, 0] > 0, corridors[:, 1] > 0
    roles = np.stack([occupies & ~yields, yields & ~occupies, occupies & yields])
    return np.asarray(roles * situations.probability)


def _best_response(situations: Situations, noise: Noise, beliefs: Floats) -> tuple[Floats, Floats]:
    """The chance of flipping each corridor, (n, G, 2, S, B), and of flipping any, (n, S, B)."""
    rho, fine, counts = situations.rho, situations.fine, situations.counts
    rivals = situations.promised_rivals + beliefs[:, :, :, None]
    losses = costs.flip_losses(_TOLD, rivals, rho, situations.conflict_cost, fine)
    tie = costs.tie(rho, fine)
    if noise.by_corridor:
        flips = noise.beats(losses, situations.sigma, tie, _TOLD)
        obeys_everywhere = ((1 - flips) ** counts).prod(axis=(1, 2))
        return flips, 1 - obeys_everywhere

    # The best deviation flips one of the corridors of least loss, chosen evenly.
    margin = (losses + situations.infinite_if_absent).min(axis=(1, 2), keepdims=True)
    is_least = losses <= margin + tie
    tied_corridors = (counts * is_least).sum(axis=(1, 2), keepdims=True)
    chosen = is_least / np.maximum(tied_corridors, 1)
    # But if some corridors gain, it flips all of those.
    gains = losses < -tie
    if gains.any():
        total_loss = (counts * (losses * gains)).sum(axis=(1, 2), keepdims=True)
        margin = np.where(total_loss < 0, total_loss, margin)
        chosen = np.where(total_loss < 0, gains, chosen)
    deviates = noise.beats(margin, situations.sigma, tie.max(axis=1, keepdims=True))
    return deviates * chosen, deviates[:, 0, 0]
