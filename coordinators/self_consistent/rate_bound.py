"""An upper bound on the settled rates of an exact fill, by an invariant set of beliefs.

It costs a few rounds of arithmetic, where the fixed point takes dozens or hundreds, and most plans
are so far within their promise that the bound is enough.

Take a corridor with m places. Suppose that vertiport i, as an owner, believes in at most U_i
intruders, and that as a yielder it believes in at most D_i absent owners. With fine f and conflict
cost c, its losses from disobeying are then at least

    f + rho_i - c U_i  as an owner,    and    f + c (1 - D_i) - rho_i  as a yielder.

If no loss is negative, it flips a corridor only when noise beats that corridor's loss. That bounds
its chance of leaving, L_i, and of taking, T_i. With shares s, and j running over the others,

    its true intruders     <= min(sum_j T_j,                  (number of yielders) max_j T_j),
    its true absent owners <= min(sum_j s_j L_j / (1 - s_i),  m max_j L_j).

If these are within U_i and D_i, so is any step from the beliefs towards the truth. Beliefs start at
zero, so L and T bound the rates in every round, and so at the fixed point.
"""

import numpy as np

from corridor_env.model import costs
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.noise.distribution import Noise
from corridor_env.support.arrays import Floats, ratio

# U and D are found by trial. Each trial is the last one's truth, inflated by a factor and by a
# slack in rivals, so that one soon holds. These are heuristic choices, which affect only how often
# a bound is found and how tight it is.
_TRIALS, _INFLATION, _SLACK = 12, 1.03, 1e-5
# Along the third axis of (n, r, 2, B) arrays: told to yield, and told to occupy.
_TOLD = np.array([False, True])[:, None]
_PROMISED_RIVALS = np.array([1.0, 0.0])[:, None]
_TOWARDS_DEVIATING = np.array([-1.0, 1.0])[:, None]


def rate_bounds(games: GameBatch, shares: Floats, noise: Noise) -> Floats:
    """(n, B) from (n, r, B) shares. It is 1 throughout a game where no bound was found."""
    rho = games.rho[:, :, None]
    tie = costs.tie(rho, games.fine)
    occurs = np.stack([games.access & (shares < 1), shares > 0], axis=2)
    bounds, undecided = np.ones(games.sigma.shape), np.ones(len(games), bool)
    # D and U, along the third axis.
    beliefs = np.zeros(occurs.shape)
    for _ in range(_TRIALS):
        rivals = _PROMISED_RIVALS + _TOWARDS_DEVIATING * beliefs
        # A corridor within a tie of the cheapest is flipped as readily as that one.
        losses = costs.flip_losses(_TOLD, rivals, rho, games.conflict_cost, games.fine) - tie
        flips = noise.beats(losses, games.sigma, tie, _TOLD if noise.by_corridor else None) * occurs
        truth = _absentees_and_intruders(games, shares, flips)

        undecided &= ~((losses < 0) & occurs).any(axis=(0, 1, 2))
        is_invariant = undecided & (truth * occurs <= beliefs).all(axis=(0, 1, 2))
        if is_invariant.any():
            bounds[:, is_invariant] = _highest_rates(flips[..., is_invariant], noise)
            undecided &= ~is_invariant
        if not undecided.any():
            break
        beliefs = _INFLATION * truth + _SLACK
    return bounds


def _absentees_and_intruders(games: GameBatch, shares: Floats, flips: Floats) -> Floats:
    """(n, r, 2, B) upper bounds on both, given upper bounds on the chances of flipping."""
    takes, leaves = flips[:, :, 0], flips[:, :, 1]
    intruders = takes.sum(axis=0) - takes
    absent = shares * leaves
    absentees = ratio(absent.sum(axis=0) - absent, 1 - shares)
    # With one place, the sums are already the smaller terms.
    if not games.airspace.single:
        owners = np.rint(shares.sum(axis=0))
        yielders = games.access.sum(axis=0) - owners
        intruders = np.minimum(intruders, yielders * takes.max(axis=0))
        absentees = np.minimum(absentees, owners * leaves.max(axis=0))
    return np.stack([absentees, intruders], axis=2)


def _highest_rates(flips: Floats, noise: Noise) -> Floats:
    """(n, B) under the worst recommendation."""
    by_corridor = flips.max(axis=2)
    if noise.by_corridor:
        return np.asarray(1 - (1 - by_corridor).prod(axis=1))
    return np.asarray(by_corridor.max(axis=1))
