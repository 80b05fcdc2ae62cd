"""One vertiport's best report, by a grid search that is refined around its local minima.

Cost against report is piecewise smooth. It jumps where the report passes a threshold of the
coordinator's, so the known thresholds are on the grid, each with a report on either side.
"""

import math
from typing import NamedTuple

import numpy as np

from corridor_env.model import defaults
from corridor_env.model.game import Game
from corridor_env.studies.manipulation.outcomes import Outcomes, Reporting, true_report
from corridor_env.support.arrays import Floats, Ints

# As shares of what yielding everywhere costs the vertiport. A smaller gain may be a solver's
# tolerance, and reports whose costs differ by less than a tie are equally good.
_LEAST_GAIN, _TIE = 1e-5, 1e-7
# Reports are rounded to this many significant digits, so that the one printed is the one tried.
_DIGITS = 6
_MOST_THRESHOLDS = 100
_MINIMA_REFINED, _SUBDIVISIONS = 4, 4
# How often a report is repeated to see whether the coordinator's plan is random. If it is, the
# search compares means of a few plans, and its best lie is then tested on many new ones.
_REPEATS, _DRAWS_TO_SEARCH, _DRAWS_TO_TEST = 12, 16, 400
_STANDARD_ERRORS = 4


class Effort(NamedTuple):
    grid_points: int
    """In each of four grids."""
    refinements: int


class Found(NamedTuple):
    curve: Outcomes
    """Every report that was tried, in increasing order."""
    truthful: int
    best: int
    standard_error: float | None = None
    """Of the gain, if the coordinator's plans are random."""


def best_report(reporting: Reporting, vertiport: int, kappa: float, effort: Effort) -> Found:
    found = _search(reporting, vertiport, kappa, effort, draws=1)
    if _is_repeatable(reporting, vertiport, found):
        return found
    # Sampling error would swamp the differences that finer steps look for.
    effort = effort._replace(refinements=min(effort.refinements, 1))
    found = _search(reporting, vertiport, kappa, effort, _DRAWS_TO_SEARCH)
    return _tested_on_new_draws(reporting, vertiport, found)


def _search(
    reporting: Reporting, vertiport: int, kappa: float, effort: Effort, draws: int
) -> Found:
    game = reporting.game
    truth, scale = true_report(game, vertiport), _cost_scale(game, vertiport)
    tried = _first_reports(game, vertiport, kappa, effort.grid_points)
    curve = _mean_outcomes(reporting, vertiport, tried, draws)
    for _ in range(effort.refinements):
        centres = [_best(curve, truth, scale), *_local_minima(curve.total, _TIE * scale)]
        new = np.setdiff1d(_reports_around(curve.report, centres), tried)
        if not new.size:
            break
        tried = np.union1d(tried, new)
        curve = Outcomes.joined(curve, _mean_outcomes(reporting, vertiport, new, draws))
        curve = curve.take(curve.report.argsort())
    return Found(curve, int(np.searchsorted(curve.report, truth)), _best(curve, truth, scale))


def _cost_scale(game: Game, vertiport: int) -> float:
    return float(game.open_rho[vertiport].sum())


def _first_reports(game: Game, vertiport: int, kappa: float, points: int) -> Floats:
    truth = true_report(game, vertiport)
    if not game.active[vertiport]:
        return np.array([truth])
    thresholds = _thresholds(game, vertiport, kappa)
    lowest = min(truth, thresholds.min(initial=truth)) / 1000
    highest = 1.5 * max(truth, thresholds.max(initial=truth))
    # The costs of yielding, one conflict and the worst crowd can be of very different sizes, so
    # each has its own grid.
    ends = (1.5 * game.open_rho.max(), 1.5 * (game.conflict_cost + game.fine), highest)
    grids = [np.linspace(lowest, min(end, highest), points) for end in ends]
    grids.append(np.geomspace(lowest, highest, points))
    step = 10.0 ** (1 - _DIGITS)
    beside = [thresholds * (1 - step), thresholds * (1 + step)]
    reports = np.concatenate([_rounded(np.concatenate(grids + beside)), thresholds, [truth]])
    return np.unique(reports.clip(defaults.MIN_COST, defaults.MAX_COST))


def _thresholds(game: Game, vertiport: int, kappa: float) -> Floats:
    """The reports at which the vertiport's rho on some corridor meets a margin or a rival's rho."""
    # A plan with conflicts can still make a vertiport yield, until it claims that yielding costs
    # more than meeting all the others, on the corridor itself and on each that crosses it.
    crossed = np.bincount(game.airspace.crossing_pairs.ravel()).max() if game.crossings else 0
    rivals = np.arange(1, 1 + max(game.vertiports - 1, 1) * (1 + crossed))
    crowd_costs = game.conflict_cost * rivals + game.fine
    one_rival = [kappa - game.fine, crowd_costs[0] - kappa, crowd_costs[0]]
    more_rivals = [*(crowd_costs[1:] - kappa), *crowd_costs[1:]]

    is_open = game.access[vertiport]
    to_report = true_report(game, vertiport) / game.rho[vertiport, is_open]
    others = np.delete(game.open_rho, vertiport, axis=0)[:, is_open]
    kinds = (np.outer(one_rival, to_report), np.outer(more_rivals, to_report), others * to_report)
    return np.unique(np.concatenate([_thinned(x) for x in kinds]))


def _thinned(thresholds: Floats) -> Floats:
    """The positive ones, thinned evenly if there are too many. The first and last are kept."""
    distinct = np.unique(thresholds[thresholds > 0])
    if len(distinct) <= _MOST_THRESHOLDS:
        return distinct
    kept: Ints = np.linspace(0, len(distinct) - 1, _MOST_THRESHOLDS).round().astype(int)
    return distinct[kept]


def _rounded(reports: Floats) -> Floats:
    return np.array([float(f"{x:.{_DIGITS}g}") for x in reports])


def _best(curve: Outcomes, truth: float, scale: float) -> int:
    """The truth, unless a lie gains. Of equally good lies, the nearest to the truth."""
    distance, least = np.abs(curve.report - truth), curve.total.min()
    truthful = int(distance.argmin())
    if curve.total[truthful] - least <= _LEAST_GAIN * scale:
        return truthful
    return int(np.where(curve.total <= least + _TIE * scale, distance, np.inf).argmin())


def _local_minima(totals: Floats, tie: float) -> Ints:
    """The lowest few. A flat stretch counts by its two ends."""
    padded = np.concatenate([totals[:1], totals, totals[-1:]])
    rises = np.stack([padded[:-2], padded[2:]]) - totals
    minima = np.flatnonzero((rises.min(axis=0) >= -tie) & (rises.max(axis=0) > tie))
    return minima[totals[minima].argsort(kind="stable")][:_MINIMA_REFINED]


def _reports_around(reports: Floats, centres: list[int]) -> Floats:
    """New reports that subdivide the intervals on both sides of each centre."""
    between = []
    for centre in centres:
        for neighbour in (max(centre - 1, 0), min(centre + 1, len(reports) - 1)):
            if neighbour != centre:
                steps = np.linspace(reports[centre], reports[neighbour], _SUBDIVISIONS + 1)
                between += steps[1:-1].tolist()
    return _rounded(np.array(between))


def _mean_outcomes(reporting: Reporting, vertiport: int, reports: Floats, draws: int) -> Outcomes:
    """For reports in increasing order, the mean of `draws` plans each, and their worst status."""
    each = reporting.outcomes(vertiport, reports.repeat(draws))
    return each if draws == 1 else _means(each)


def _means(each: Outcomes) -> Outcomes:
    reports, starts, counts = np.unique(each.report, return_index=True, return_counts=True)
    cost, payment = (np.add.reduceat(x, starts) / counts for x in (each.cost, each.payment))
    return Outcomes(reports, cost, payment, np.maximum.reduceat(each.status, starts))


def _is_repeatable(reporting: Reporting, vertiport: int, found: Found) -> bool:
    """Whether the truth and the best lie cost the same when they are reported again."""
    tolerance = _LEAST_GAIN * _cost_scale(reporting.game, vertiport)
    for k in sorted({found.truthful, found.best}):
        again = reporting.outcomes(vertiport, found.curve.report[k].repeat(_REPEATS))
        if (np.abs(again.total - found.curve.total[k]) > tolerance).any():
            return False
    return True


def _tested_on_new_draws(reporting: Reporting, vertiport: int, found: Found) -> Found:
    """The lowest of many noisy means is biased downwards, so it is estimated again."""
    curve, variance = found.curve, 0.0
    for k in sorted({found.truthful, found.best}):
        again = reporting.outcomes(vertiport, curve.report[k].repeat(_DRAWS_TO_TEST))
        if len(again.report) < 2:
            return Found(curve, found.truthful, found.truthful, 0.0)
        variance += again.total.var(ddof=1) / len(again.report)
        curve.cost[k], curve.payment[k] = again.cost.mean(), again.payment.mean()
        curve.status[k] = again.status.max()
    gain, error = curve.total[found.truthful] - curve.total[found.best], math.sqrt(variance)
    least = _STANDARD_ERRORS * error + _LEAST_GAIN * _cost_scale(reporting.game, vertiport)
    return Found(curve, found.truthful, found.best if gain > least else found.truthful, error)
