"""A frontier in tables and in a figure."""

import math
from typing import TYPE_CHECKING

from corridor_env.evaluation.comparison import outcome_table
from corridor_env.files.text import AnyPath
from corridor_env.studies.frontier import Frontier
from corridor_env.support.words import figure, percent
from corridor_env.views.document import Block, Heading, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def blocks(result: Frontier) -> list[Block]:
    labelled = {f"{x:g}": report for x, report in zip(result.alphas, result.reports, strict=True)}
    shown: list[Block] = [
        Heading(f"The frontier of {result.reports[0].coordinator}"),
        *outcome_table("alpha", labelled),
    ]
    if not result.value_of_information:
        return shown
    rows = [
        [
            x.known or "all of them",
            *map(figure, (x.objective, x.objective_saved, x.average_cost, x.average_cost_saved)),
        ]
        for x in result.value_of_information
    ]
    return [
        *shown,
        _where_it_ends(result.highest_alpha),
        Heading(f"The value of information at alpha = {result.alpha:g}"),
        Table(["costs known exactly", "objective", "saved", "average cost", "saved"], rows),
        "A dash means no plan. A plan with a better objective can cost more on average.",
    ]


def _where_it_ends(highest: float | None) -> str:
    if highest is None:
        return "No alpha has a plan."
    if highest == 1:
        return "Every alpha has a plan."
    return f"Plans end at alpha = {math.floor(highest * 1e5) / 1e5:g}."


def plot(result: Frontier, path: AnyPath | None) -> "Figure":
    from corridor_env.views import figures

    frame = result.to_frame().drop(columns="verdict").astype(float)
    planned = frame[frame["fallback_epochs"] < frame["counted_epochs"]]
    drawing, (rates, costs, ginis) = figures.new_figure(12, 3.8, columns=3)
    promised, top = 1 - planned["alpha"], 1 - result.alphas[0]
    rates.plot([0, top], [0, top], "--", color=figures.VERMILION, label="as promised")
    rates.vlines(promised, planned["worst_low"], planned["worst_high"], figures.BLUE)
    rates.plot(promised, planned["worst_rate"], "o", color=figures.BLUE, label="measured")
    rates.plot(
        promised,
        planned["worst_predicted"],
        "D",
        c=figures.ORANGE,
        mfc="none",
        ms=8,
        label="predicted",
    )
    rates.set(xlabel="promised rate, 1 - alpha", ylabel="worst deviation rate", title="Calibration")
    for axis in (rates.xaxis, rates.yaxis):
        axis.set_major_formatter(figures.as_percent())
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
    return figures.finish(drawing, path)
