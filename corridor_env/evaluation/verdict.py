"""The verdict, and its reason in one sentence.

"violated" needs a plan that fails the audit, or a row whose lower limit is above its bound.
"holds" needs every upper limit at or below its bound. It is a claim about the steady state, so it
also needs evidence that play has settled, and must not rest on agents that pass up their reasons to
deviate. Anything else is "consistent".
"""

import math
from collections.abc import Sequence

import numpy as np

from corridor_env.evaluation.report import ANY_ROLE, ANYBODY, WEAK, RoleResult
from corridor_env.evaluation.rows import Judged, Rows
from corridor_env.evaluation.statistics.limits import FALSE_ALARM_RATE
from corridor_env.evaluation.tallies.audit import PlanAudit
from corridor_env.evaluation.tallies.collection import Tallies
from corridor_env.evaluation.tallies.rates import RateTally, pooled
from corridor_env.support.arrays import Array, Floats, ratio
from corridor_env.support.words import listing, percent
from corridor_env.theory.prediction import ROLES
from corridor_env.theory.worst_case import ROUNDING

# The thresholds for a steady state are all heuristic choices.
# A rise matters if this many more like it would reach the bound.
_RISES_AHEAD = 10
# Without a settled rate to go by, learners must first play this many times their memory.
_MEMORIES, _SHORTEST_WARMUP, _LONGEST_WARMUP = 3, 3000, 100_000
# What is advised where a cascade is predicted; benchmarks/learning.py finds one in this time.
_CASCADE_WARMUP = 20_000

_WHEN = {
    "occupy": "when told to occupy",
    "yield": "when told to yield",
    "mixed": "when told to occupy only some corridors",
    WEAK: "in the epochs with the smallest margins",
    ANY_ROLE: "over all epochs",
}


def judge(rows: Rows, audit: PlanAudit | None, unsettled: str | None) -> tuple[str, str]:
    if audit is None:
        return "no_guarantee", "The coordinator promised nothing in any epoch."
    if not audit.kept:
        return "violated", _proof(audit, anybody=rows.guarantee == "fleet")
    judged = rows.judged
    if above := [x for x in judged if x.row.low > (x.row.bound or 0)]:
        return "violated", _measured(above)
    if unsettled:
        return "consistent", unsettled
    bound = "its promise" if rows.promises else _promised(rows.bound)
    what = "How often anybody deviates" if rows.guarantee == "fleet" else "Every deviation rate"
    undecided = [x for x in judged if x.row.high > x.strictest]
    if undecided or not judged:
        return "consistent", _undecided(undecided, bound)
    if doubt := _too_obedient(rows):
        return "consistent", (
            f"{what} is at or below {bound}. That does not confirm the promise, because these "
            f"agents obey too often: {doubt}."
        )
    return "holds", f"{what} is shown to be at or below {bound}."


def _too_obedient(rows: Rows) -> str | None:
    """Why the rates are low, if best responses would break the promise and these agents do not.

    Every row's upper limit is within its bound here. So a predicted rate above the bound shows
    that the agents deviate too little. A settled rate above it counts only if that vertiport has
    an upper limit below its predicted rate, since rational agents do not reach the settled one.
    """
    for name, row, strictest in rows.judged:
        if (row.predicted or 0) > strictest + ROUNDING:
            return f"{_shortfall(name, row)}, which would break the promise"
    for name, settled in rows.highest_settled.items():
        short = [
            x.row for x in rows.judged if x.name == name and x.row.high < (x.row.predicted or 0)
        ]
        if short and settled > (rows.bound or 1) + ROUNDING:
            clearest = max(short, key=lambda row: row.predicted or 0)
            return (
                f"{_shortfall(name, clearest)}. If every vertiport adapted to the others, the "
                f"rate would reach {percent(settled)}"
            )
    return None


def _shortfall(name: str, row: RoleResult) -> str:
    return (
        f"{'somebody' if name == ANYBODY else name} deviated {percent(row.rate)} of the time "
        f"{_WHEN[row.role]}, where rational play gives {percent(row.predicted)}"
    )


def _undecided(rows: Sequence[Judged], bound: str) -> str:
    """It names a row, since a report does not store every row that was judged."""
    opening = f"No deviation rate is shown to be above {bound}, but not all are shown to be below."
    if not rows:
        return opening
    # The same one that tables point to, unless it is a weak row that only repeats another.
    name, row, _ = max(
        rows, key=lambda x: (x.row.role != WEAK, x.row.low - (x.row.bound or 0), x.row.rate)
    )
    when = "" if row.role == ANY_ROLE else f" {_WHEN[row.role]}"
    return f"{opening} The rate for {name}{when} may be as high as {percent(row.high)}."


def _proof(audit: PlanAudit, anybody: bool) -> str:
    assert audit.witness is not None
    name, told = audit.witness.vertiport, audit.witness.recommendation
    corridors = [str(v) for v, occupies in enumerate(told) if occupies]
    deed = (
        f"occupy corridor{'s' * (len(corridors) > 1)} {listing(corridors)}"
        if corridors
        else "yield"
    )
    case = f"when {name} is told to {deed}, {'somebody' if anybody else 'it'} has reason to deviate"
    where = "the plan" if audit.broken_share == 1 else "the worst plan"
    share = "" if audit.broken_share == 1 else f" in {percent(audit.broken_share)} of epochs"
    return (
        f"The audit proves the promise broken{share}: under {where}, {case} "
        f"{percent(audit.worst_rate)} of the time, against {_promised(audit.bound)}."
    )


def _measured(above: Sequence[Judged]) -> str:
    bound = above[0].row.bound
    alike = [x for x in above if x.row.bound == bound]
    if plain := [x for x in alike if x.row.role != WEAK]:
        if plain[0].row.role == ANY_ROLE:
            return f"How often anybody deviates is shown to be above {_promised(bound)}."
        who = listing([f"{x.name} ({x.row.role})" for x in plain])
        return f"Deviations are above {_promised(bound)} for {who}."
    name, weak, _ = max(alike, key=lambda x: x.row.low)
    return (
        f"In the {weak.epochs:,} epochs in which it had most reason to deviate, {name} did so "
        f"{percent(weak.rate)} of the time, which is above {_promised(bound)}."
    )


def _promised(bound: float | None) -> str:
    return f"the promised {100 * (bound or 0):.4g}%"


def why_unsettled(tallies: Tallies, rows: Rows) -> str | None:
    """Why the limits cannot show a steady state, in a sentence, or None if they can."""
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
        to_one_digit = round(longer, 1 - len(str(longer)))
        return f"try warmup={max(least, to_one_digit)}{fewer}"

    if tallies.dependence.lockstep:
        return "The replicas moved in lockstep, so their limits cannot show that the promise holds."
    if any(learners) and at_rest is not None:
        own = at_rest * np.array(learners)
        anybody = tallies.forecast.anybody
        rate = min(own.sum(), 1 if anybody is None else anybody) if rows.fleet else own.max()
        if rate > bound + ROUNDING:
            who = "somebody deviates up to" if rows.fleet else f"{names[own.argmax()]} deviates"
            # Among agents that do not respond, play may rightly rest below that.
            instead = "" if all(learners) else ", or freeze=True to judge the learners as they are"
            return (
                f"Agents learn, and if all adapt to each other {who} {percent(rate)} of "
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
            "The agents may still be learning, and their final rates cannot be computed for this "
            f"scenario. The verdict needs a longer warm-up; try warmup={needed}."
        )
    return (
        _too_few_replicas(rows, tallies.simulator.replicas)
        if tallies.population.experiments
        else None
    )


def _too_few_replicas(rows: Rows, replicas: int) -> str | None:
    """Exploring can tip a replica into another convention for good, and a few may miss that."""
    room = min((x.strictest - x.row.high for x in rows.judged), default=0)
    # The upper Clopper-Pearson limit on a share of replicas, when none of them is seen.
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
    """The role and vertiport whose rate rose most, beyond chance, and its rate in each half.

    This is a one-sided t test of the second half against the first, paired by replica.
    """
    from scipy.special import stdtrit

    whole, late = pooled(tally.roles), pooled(tally.late)
    if (replicas := whole.epochs.shape[2]) < 2:
        return None
    after, residuals_after = _rate(late.deviations, late.epochs)
    before, residuals_before = _rate(whole.deviations - late.deviations, whole.epochs - late.epochs)
    paired = residuals_after - residuals_before
    error = np.sqrt((paired**2).sum(axis=2) * replicas / (replicas - 1))
    rise = np.nan_to_num(after - before)
    # A fleet's vertiports share its bound.
    room = bound / (rise.shape[1] if together else 1) - np.nan_to_num(after)
    significant = rise > -stdtrit(replicas - 1, tail) * error
    rise = np.where(significant & (_RISES_AHEAD * rise > room), rise, 0)
    role, i = map(int, np.unravel_index(rise.argmax(), rise.shape))
    return (role, i, before[role, i], after[role, i]) if rise[role, i] > 0 else None


def _rate(events: Array, trials: Array) -> tuple[Floats, Floats]:
    """The ratio estimator of the rate, and each replica's linearised residual."""
    total = trials.sum(axis=2, keepdims=True)
    rate = ratio(events.sum(axis=2, keepdims=True), total, np.nan)
    return rate[..., 0], ratio(events - np.nan_to_num(rate) * trials, total)
