"""The figures of the paper's experiment."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from corridor_env.files.text import AnyPath
from corridor_env.model import defaults
from corridor_env.studies.paper.results import Reproduction
from corridor_env.views import figures
from corridor_env.views.paper_text import FORMULATIONS, feasible_values, select


def plot_reproduction(result: Reproduction, path: AnyPath | None) -> Figure:
    figure, (times, rates, costs, ginis) = figures.new_figure(11, 8, rows=2, columns=2)
    sizes = sorted({t.vertiports for t in result.trials})
    for index, (kind, label) in enumerate(FORMULATIONS.items()):
        for panel, field, line, name in (
            (times, "seconds", "-", label),
            (times, "search_seconds", "--", f"{label}, search"),
            (costs, "average_cost", "-", None),
            (ginis, "gini", "-", None),
        ):
            # A size that was stopped early has other instances, so other costs.
            found = {
                n: feasible_values(trials, field)
                for n in sizes
                if len(trials := select(result.trials, kind, n)) == result.instances
                or panel is times
            }
            _draw_quartiles(panel, found, index, linestyle=line, label=name)
    times.axhline(result.cutoff_seconds, color="black", linestyle=":", label="cut-off")
    times.update_datalim([(sizes[0], t.seconds) for t in result.trials])
    times.set(yscale="log", ylabel="seconds", title="Time to solve")
    times.legend(ncols=2, fontsize="small", frameon=False, loc="center right")
    costs.set(ylabel="average cost", title="Cost, for all six formulations")
    ginis.set(ylabel="Gini index", title="Fairness")
    for panel in (times, costs, ginis):
        panel.set(xlim=(0.9 * sizes[0], 1.1 * sizes[-1]), xscale="log")
        ticks = [n for n in (3, 5, 8, 30, 100, 300, 1000) if n <= sizes[-1]]
        panel.set_xticks(ticks, map(str, ticks))
        panel.set_xlabel("vertiports")

    rates_shown = {"worst_rate": "worst vertiport and role", "any_deviation_rate": "anybody"}
    for index, (field, label) in enumerate(rates_shown.items()):
        found = {n: [getattr(p, field) for p in result.played if p.vertiports == n] for n in sizes}
        _draw_quartiles(rates, found, index, label=label)
    rates.axhline(1 - defaults.ALPHA, color=figures.VERMILION, ls="--", label="promised to each")
    rates.set(xlabel="vertiports", ylabel="deviation rate", title="Rational vertiports' deviations")
    rates.set_ylim(bottom=0)
    rates.yaxis.set_major_formatter(figures.as_percent())
    rates.legend(fontsize="small", frameon=False)
    figure.supxlabel("Medians and quartiles over the feasible instances", fontsize="medium")
    return figures.finish(figure, path)


def _draw_quartiles(
    panel: Axes, by_size: Mapping[int, Sequence[float]], index: int, **style: Any
) -> None:
    if sizes := [n for n, found in by_size.items() if found]:
        low, middle, high = np.array([np.percentile(by_size[n], [25, 50, 75]) for n in sizes]).T
        colour, marker = figures.series_style(index)
        panel.plot(sizes, middle, color=colour, marker=marker, mfc="none", **style)
        panel.fill_between(sizes, low, high, color=colour, alpha=0.12, linewidth=0)
