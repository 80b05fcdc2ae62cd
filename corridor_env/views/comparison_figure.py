"""The figure of a comparison."""

from __future__ import annotations

from corridor_env.evaluation.comparison import Comparison
from corridor_env.views import figures


def _whole(comparison: Comparison) -> figures.Figure:
    frame = comparison.to_frame()
    bars = {"average_cost": "realised cost", "gini": "Gini", "conflict_rate": "conflict rate"}
    if "mean_delay_s" in frame:
        bars["mean_delay_s"] = "mean delay (s)"
    figure, (rates, *panels) = figures.new_figure(
        3 + 2.3 * len(bars), 1.7 + 0.4 * len(frame), columns=1 + len(bars)
    )
    _draw_rates(rates, comparison)
    for panel, (column, label) in zip(panels, bars.items(), strict=True):
        panel.sharey(rates)
        panel.barh(range(len(frame)), frame[column].astype(float), height=0.6, color=figures.SKY)
        panel.set_xlabel(label)
        # Do not blow sampling noise around zero up into a difference.
        panel.set_xlim(0, max(panel.get_xlim()[1], 0.05))
        panel.tick_params(labelleft=False)
        panel.locator_params(axis="x", nbins=4)
        if column.endswith("_rate"):
            panel.xaxis.set_major_formatter(figures.as_percent())
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def _draw_rates(panel: figures.Axes, comparison: Comparison) -> None:
    frame = comparison.to_frame().set_index("coordinator").drop(columns="verdict").astype(float)
    places = range(len(frame))
    panel.hlines(places, frame["worst_low"], frame["worst_high"], figures.BLUE)
    panel.plot(
        frame["worst_rate"],
        places,
        "o",
        color=figures.BLUE,
        label="measured, with limits",
        clip_on=False,
    )
    panel.plot(frame["bound"], places, "|", color=figures.VERMILION, ms=18, mew=2, label="promised")
    panel.set_yticks(places, [figures.literal(label) for label in comparison])
    panel.set(xlabel="worst deviation rate", ylim=(len(frame) - 0.5, -0.5))
    panel.set_xlim(left=0)
    panel.xaxis.set_major_formatter(figures.as_percent())


figures.register(Comparison, _whole, _draw_rates)
