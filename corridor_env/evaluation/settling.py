"""Whether play has come to rest. `holds` is a claim about that state, so it needs evidence."""

import math

import numpy as np

from corridor_env.evaluation.rows import Rows
from corridor_env.evaluation.statistics.limits import FALSE_ALARM_RATE
from corridor_env.evaluation.tallies.all import Tallies
from corridor_env.evaluation.tallies.rates import RateTally, pooled
from corridor_env.support.arrays import Array, Floats, ratio
from corridor_env.support.words import percent
from corridor_env.theory.prediction import ROLES
from corridor_env.theory.worst_case import ROUNDING

# A rise matters if this many more like it would reach the bound.
_RISES_AHEAD = 10
# Without a settled rate to go by, learners must first play this many times their memory.
_MEMORIES, _SHORTEST_WARMUP, _LONGEST_WARMUP = 3, 3000, 100_000
_CASCADE_WARMUP = 20_000


def why_unsettled(tallies: Tallies, rows: Rows) -> str | None:
    """A sentence, or None if play has settled."""
    if rows.bound is None:
        return None
    scenario, tally, steps = tallies.scenario, tallies.rates, tallies.dependence.steps
    learners, at_rest = tallies.population.learners, tallies.forecast.at_rest
    names, bound = scenario.game.names, rows.bound
    memory = _MEMORIES / scenario.forgetting if scenario.forgetting else 0
    needed = round(min(max(memory, _SHORTEST_WARMUP), _LONGEST_WARMUP))

    def advice(least: int) -> str:
        longer = 4 * (scenario.warmup + steps)
        fewer = " with replicas=32" * ((scenario.replicas or 0) > 32)
        return f"try warmup={max(least, round(longer, 1 - len(str(longer))))}{fewer}"

    if any(learners) and at_rest is not None:
        own = at_rest * np.array(learners)
        anybody = tallies.forecast.anybody
        rate = min(own.sum(), 1 if anybody is None else anybody) if rows.fleet else own.max()
        if rate > bound + ROUNDING:
            who = "somebody deviates up to" if rows.fleet else f"{names[own.argmax()]} deviates"
            # Among agents that do not respond, play may rightly rest below that.
            instead = "" if all(learners) else ", or freeze=True to judge the learners as they are"
            return (
                f"Agents learn, and if all respond to each other {who} {percent(rate)} of "
                f"the time, which this run has not shown; {advice(_CASCADE_WARMUP)}{instead}."
            )
    if tally.late and (rise := _rise(tally, bound, rows.tail, bool(rows.fleet))):
        role, i, early, late = rise
        return (
            f"Deviations are still rising: {names[i]} ({ROLES[role]}) went from {percent(early)} "
            f"in the first half of the run to {percent(late)} in the second; {advice(needed)}."
        )
    if any(learners) and at_rest is None and scenario.warmup < needed:
        return (
            "The agents learn, and no settled rate says where that ends, so the verdict needs a "
            f"warm-up; try warmup={needed}."
        )
    return (
        _too_few_replicas(rows, tallies.simulator.replicas)
        if tallies.population.experiments
        else None
    )


def _too_few_replicas(rows: Rows, replicas: int) -> str | None:
    """Exploring can tip a replica into another convention for good, and a few may miss that."""
    room = min((x.strictest - x.row.high for x in rows.judged), default=0)
    unseen = 1 - FALSE_ALARM_RATE ** (1 / replicas)
    if not 0 < room < unseen:
        return None
    enough = 50 * math.ceil(math.log(FALSE_ALARM_RATE) / math.log1p(-room) / 50)
    return (
        f"Agents that explore can settle on another convention, and {replicas} replicas cannot "
        f"rule out that {percent(unseen)} do; try replicas={enough} with as many epochs each."
    )


def _rise(
    tally: RateTally, bound: float, tail: float, together: bool
) -> tuple[int, int, float, float] | None:
    """The role and vertiport whose rate rose most, beyond chance, and its rate in each half."""
    from scipy.special import stdtrit

    whole, late = pooled(tally.roles), pooled(tally.late)
    if (replicas := whole.epochs.shape[2]) < 2:
        return None
    after, luck_after = _rate(late.deviations, late.epochs)
    before, luck_before = _rate(whole.deviations - late.deviations, whole.epochs - late.epochs)
    error = np.sqrt(((luck_after - luck_before) ** 2).sum(axis=2) * replicas / (replicas - 1))
    rise = np.nan_to_num(after - before)
    # A fleet's vertiports share its bound.
    room = bound / (rise.shape[1] if together else 1) - np.nan_to_num(after)
    rise *= (rise > -stdtrit(replicas - 1, tail) * error) & (_RISES_AHEAD * rise > room)
    role, i = map(int, np.unravel_index(rise.argmax(), rise.shape))
    return (role, i, before[role, i], after[role, i]) if rise[role, i] > 0 else None


def _rate(events: Array, trials: Array) -> tuple[Floats, Floats]:
    """The rate, and each replica's part in its error."""
    total = trials.sum(axis=2, keepdims=True)
    rate = ratio(events.sum(axis=2, keepdims=True), total, np.nan)
    return rate[..., 0], ratio(events - np.nan_to_num(rate) * trials, total)
