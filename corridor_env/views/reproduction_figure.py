"""The figure of the paper's experiment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from corridor_env.model import defaults
from corridor_env.studies.paper.claims import FORMULATIONS, feasible_values, select, sizes_of
from corridor_env.studies.paper.results import Reproduction
from corridor_env.views import figures


def _whole(result: Reproduction, width: float | None) -> figures.Sheet:
    width = width or 11
    count = 4 if result.played else 3
    columns = figures.columns_for(count, min(width, 6), 3)
    sheet = figures.Sheet(width, [min(0.9 + width / 5, 3)] * count, columns)
    times, *_, costs, ginis = sheet.panels
    _draw_times(times, result)
    sheet.legend_above(times)
    sizes = sizes_of(result.trials)
    for panel, field in ((costs, "average_cost"), (ginis, "gini")):
        for index, kind in enumerate(FORMULATIONS):
            # A size that was stopped early has other instances, so other costs.
            found = {
                n: feasible_values(trials, field)
                for n in sizes
                if len(trials := select(result.trials, kind, n)) == result.instances
            }
            _draw_quartiles(panel, found, index, linestyle="-")
        _mark_sizes(panel, sizes)
    costs.set(ylabel="average cost", title="Cost, for all six formulations")
    ginis.set(ylabel="Gini index", title="Fairness")
    if result.played:
        _draw_rates(sheet.panels[1], result)
        sheet.legend_above(sheet.panels[1])
    sheet.notes.append("Medians and quartiles over the feasible instances.")
    return sheet


def _draw_rates(rates: figures.Axes, result: Reproduction) -> None:
    sizes = sizes_of(result.trials)
    rates_shown = {"worst_rate": "worst vertiport and role", "any_deviation_rate": "anybody"}
    for index, (field, label) in enumerate(rates_shown.items()):
        found = {n: [getattr(p, field) for p in result.played if p.vertiports == n] for n in sizes}
        _draw_quartiles(rates, found, index, label=label)
    rates.axhline(1 - defaults.ALPHA, color=figures.VERMILION, ls="--", label="promised to each")
    rates.set(xlabel="vertiports", ylabel="deviation rate", title="Rational vertiports' deviations")
    rates.set_ylim(bottom=0)
    rates.yaxis.set_major_formatter(figures.as_percent())
    rates.locator_params(axis="x", integer=True)


def _draw_times(panel: figures.Axes, result: Reproduction) -> None:
    sizes = sizes_of(result.trials)
    for index, (kind, label) in enumerate(FORMULATIONS.items()):
        for field, line, suffix in (("seconds", "-", ""), ("search_seconds", "--", ", search")):
            found = {n: feasible_values(select(result.trials, kind, n), field) for n in sizes}
            _draw_quartiles(panel, found, index, linestyle=line, label=label + suffix)
    panel.axhline(result.cutoff_seconds, color="black", linestyle=":", label="cut-off")
    panel.update_datalim([(sizes[0], t.seconds) for t in result.trials])
    panel.set(yscale="log", ylabel="seconds", title="Time to solve")
    _mark_sizes(panel, sizes)


def _mark_sizes(panel: figures.Axes, sizes: Sequence[int]) -> None:
    panel.set(xlim=(0.9 * sizes[0], 1.1 * sizes[-1]), xscale="log", xlabel="vertiports")
    ticks = [n for n in (3, 5, 8, 30, 100, 300, 1000) if n <= sizes[-1]]
    panel.set_xticks(ticks, map(str, ticks))
    panel.tick_params(axis="x", which="minor", labelbottom=False)


def _draw_quartiles(
    panel: figures.Axes, by_size: Mapping[int, Sequence[float]], index: int, **style: Any
) -> None:
    if sizes := [n for n, found in by_size.items() if found]:
        low, middle, high = np.array([np.percentile(by_size[n], [25, 50, 75]) for n in sizes]).T
        colour, marker = figures.series_style(index)
        panel.plot(sizes, middle, color=colour, marker=marker, mfc="none", **style)
        panel.fill_between(sizes, low, high, color=colour, alpha=0.12, linewidth=0)


figures.register(Reproduction, _whole, _draw_times)
