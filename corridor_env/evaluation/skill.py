"""Regret, and skill: what an agent gains by deviating, as a share of a best response's gain.

    skill = gain / (gain + regret)

It is 0 for blind obedience, 1 for a best response, and negative for an agent that does worse than
obeying. Both sums are over the epochs that `tallies/regret.py` scored, so their noise largely
cancels. The interval is the jackknife's. An agent that beats our estimate of the best response
has a skill of 1.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from corridor_env.evaluation.statistics.intervals import (
    CONFIDENCE,
    Interval,
    half_width,
    interval,
    leave_out,
)
from corridor_env.evaluation.tallies.collection import Tallies
from corridor_env.support.arrays import Bools, Floats, ratio

# Less than this an epoch is next to nothing to gain, as a share of the conflict cost or of the true
# noise, whichever is smaller. Heuristic: a margin of 3.4 sigmas leaves that much.
_NEGLIGIBLE = 1e-4
# Errors in the response's beliefs alone let a rational agent gain up to about 3% more than it.
_CLEARLY_MORE = 1.1


class Skill(NamedTuple):
    value: float | None = None
    interval: Interval | None = None


def regrets(tallies: Tallies) -> Floats:
    """(3, n): each vertiport's regret an epoch, and its lower and upper limits. NaN if unknown.

    The estimated best response can lose to the agent's own play, or to obeying, as when its beliefs
    lag. A true one could not, so the regret is the largest against those three.
    """
    tally = tallies.regret
    against_response = _mean_with_limits(tally.regrets, tallies)
    against_obeying = _mean_with_limits(-tally.gains, tallies)
    obeying_is_better = against_obeying[0] > against_response[0]
    largest = np.where(
        obeying_is_better, np.maximum(against_response, against_obeying), against_response
    )
    return np.maximum(largest, 0.0)


def loses_to_obeying(tallies: Tallies) -> Bools:
    """(n,) whether it is shown to do worse than obeying."""
    _, _, highest_gain = _mean_with_limits(tallies.regret.gains, tallies)
    return np.asarray(highest_gain < 0)


def beats_the_response(tallies: Tallies) -> Bools:
    """(n,) whether it is shown to gain much more than the estimated best response does."""
    tally = tallies.regret
    possible = tally.gains + tally.regrets
    _, lowest_lead, _ = _mean_with_limits(tally.gains - _CLEARLY_MORE * possible, tallies)
    return np.asarray((lowest_lead > 0) & (tally.gains.sum(axis=1) > 0))


def _mean_with_limits(sums: Floats, tallies: Tallies) -> Floats:
    """From (n, B) sums over the scored epochs, (3, n): the mean an epoch, and its 95% limits."""
    scored = tallies.regret.epochs
    mean = ratio(sums.sum(axis=1), scored.sum(), np.nan)
    error = half_width(ratio(leave_out(sums), leave_out(scored), np.nan))
    if not tallies.dependence.allows_intervals(tallies.simulator.replicas):
        error = np.full(len(mean), np.nan)
    return np.array([mean, mean - error, mean + error])


def skills(tallies: Tallies) -> tuple[list[Skill], Skill]:
    """Each vertiport's, and that of all together."""
    tally, game = tallies.regret, tallies.scenario.game
    noise = game.sigma * tallies.simulator.noise.scale
    units = np.where(noise > 0, np.minimum(noise, game.conflict_cost), game.conflict_cost)
    least = _NEGLIGIBLE * units * tally.epochs.sum()
    possible = tally.gains + tally.regrets
    each = [_skill(*x, game.conflict_cost) for x in zip(tally.gains, possible, least, strict=True)]
    together = _skill(
        tally.gains.sum(axis=0), possible.sum(axis=0), least.min(), game.conflict_cost
    )
    if not tallies.dependence.allows_intervals(tallies.simulator.replicas):
        return [Skill(x.value) for x in each], Skill(together.value)
    return each, together


def _skill(gained: Floats, possible: Floats, least: float, conflict_cost: float) -> Skill:
    """From (B,) sums. It is unknown unless the best response is shown to gain something."""
    total, left_out = possible.sum(), leave_out(possible)
    if total <= least:
        return Skill()
    value = float(gained.sum() / total)
    if len(left_out) < 2:
        return Skill(min(value, 1.0))
    # A ratio has no useful interval while its denominator may be 0.
    if not _is_shown_positive(float(total), left_out):
        return Skill()
    limits = interval(value, ratio(leave_out(gained), left_out))
    if limits:
        # Regret comes in rare lumps, and the jackknife cannot see one that no replica met. So allow
        # for one more conflict, or one fewer. An agent that never deviated has exactly 0.
        unseen = conflict_cost / float(total) if gained.any() else 0.0
        low, high = min(limits.low, 1.0) - unseen, min(limits.high + unseen, 1.0)
        limits = replace(limits, low=low, high=high)
    return Skill(min(value, 1.0), limits)


def _is_shown_positive(total: float, left_out: Floats) -> bool:
    """By the jackknife's interval, or by a sign test over the groups of replicas.

    A few replicas that settle on another convention can gain hundreds of times as much as the rest.
    The interval then reaches below 0, even if every replica gains.
    """
    from scipy.special import bdtr

    groups, not_positive = len(left_out), int((left_out >= total).sum())
    passes_sign_test = bdtr(not_positive, groups, 0.5) < (1 - CONFIDENCE) / 2
    if passes_sign_test and left_out.min() > 0:
        return True
    return bool(left_out.mean() > half_width(left_out))
