"""The recommendation of each plan that is likeliest to be disobeyed. Exact, and needs no agents.

The promise is for each recommendation, so a mean over them can hide a broken one. Corridors that
are drawn independently each take their worst case, so no joint action is listed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from corridor_env.model import costs, defaults
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.noise.distribution import COVERED, Noise
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.joint import Joint
from corridor_env.support.arrays import Bools, Floats, Ints, group_equal_rows, spread, unspread
from corridor_env.theory.prediction import deviation_probability

# A recommendation rarer than this, or a rate over its bound by less, is a solver's rounding.
ROUNDING = 1e-6
_LINEUP_CELLS = 2**20


class WorstCases(NamedTuple):
    rate: Floats
    """(B,) of the vertiport below or, under a fleet guarantee, of anybody."""
    vertiport: Ints
    """(B,)"""
    told: Bools
    """(r, B) its recommendation."""


def audit_plans(plans: PlanBatch) -> WorstCases:
    """Each plan's worst case, under the noise that its own guarantee covers, at its own sigma.

    A plan breaks its promise if the rate is above 1 - alpha by more than ROUNDING.
    """
    found = None
    for name in sorted(plans.guarantees) or [defaults.GUARANTEE]:
        worst = worst_cases(plans, plans.labels.sigma, COVERED[name][0], together=name == "fleet")
        own = plans.labels.guarantee == defaults.GUARANTEES.index(name)
        found = WorstCases(*map(np.where, [own] * 3, worst, found)) if found else worst
    assert found is not None
    return found


def worst_cases(
    plans: PlanBatch, sigma: Floats, noise: Noise, together: bool = False
) -> WorstCases:
    """For noise of size `sigma`, (n, B). With `together` it must be by corridor."""
    games = plans.games
    rate, vertiport, told = _of_factored(plans.factored, games, sigma, noise, together)
    for joint, among in _by_game(plans, sigma):
        found = _of_joint(joint, games.take(among[:1]), sigma[:, among[:1]], noise, together)
        rate[among], vertiport[among], told[:, among] = found
    return WorstCases(rate, vertiport, told)


def _by_game(plans: PlanBatch, sigma: Floats) -> Iterator[tuple[Joint, Ints]]:
    for joint, among in plans.joints:
        parts = (plans.games.rho, plans.games.access, sigma)
        rows = np.vstack([x[..., among].reshape(-1, len(among)) for x in parts]).T
        label, first = group_equal_rows(rows)
        yield from ((joint, among[label == k]) for k in range(len(first)))


def _of_factored(
    factored: Factored, games: GameBatch, sigma: Floats, noise: Noise, together: bool
) -> WorstCases:
    occupancy, *others = factored.moments
    few = games.narrowed if occupancy.shape[1] == 1 else games
    risk, losses = _risks(np.stack(others), few, sigma, noise)
    if together:
        told = _worst_lineups(factored, _log_obeys(risk[1]) - _log_obeys(risk[0])) & few.access
    else:
        told = _worse(occupancy, risk)
    return _worst_vertiport(
        told, np.where(told, losses[1], losses[0]), games, sigma, noise, together
    )


def _worst_lineups(factored: Factored, extra: Floats) -> Bools:
    """(n, r, B) on each corridor, the possible occupants whose `extra` adds up to least."""
    if factored.exact_one:
        owner = np.where(factored.inclusion[0] >= ROUNDING, extra, np.inf).argmin(axis=0)
        return np.asarray(np.arange(len(extra))[:, None, None] == owner)
    told = np.zeros(extra.shape, bool)
    n, r, size = extra.shape
    step = max(_LINEUP_CELLS // (len(factored.weights) * n * n), 1)
    for some in np.split(np.arange(size), range(step, size, step)):
        part = factored.select(some)
        for v in range(r):
            lineups, chance = part.lineups(v % factored.weights.shape[1])
            totals = np.einsum("ib,isb->sb", extra[:, v, some], lineups)
            worst = np.where(chance >= ROUNDING, totals, np.inf).argmin(axis=0)
            told[:, v, some] = lineups[:, worst, np.arange(len(some))]
    return told


def _of_joint(
    joint: Joint, game: GameBatch, sigma: Floats, noise: Noise, together: bool
) -> WorstCases:
    told, others, _ = joint.cases
    losses = costs.flip_losses(told, others, game.rho, game.conflict_cost, game.fine)
    losses = costs.closed_off(losses, game.access)
    rates = deviation_probability(losses, told, costs.tie(game.rho, game.fine), sigma, noise)
    rates *= joint.own_probability >= ROUNDING
    anybody = (1 - (1 - rates).prod(axis=0)) * (joint.probabilities >= ROUNDING)
    each = np.maximum(anybody, rates.max(axis=0)) if together else rates.max(axis=0)
    k = each.argmax(keepdims=True)
    i = rates[:, k].argmax(axis=0)
    return WorstCases(each[k], i, told[i, :, k].T)


def _risks(others: Floats, games: GameBatch, sigma: Floats, noise: Noise) -> tuple[Floats, Floats]:
    """(2, n, r, B) each, if told to yield and to occupy: what ranks a case, and its loss."""
    gain = games.conflict_cost * others - games.rho
    losses = costs.closed_off(np.stack([gain[0], -gain[1]]) + games.fine, unspread(games.access))
    if not noise.by_corridor:
        return -losses, losses
    tie = costs.tie(games.rho, games.fine)
    chances = [noise.beats(losses[k], sigma, tie, np.array(bool(k))) for k in (0, 1)]
    return np.stack(chances), losses


def _worse(occupancy: Floats, risk: Floats) -> Bools:
    must, may = occupancy > 1 - ROUNDING, occupancy >= ROUNDING
    return np.asarray(may & (must | (risk[1] > risk[0])))


def _log_obeys(chance: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(1 - chance, 1e-300)))


def _worst_vertiport(
    told: Bools, losses: Floats, games: GameBatch, sigma: Floats, noise: Noise, together: bool
) -> WorstCases:
    told, losses = spread(told, games.rho.shape), spread(losses, games.rho.shape)
    rates = deviation_probability(losses, told, costs.tie(games.rho, games.fine), sigma, noise)
    vertiport, each = rates.argmax(axis=0), np.arange(len(games))
    rate = 1 - (1 - rates).prod(axis=0) if together else rates[vertiport, each]
    return WorstCases(rate, vertiport, told[vertiport, :, each].T)
