"""Figures of a report."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from corridor_env.display import figures
from corridor_env.evaluation.report import Report, highest_rows
from corridor_env.files.text import AnyPath

_MOST_ROWS = 24


def plot_report(report: Report, path: AnyPath | None) -> Figure:
    height = 1.9 + 0.27 * len(highest_rows(report, _MOST_ROWS))
    figure, (panel,) = figures.new_figure(8, height)
    draw_rates(panel, report)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figures.finish(figure, path)


def draw_rates(panel: Axes, report: Report) -> None:
    shown = highest_rows(report, _MOST_ROWS)
    rows = [row for _, row in shown]
    places = range(len(rows))
    panel.hlines(places, [row.low for row in rows], [row.high for row in rows], figures.BLUE)
    rates = [row.rate for row in rows]
    panel.plot(rates, places, "o", color=figures.BLUE, label="measured, with limits", clip_on=False)
    marked = {"predicted if others obey": [row.predicted for row in rows]}
    for (label, values), colour, marker in zip(
        marked.items(), (figures.ORANGE, figures.GREEN), "Ds", strict=False
    ):
        known = [(x, k) for k, x in enumerate(values) if x is not None]
        if known:
            xs, ys = zip(*known, strict=True)
            panel.plot(xs, ys, marker, color=colour, mfc="none", ms=8, label=label, clip_on=False)
    if report.bound is not None:
        panel.axvline(report.bound, color=figures.VERMILION, linestyle="--", label="promised")
    panel.set_yticks(places, [figures.literal(f"{v.name}, {row.role}") for v, row in shown])
    # A rare role's wide limits would squash everything else.
    points = [*rates, report.bound or 0, *(x or 0 for xs in marked.values() for x in xs)]
    panel.set_xlim(0, min(1.3 * max(points), 1.02) or 0.01)
    panel.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    panel.xaxis.set_major_formatter(figures.as_percent())
    panel.set_xlabel("deviation rate")
    panel.set_title(figures.literal(f"{report.coordinator}: {report.verdict}"))
