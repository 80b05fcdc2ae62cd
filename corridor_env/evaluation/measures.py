"""Average costs and fines, the Gini index and the share of places used, each with its interval."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from corridor_env.evaluation.statistics.intervals import Interval, interval, kink_bias, leave_out
from corridor_env.evaluation.tallies.fairness import FairnessTally
from corridor_env.evaluation.tallies.totals import Totals
from corridor_env.model.costs import gini, ginis
from corridor_env.model.game import Game
from corridor_env.support.arrays import Bools, Floats, ratio


class Measure(NamedTuple):
    value: float | None = None
    interval: Interval | None = None
    over: str = "run"
    """For a Gini index: "run", "games" or "pooled"."""


def cost_measures(
    totals: Totals, active: Bools, fairness: FairnessTally | None
) -> dict[str, Measure]:
    """By their names in the report. `fairness` is None unless games are redrawn."""
    found: dict[str, Measure] = {}
    for k, (prefix, costs) in enumerate((("planned_", totals.planned_costs), ("", totals.costs))):
        average, index = Measure(), Measure()
        if active.any():
            average = mean_of(costs[active].mean(axis=0), totals.played)
            index = _gini_of(costs[active], totals.played)
        if fairness is not None and active.any():
            by_game, epochs = fairness.sums()[k]
            if epochs.sum() >= totals.epochs / 2:
                index = mean_of(by_game, epochs)._replace(over="games")
            else:
                index = index._replace(over="pooled")
        found |= {f"{prefix}average_cost": average, f"{prefix}gini": index}
    return found


def average_fine(totals: Totals, game: Game) -> Measure:
    if not game.active.any():
        return Measure()
    if game.fine and not totals.fines.any():
        # No spread was seen, which does not show that there is none.
        return Measure(0.0)
    return _within(mean_of(totals.fines[game.active].mean(axis=0), totals.played), math.inf)


def places_used(totals: Totals) -> Measure:
    return _within(mean_of(totals.places_used, totals.places), 1.0)


def mean_of(total: Floats, count: Floats) -> Measure:
    """The ratio of two sums over (B,) replicas."""
    if not count.any():
        return Measure()
    value = float(total.sum() / count.sum())
    return Measure(value, interval(value, ratio(leave_out(total), leave_out(count), np.nan)))


def _gini_of(costs: Floats, epochs: Floats) -> Measure:
    means, left_out = costs.sum(axis=1) / epochs.sum(), ratio(leave_out(costs), leave_out(epochs))
    value, bias = gini(means), kink_bias(ginis, means, left_out)
    limits = interval(value, ginis(left_out), bias) if math.isfinite(bias) else None
    return _within(Measure(value, limits), math.inf)


def _within(measure: Measure, most: float) -> Measure:
    """With its interval cut to what is possible, from 0 to `most`."""
    if (limits := measure.interval) is None:
        return measure
    low, high = max(limits.low, 0.0), min(limits.high, most)
    return measure._replace(interval=dataclasses.replace(limits, low=low, high=high))
