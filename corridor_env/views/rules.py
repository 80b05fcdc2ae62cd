"""A game's capacity and fine in words, and the figures that a view adds for them.

Under the paper's rules, one place and no fine, there is nothing to name and nothing to add.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from corridor_env.evaluation.report import Report
from corridor_env.evaluation.statistics.intervals import interval
from corridor_env.model import defaults

_MOST_LISTED = 8


def rules_of(settings: Mapping[str, Any]) -> str:
    """Such as "capacity 2, fine 0.5", from a report's `scenario` or a game's `to_dict()`."""
    each, named = _capacities(settings), []
    if len(set(each)) > 1:
        long = len(each) > _MOST_LISTED
        listed = f"{min(each)} to {max(each)}" if long else ",".join(map(str, each))
        named.append(f"capacity {listed}")
    elif each[0] != defaults.CAPACITY:
        named.append(f"capacity {each[0]}")
    if fine := settings.get("fine"):
        named.append(f"fine {fine:g}")
    return ", ".join(named)


def titled(title: str, settings: Mapping[str, Any]) -> str:
    return f"{title} ({rules})" if (rules := rules_of(settings)) else title


def corridor_labels(names: Sequence[str], settings: Mapping[str, Any]) -> list[str]:
    """With each one's capacity, where they differ."""
    if len(set(each := _capacities(settings))) == 1:
        return list(names)
    return [f"{name} (holds {places})" for name, places in zip(names, each, strict=True)]


def _capacities(settings: Mapping[str, Any]) -> list[int]:
    return list(np.atleast_1d(settings.get("capacity", defaults.CAPACITY)).tolist())


class Figures(NamedTuple):
    """One measure of some runs."""

    label: str
    reports: Sequence[Report]
    measure: str


def fines_and_places(reports: Sequence[Report]) -> list[Figures]:
    """What to show beside the costs and conflicts of runs on one game."""
    settings, shown = reports[0].scenario, []
    if settings.get("fine"):
        shown.append(Figures("fines", reports, "average_fine"))
        shown.append(Figures("other costs", [without_fines(x) for x in reports], "average_cost"))
    if rules_of(settings):
        shown.append(Figures("places used", reports, "places_used"))
    return shown


def without_fines(report: Report) -> Report:
    """With the fines taken out of `average_cost` and its interval, and out of nothing else."""
    if report.average_cost is None or report.average_fine is None:
        return report
    value = report.average_cost - report.average_fine
    costs, fines = (report.intervals.get(x) for x in ("average_cost", "average_fine"))
    limits = costs and fines and interval(value, np.subtract(costs.left_out, fines.left_out))
    if limits and costs and min(value, costs.low) >= 0:
        limits = limits.within(0.0, np.inf)
    intervals = {"average_cost": limits} if limits else {}
    return dataclasses.replace(report, average_cost=value, intervals=intervals)
