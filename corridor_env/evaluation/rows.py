"""From counts of deviations to rows with limits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from corridor_env.evaluation.forecast import Forecast, RoleRates
from corridor_env.evaluation.report import ANY_ROLE, ANYBODY, WEAK, PromiseResult, RoleResult
from corridor_env.evaluation.statistics import limits
from corridor_env.evaluation.statistics.limits import rounded_bound
from corridor_env.evaluation.tallies.collection import Tallies
from corridor_env.evaluation.tallies.rates import Counts, pooled
from corridor_env.model import defaults
from corridor_env.support.arrays import Array, Floats, ratio
from corridor_env.theory.prediction import ROLES


class Judged(NamedTuple):
    """A row that the verdict rests on. Its epochs all carried one promise, or nearly."""

    name: str
    row: RoleResult
    strictest: float


class Rows:
    """Each vertiport's `roles`, and the same over all of them in `whole`."""

    def __init__(self, tallies: Tallies) -> None:
        tally, names, forecast = tallies.rates, tallies.scenario.game.names, tallies.forecast
        weak = tally.weak(tallies.played_rationally)
        self._dependence = tallies.dependence
        # Where plans made different promises, the paper's is the one they share.
        made = tally.guarantees if tally.roles else frozenset()
        self.guarantee = defaults.GUARANTEE if len(made) > 1 else next(iter(made), None)
        tested = tally.roles | tally.fleet
        every = (*tested.values(), *weak.values()) or tally.unpromised.values()
        rows = sum(int(np.count_nonzero(x.epochs.sum(axis=2))) for x in every)
        # Bonferroni's correction: the rows share the false alarms.
        self.tail = limits.FALSE_ALARM_RATE / max(rows, 1)

        counts = pooled(tally.roles or tally.unpromised)
        *by_role, self.whole = self._results(counts, (*ROLES, "all"), forecast, bool(tally.roles))
        self.roles = [tuple(filter(None, x)) for x in zip(*by_role, strict=True)]
        self.fleet = self._results(pooled(tally.fleet), (ANY_ROLE,))[0][0] if tally.fleet else None

        self.highest_settled: dict[str, float] = {}
        """Under any one recommendation, by the names of the judged rows, where it is known."""
        if self.fleet and forecast.anybody is not None:
            self.highest_settled = {ANYBODY: forecast.anybody}
        elif not self.fleet and forecast.at_rest is not None:
            self.highest_settled = dict(zip(names, forecast.at_rest.tolist(), strict=True))

        self.judged: list[Judged] = []
        promises = []
        for level, epochs in sorted(tally.levels.items(), key=lambda x: -x[1]):
            whose = (ANYBODY,) if level.fleet else names
            if level.fleet:
                found = self._judged(tested[level], whose, (ANY_ROLE,))
            else:
                found = self._judged(tested[level], whose, ROLES, forecast)
            if level in weak:
                found += self._judged(weak[level], whose, (WEAK,))
            self.judged += found
            if found:
                name, worst, _ = max(found, key=_excess_over_bound)
                promises.append(PromiseResult(epochs, name, worst))
        self.promises = tuple(promises) if len(tally.levels) > 1 else ()
        self.weak = max(
            (x for x in self.judged if x.row.role == WEAK), key=_excess_over_bound, default=None
        )
        commonest = max(tally.levels, key=tally.levels.__getitem__, default=None)
        self.bound = None if commonest is None else rounded_bound(tested[commonest].strictest)

    def _judged(
        self,
        counts: Counts,
        names: Sequence[str],
        roles: Sequence[str],
        forecast: Forecast | None = None,
    ) -> list[Judged]:
        return [
            Judged(name, row, rounded_bound(counts.strictest))
            for name, *rows in zip(names, *self._results(counts, roles, forecast), strict=True)
            for row in filter(None, rows)
        ]

    def _results(
        self,
        counts: Counts,
        roles: Sequence[str],
        forecast: Forecast | None = None,
        promised: bool = True,
    ) -> list[list[RoleResult | None]]:
        """By role and vertiport; None for one that never occurred. An extra role is the total."""
        trials, events = _with_total(counts.epochs), _with_total(counts.deviations)
        epochs, deviations = trials.sum(axis=2), events.sum(axis=2)
        low, high = self._dependence.limits(events, trials, self.tail)
        unknown = np.full(epochs.shape, np.nan)
        closed_form = forecast.predicted if forecast else None
        predicted = _rates(closed_form or (epochs[:-1], counts.predicted))
        if self._dependence.noise_picks_epochs:
            predicted = unknown
        settled = _rates(forecast.settled) if forecast and forecast.settled else unknown
        bounds = _rates((epochs[:-1], counts.allowed))

        def row(k: int, i: int) -> RoleResult:
            seen, events = int(epochs[k, i]), int(deviations[k, i])
            return RoleResult(
                roles[k],
                seen,
                events,
                events / seen,
                float(low[k, i]),
                float(high[k, i]),
                _known(predicted[k, i]),
                _known(settled[k, i]),
                rounded_bound(bounds[k, i]) if promised else None,
            )

        return [
            [row(k, i) if seen else None for i, seen in enumerate(epochs[k])]
            for k in range(len(roles))
        ]


def _excess_over_bound(judged: Judged) -> tuple[float, float]:
    """Ranks rows by how far their lower limit is above their bound, and then by their rate."""
    return judged.row.low - (judged.row.bound or 0), judged.row.rate


def _rates(by_role: RoleRates) -> Floats:
    in_role, deviating = by_role
    return ratio(_with_total(deviating), _with_total(in_role), np.nan)


def _with_total(by_role: Array) -> Array:
    return np.concatenate([by_role, by_role.sum(axis=0, keepdims=True)])


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
