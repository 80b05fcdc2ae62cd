"""Skill: how much an agent gains by deviating, as a share of what a best response would gain.

    skill = gain / (gain + regret)

It is 0 for blind obedience, 1 for a best response, and negative for an agent that does worse than
obeying. Both sums are over the epochs that `tallies/regret.py` scored, so their noise largely
cancels. The interval is the jackknife's. An agent that beats our estimate of the best response
has a skill of 1.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from corridor_env.evaluation.statistics.intervals import Interval, half_width, interval, leave_out
from corridor_env.evaluation.tallies.collection import Tallies
from corridor_env.support.arrays import Floats, ratio

# Less than this an epoch is next to nothing to gain, as a share of the conflict cost or of the true
# noise, whichever is smaller. Heuristic: a margin of 3.4 sigmas leaves that much.
_NEGLIGIBLE = 1e-4


class Skill(NamedTuple):
    value: float | None = None
    interval: Interval | None = None


def skills(tallies: Tallies) -> tuple[list[Skill], Skill]:
    """Each vertiport's, and that of all together."""
    tally, game = tallies.regret, tallies.scenario.game
    noise = game.sigma * tallies.simulator.noise.scale
    units = np.where(noise > 0, np.minimum(noise, game.conflict_cost), game.conflict_cost)
    least = _NEGLIGIBLE * units * tally.epochs.sum()
    possible = tally.gains + tally.regrets
    each = [_skill(*x) for x in zip(tally.gains, possible, least, strict=True)]
    together = _skill(tally.gains.sum(axis=0), possible.sum(axis=0), least.min())
    if not tallies.dependence.allows_intervals(tallies.simulator.replicas):
        return [Skill(x.value) for x in each], Skill(together.value)
    return each, together


def _skill(gained: Floats, possible: Floats, least: float) -> Skill:
    """From (B,) sums. It is unknown unless the best response is shown to gain something."""
    total, left_out = possible.sum(), leave_out(possible)
    if total <= least:
        return Skill()
    value = float(gained.sum() / total)
    if len(left_out) < 2:
        return Skill(min(value, 1.0))
    # A ratio has no useful interval while its denominator may be 0.
    if left_out.mean() <= half_width(left_out):
        return Skill()
    limits = interval(value, ratio(leave_out(gained), left_out))
    if limits:
        limits = replace(limits, low=min(limits.low, 1.0), high=min(limits.high, 1.0))
    return Skill(min(value, 1.0), limits)
