"""The figure of a frontier."""

from __future__ import annotations

from corridor_env.studies.frontier import Frontier
from corridor_env.support.words import percent
from corridor_env.views import figures


def _whole(result: Frontier) -> figures.Figure:
    frame = result.to_frame().drop(columns="verdict").astype(float)
    figure, (rates, costs, ginis) = figures.new_figure(12, 3.8, columns=3)
    _draw_calibration(rates, result)
    for panel, column, label in ((costs, "average_cost", "average cost"), (ginis, "gini", "Gini")):
        panel.plot(
            frame["alpha"], frame[f"planned_{column}"], "s--", c=figures.ORANGE, label="planned"
        )
        panel.plot(frame["alpha"], frame[column], "o-", color=figures.BLUE, label="realised")
        panel.set(xlabel="alpha", ylabel=label)
        if result.value_of_information and (end := result.highest_alpha or 0.5) < 1:
            label = f"no plan past {percent(end)}: fallback"
            panel.axvspan(end, 1, color=figures.GREY, alpha=0.15, linewidth=0, label=label)
    for panel in (rates, costs):
        panel.legend(fontsize="small")
    return figure


def _draw_calibration(panel: figures.Axes, result: Frontier) -> None:
    frame = result.to_frame().drop(columns="verdict").astype(float)
    planned = frame[frame["fallback_epochs"] < frame["counted_epochs"]]
    promised, top = 1 - planned["alpha"], 1 - result.alphas[0]
    panel.plot([0, top], [0, top], "--", color=figures.VERMILION, label="as promised")
    panel.vlines(promised, planned["worst_low"], planned["worst_high"], figures.BLUE)
    panel.plot(promised, planned["worst_rate"], "o", color=figures.BLUE, label="measured")
    panel.plot(
        promised,
        planned["worst_predicted"],
        "D",
        c=figures.ORANGE,
        mfc="none",
        ms=8,
        label="predicted",
    )
    panel.set(xlabel="promised rate, 1 - alpha", ylabel="worst deviation rate", title="Calibration")
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_formatter(figures.as_percent())


figures.register(Frontier, _whole, _draw_calibration)
