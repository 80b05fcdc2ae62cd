"""The figure of a comparison."""

from matplotlib.figure import Figure

from corridor_env.evaluation.comparison import Comparison
from corridor_env.files.text import AnyPath
from corridor_env.views import figures


def plot_comparison(comparison: Comparison, path: AnyPath | None) -> Figure:
    frame = comparison.to_frame().set_index("coordinator").drop(columns="verdict").astype(float)
    places = range(len(frame))
    bars = {"average_cost": "realised cost", "gini": "Gini", "conflict_rate": "conflict rate"}
    if "mean_delay_s" in frame:
        bars["mean_delay_s"] = "mean delay (s)"
    figure, (rates, *panels) = figures.new_figure(
        3 + 2.3 * len(bars), 1.7 + 0.4 * len(frame), columns=1 + len(bars)
    )
    rates.hlines(places, frame["worst_low"], frame["worst_high"], figures.BLUE)
    rates.plot(
        frame["worst_rate"],
        places,
        "o",
        color=figures.BLUE,
        label="measured, with limits",
        clip_on=False,
    )
    rates.plot(frame["bound"], places, "|", color=figures.VERMILION, ms=18, mew=2, label="promised")
    rates.set_yticks(places, [figures.literal(label) for label in comparison])
    rates.set(xlabel="worst deviation rate", ylim=(len(frame) - 0.5, -0.5))
    rates.set_xlim(left=0)
    rates.xaxis.set_major_formatter(figures.as_percent())
    for panel, (column, label) in zip(panels, bars.items(), strict=True):
        panel.sharey(rates)
        panel.barh(places, frame[column], height=0.6, color=figures.SKY)
        panel.set_xlabel(label)
        # Do not blow sampling noise around zero up into a difference.
        panel.set_xlim(0, max(panel.get_xlim()[1], 0.05))
        panel.tick_params(labelleft=False)
        panel.locator_params(axis="x", nbins=4)
        if column.endswith("_rate"):
            panel.xaxis.set_major_formatter(figures.as_percent())
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figures.finish(figure, path)
