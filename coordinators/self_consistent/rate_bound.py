"""A quick ceiling on the rates of an exact fill, in every round on the way to settling.

On a corridor, suppose that owner i believes in at most U_i intruders, and that as a yielder it
believes in at most D_i absent owners. Its losses from disobeying are then at least
f + rho_i - c U_i and f + c (1 - D_i) - rho_i. If none is negative, it flips a corridor only when
noise beats that corridor's loss, which caps its chances of leaving, L_i, and of taking, T_i.

With shares s, it then truly meets at most sum_j T_j intruders, and misses at most
sum_j s_j L_j / (1 - s_i) owners, over the others j. If these are within U_i and D_i,
so is any step from the beliefs towards the truth. Beliefs start at zero, so the caps always hold.
"""

import numpy as np

from corridor_env.model import costs
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.noise.distribution import Noise
from corridor_env.support.arrays import Floats, ratio

# Each guess at U and D overshoots the truth under the last, so that one soon holds.
_GUESSES, _OVERSHOOT, _LEAST_GUESS = 8, 1.1, 1e-5
_TOLD = np.array([False, True])[:, None]
_SIGN = np.array([[-1.0], [1.0]])


def rate_ceilings(games: GameBatch, shares: Floats, noise: Noise) -> Floats:
    """(n, B) from (n, r, B) shares. It is 1 throughout a game where none was found."""
    rho, promised = games.rho[:, :, None], 1.0 - _TOLD
    tie = costs.tie(rho, games.fine)
    occurs = np.stack([games.access & (shares < 1), shares > 0], axis=2)
    per_yield = ratio(np.ones(1), 1 - shares)
    guess, truth = np.zeros((2, *occurs.shape))
    ceilings = np.ones(games.sigma.shape)
    undecided = np.ones(len(games), bool)
    for _ in range(_GUESSES):
        # A corridor within a tie of the cheapest is flipped as readily as that one.
        losses = costs.flip_losses(
            _TOLD, promised + _SIGN * guess, rho, games.conflict_cost, games.fine
        )
        losses -= tie
        flips = noise.beats(losses, games.sigma, tie, _TOLD if noise.by_corridor else None) * occurs
        takes, away = flips[:, :, 0], shares * flips[:, :, 1]
        truth[:, :, 0] = (away.sum(axis=0) - away) * per_yield
        truth[:, :, 1] = takes.sum(axis=0) - takes
        undecided &= ~((losses < 0) & occurs).any(axis=(0, 1, 2))
        if (holds := undecided & (truth * occurs <= guess).all(axis=(0, 1, 2))).any():
            each = flips.max(axis=2)
            rates = 1 - (1 - each).prod(axis=1) if noise.by_corridor else each.max(axis=1)
            ceilings[:, holds] = rates[:, holds]
            undecided &= ~holds
        if not undecided.any():
            break
        guess = _OVERSHOOT * truth + _LEAST_GUESS
    return ceilings
