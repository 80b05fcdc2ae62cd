"""Capacity, fine, crossings and pads in words, and the figures that a view adds for them.

Under the paper's rules there is nothing to name and nothing to add.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from corridor_env.evaluation.comparison import has_payments
from corridor_env.evaluation.report import Report
from corridor_env.evaluation.statistics.intervals import interval
from corridor_env.model import defaults
from corridor_env.support.words import listing

_MOST_LISTED = 8


def rules_of(settings: Mapping[str, Any]) -> str:
    """Such as "capacity 2, fine 0.5", from a report's `scenario` or a game's `to_dict()`."""
    each, named = _capacities(settings), []
    if set(each) != {defaults.CAPACITY}:
        named.append(f"capacity {_one_or_each(each)}")
    if fine := settings.get("fine"):
        named.append(f"fine {fine:g}")
    if crossings := len(settings.get("crossings") or ()):
        named.append(f"{crossings:,} crossing{'s' * (crossings > 1)}")
    if (pads := settings.get("pads")) is not None:
        named.append(f"pads {_one_or_each(np.atleast_1d(pads).tolist())}")
    return ", ".join(named)


def _one_or_each(each: list[int]) -> str:
    if len(set(each)) == 1:
        return str(each[0])
    return f"{min(each)} to {max(each)}" if len(each) > _MOST_LISTED else ",".join(map(str, each))


def which_cross(names: Sequence[str], crossings: Sequence[Sequence[int]]) -> list[str]:
    """A sentence that names the first few pairs, if there are any."""
    pairs = [f"({names[v]}, {names[w]})" for v, w in crossings]
    return [f"These pairs of corridors cross: {listing(pairs, _MOST_LISTED)}."] if pairs else []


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


def added_figures(reports: Sequence[Report]) -> list[Figures]:
    """What to show beside the costs and conflicts of runs on one game."""
    settings, shown = reports[0].scenario, []
    if settings.get("fine"):
        shown.append(Figures("fines", reports, "average_fine"))
        shown.append(Figures("other costs", [without_fines(x) for x in reports], "average_cost"))
    if any(map(has_payments, reports)):
        shown.append(Figures("payments", reports, "average_payment"))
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
