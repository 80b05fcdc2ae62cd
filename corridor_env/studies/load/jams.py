"""Whether a load can jam for good, and the least fine that would prevent it.

A load can jam for good if some queues, once long, grow for ever. That is so if every vertiport's
arrivals exceed its departures when all queues are long. The totals alone do not decide it. A busy
vertiport can be starved while the total is carried, and quiet ones can drain and stop causing
conflicts. So in every other case the engine is started with long queues, and played until

- every replica has worked off its backlog, and the load cannot jam; or
- the backlog is shown to grow, and no vertiport is still working off its own, so it can.

It is looked at after 1, 2, 4, ... stretches, which are whole days if there is a daily profile. If
the epochs run out while every vertiport's backlog is falling, it is taken to clear.

Pads and crossings can make a vertiport offer only its oldest flights. Its departures then depend on
the order in which flights joined its queues, and so on the load. No one throughput is given for
that case, and the backlog decides each load.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cache
from typing import Annotated

import numpy as np

from corridor_env.files.field_types import NonNegative, one_of
from corridor_env.files.stored import check_at_most, check_together
from corridor_env.model import remedies
from corridor_env.model.defaults import DAY
from corridor_env.scenarios.assembly import population_for, rho_by_length
from corridor_env.scenarios.scenario import Scenario
from corridor_env.studies.load.backlog import (
    LONGEST,
    BackloggedRun,
    long_queue,
    mean_limits,
    offers_every_queue,
    poisson_demand,
    queues_in_use,
)
from corridor_env.studies.load.capacity import corridors_capacity
from corridor_env.studies.load.throughput import TAIL, Throughput, jammed_throughput
from corridor_env.support.arrays import Ints
from corridor_env.theory.least_fine import most_rivals

# These are heuristic choices.
_REPLICAS = 8
_FIRST_STRETCH = 200
# A backlog is worked off when no vertiport has more than this share of its own left.
_LEFT_OVER = 0.25
# This test is made only once, so it can allow more error than those that are repeated.
_CLEARING_TAIL = 0.01
# An ample fine outweighs a draw of this many standard deviations.
_AMPLE_SIGMAS = 10
# Backlogs are slowest to decide near the least fine, so none is played to lower it by less.
_FINE_PRECISION = 0.1


@dataclass(frozen=True)
class Jam:
    """What one coordinator carries once every queue is long, and what a fine would do."""

    throughput: NonNegative | None = None
    """Departures an hour. None if it cannot be told, and then `reason` says why."""
    low: NonNegative | None = None
    """With `high`, a 95% interval if the throughput was simulated. None if it is exact."""
    high: NonNegative | None = None
    can_jam: tuple[bool | None, ...] = ()
    """For each load, whether it can jam for good. None if that cannot be told."""
    least_fine: NonNegative | None = None
    """The least `fine` at which the scenario's own load is shown not to jam for good."""
    remedy: Annotated[str, one_of("fine", "over capacity", "no fine", "unknown")] = "unknown"
    """"fine" if there is a least fine, which may be 0, and otherwise why there is none."""
    reason: str | None = None

    def _check_loaded(self, where: str) -> None:
        check_together(self, "low", "high", where)
        check_at_most(self, "low", "high", where)


def rates_at(scenario: Scenario, load: float) -> list[float]:
    return list((poisson_demand(scenario).hourly * load).tolist())


def jam_as_json(loads: Sequence[float], scenario: Scenario) -> str:
    """What a worker runs."""
    return json.dumps(asdict(study_jam(scenario, loads)))


def study_jam(scenario: Scenario, loads: Sequence[float]) -> Jam:
    def unknown(reason: str) -> Jam:
        return Jam(can_jam=(None,) * len(loads), reason=reason)

    if any(population_for(scenario).learners):
        return unknown("its agents learn, so what they do in a jam depends on what came before")
    if scenario.noise_persistence == 1:
        return unknown("the noise is a fixed bias, so each replica has a throughput of its own")
    if (long := long_queue(scenario)) is None:
        return unknown(f"rho has not levelled off at a queue of {LONGEST:,} flights")
    throughput = _throughput(scenario, long)
    if throughput and not throughput.is_steady:
        return unknown("its departures were still changing at the end of the simulation")
    scaled = [scenario.replace(arrival_rate=rates_at(scenario, load)) for load in loads]
    can_jam = tuple(_can_jam(each, long, throughput) for each in scaled)
    fine, remedy = _least_fine(scenario, long, throughput)
    if throughput is None:
        reason = "a vertiport offers only some of its queues, so its departures depend on the load"
        return Jam(can_jam=can_jam, least_fine=fine, remedy=remedy, reason=reason)
    low, high = throughput.limits or (None, None)
    return Jam(throughput.value, low, high, can_jam, fine, remedy)


def _throughput(scenario: Scenario, long: int) -> Throughput | None:
    return jammed_throughput(scenario, long) if offers_every_queue(scenario) else None


def _every_queue_grows(scenario: Scenario, throughput: Throughput | None) -> bool | None:
    """While all are long: True if all grow, False if all shrink, and otherwise None."""
    if throughput is None:
        return None
    hourly = poisson_demand(scenario).hourly
    if (hourly >= throughput.most)[hourly > 0].all():
        return True
    return False if (hourly < throughput.least)[hourly > 0].all() else None


def _can_jam(scenario: Scenario, long: int, throughput: Throughput | None) -> bool | None:
    hourly = poisson_demand(scenario).hourly
    grows = _every_queue_grows(scenario, throughput)
    if grows or hourly.sum() >= corridors_capacity(scenario):
        return True
    persists = _backlog_persists(scenario, long)
    if persists is False and throughput and (hourly >= throughput.least)[hourly > 0].all():
        return None  # So near the throughput, a finite backlog can clear by chance.
    return grows if persists is None else persists


def _backlog(scenario: Scenario, long: int) -> Ints:
    """(n,) long queues, longer at the busier vertiports, that outlast the day's quiet hours."""
    demand, queues = poisson_demand(scenario), queues_in_use(scenario)
    in_proportion = long * queues.sum() * demand.hourly / demand.hourly.sum()
    quiet_hours = np.ptp(np.cumsum(demand.profile - 1)) * 24 / len(demand.profile)
    flights = np.maximum(long * queues, in_proportion) + quiet_hours * demand.hourly
    return np.asarray(np.ceil(flights), int)


def _backlog_persists(scenario: Scenario, long: int) -> bool | None:
    """None if it is still undecided after the scenario's `epochs`."""
    backlog = _backlog(scenario, long)[:, None]
    run = BackloggedRun(scenario, backlog[:, 0], _REPLICAS)
    is_daily = np.ptp(poisson_demand(scenario).profile) > 0
    stretch = round(DAY / scenario.epoch_seconds) if is_daily else _FIRST_STRETCH
    cleared, before, next_look = np.zeros(_REPLICAS, bool), None, stretch
    stretches = max(math.ceil(scenario.epochs / _REPLICAS / stretch), 2)
    halfway = backlog
    for step in range(1, stretches * stretch + 1):
        run.play()
        waiting = run.waiting
        cleared |= (waiting <= _LEFT_OVER * backlog).all(axis=0)
        if cleared.all():
            return False
        if step == stretches // 2 * stretch:
            halfway = waiting
        if step < next_look:
            continue
        if before is not None and not cleared.any():
            growth = (waiting - before).astype(float)
            total_grows = mean_limits(growth.sum(axis=0), TAIL)[0] > 0
            # One that is shrinking may yet drain, and leave the others more room.
            was_long = before.mean(axis=1) > _LEFT_OVER * backlog[:, 0]
            if total_grows and not (was_long & (growth.mean(axis=1) < 0)).any():
                return True
        before, next_look = waiting, 2 * step
    return False if _is_clearing(backlog, halfway, run.waiting) else None


def _is_clearing(backlog: Ints, halfway: Ints, end: Ints) -> bool:
    """Whether the total is shown to have shrunk, and each vertiport's is short or still falling."""
    has_shrunk = mean_limits((end - backlog).sum(axis=0).astype(float), _CLEARING_TAIL)[1] < 0
    first, middle, last = (x.mean(axis=1) for x in (backlog, halfway, end))
    is_falling = last < np.minimum(first, middle)
    return bool(has_shrunk and (is_falling | (last <= _LEFT_OVER * first)).all())


def _least_fine(scenario: Scenario, long: int, own: Throughput | None) -> tuple[float | None, str]:
    """The fine and the `remedy`, by bisection. A fine works only if it is shown to."""
    hourly = poisson_demand(scenario).hourly
    if hourly.sum() >= corridors_capacity(scenario):
        return None, "over capacity"
    # Only with equal rates does the throughput often decide, and so repay its simulation.
    are_equal, least_so_far = np.ptp(hourly[hourly > 0]) == 0, math.inf

    @cache
    def with_fine(fine: float) -> tuple[Scenario, Throughput | None]:
        fined = scenario.replace(fine=fine)
        return fined, own if fine == scenario.fine else _throughput(fined, long)

    @cache
    def can_jam(fine: float) -> bool | None:
        if not are_equal and fine != scenario.fine:
            return _backlog_persists(scenario.replace(fine=fine), long)
        fined, throughput = with_fine(fine)
        return _can_jam(fined, long, throughput)

    def works(fine: float) -> bool:
        nonlocal least_so_far
        # This spares a backlog in most trials. The fine that is found gets the whole test.
        jams = _every_queue_grows(*with_fine(fine)) if are_equal else None
        if jams is None and fine < (1 - _FINE_PRECISION) * least_so_far:
            jams = can_jam(fine)
        if jams is False:
            least_so_far = fine
        return jams is False

    if can_jam(0.0) is False:
        return 0.0, "fine"
    game = scenario.game
    margins = _AMPLE_SIGMAS * game.sigma * np.maximum(np.array(scenario.noise_scale), 1)
    highest_rho = rho_by_length(scenario)(long) * np.maximum(np.array(scenario.exaggeration), 1)
    margins += highest_rho + game.conflict_cost * most_rivals(game)
    ample, digits = remedies.ample_fine(game, margins), 3 if own and not own.limits else 2
    # A prohibitive fine grounds whoever is never told to go, so a smaller one may do better.
    tried = [ample, *[scenario.fine] * bool(scenario.fine), *(ample / 2**k for k in range(1, 8))]
    if (most := next((x for x in tried if can_jam(x) is False), None)) is None:
        return None, "no fine" if all(map(can_jam, tried)) else "unknown"
    fine = remedies.least_fine(lambda fines: [works(x) for x in fines], 0.0, most, digits=digits)
    return (fine, "fine") if fine is not None and can_jam(fine) is False else (None, "unknown")
