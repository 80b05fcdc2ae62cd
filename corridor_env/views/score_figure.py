"""The figure of a score."""

from __future__ import annotations

from corridor_env.studies.score import Score
from corridor_env.studies.score_rows import ScoreRow
from corridor_env.views import figures
from corridor_env.views.score_text import in_order, share, standing

_STYLES = {
    "kept": (figures.GREEN, "o"),
    "unbroken": (figures.BLUE, "o"),
    "partial": (figures.ORANGE, "s"),
    "weaker": (figures.SKY, "v"),
    "fails audit": (figures.PURPLE, "P"),
    "broken": (figures.VERMILION, "X"),
    "absent": (figures.GREY, "d"),
    "failed": ("black", "*"),
}
_LABELS = {"average_cost": "realised cost", "gini": "Gini", "mean_delay_s": "mean delay (s)"}


def _whole(score: Score) -> figures.Figure:
    names, scenarios = in_order(score), _scenarios(score)
    delayed = list(dict.fromkeys(x.scenario for x in score.rows if x.mean_delay_s is not None))
    columns = len(scenarios) + len(delayed)
    figure, panels = figures.new_figure(
        max(2 + 1.6 * columns, 7), 3 * (1 + 0.24 * len(names)), 3, columns
    )
    top, costs, ginis = (panels[k * columns : (k + 1) * columns] for k in range(3))
    grid = top[0].get_gridspec()
    assert grid is not None
    top[0].set_subplotspec(grid[0, :])
    _draw_promises(top[0], score)
    for panel in (*top[1:], *ginis[len(scenarios) :]):
        panel.remove()
    drawn = [
        *zip(
            costs,
            scenarios + delayed,
            ["average_cost"] * len(scenarios) + ["mean_delay_s"] * len(delayed),
            strict=True,
        ),
        *((panel, x, "gini") for panel, x in zip(ginis, scenarios, strict=False)),
    ]
    for panel, scenario, measure in drawn:
        _draw_measure(panel, [x for x in score.rows if x.scenario == scenario], measure, names)
        panel.tick_params(labelleft=panel in (costs[0], ginis[0]))
    figure.legend(
        loc="outside lower center",
        ncols=len(_STYLES),
        frameon=False,
        title="The promise. Bars are 95% intervals.",
    )
    return figure


def _scenarios(score: Score) -> list[str]:
    return list(dict.fromkeys(x.scenario for x in score.rows))


def _draw_promises(panel: figures.Axes, score: Score) -> None:
    names, columns = in_order(score), ["audit"] * bool(score.audits) + _scenarios(score)
    fates = {True: "kept", False: "broken", None: "absent"}
    cells = [(x.scenario, x.coordinator, standing(x), x.promised_share) for x in score.rows]
    cells += [("audit", k, fates[x.kept], x.promised_share) for k, x in score.audits.items()]
    points = [(columns.index(x), names.index(y), fate) for x, y, fate, _ in cells]
    for label, (colour, marker) in _STYLES.items():
        if own := [(x, y) for x, y, fate in points if fate == label]:
            panel.plot(*zip(*own, strict=True), marker, color=colour, label=label)
    for column, name, _, promised in cells:
        if promised:
            at = (columns.index(column), names.index(name))
            panel.annotate(
                share(promised), at, (6, 0), textcoords="offset points", va="center", size="x-small"
            )
    panel.set_xticks(
        range(len(columns)), [figures.literal(x).replace(" ", "\n") for x in columns], size="small"
    )
    # The space on the right is for a legend.
    panel.set_xlim(-0.4, len(columns) + 1.1)
    panel.set_title("The promise, and how often it was made", size="medium")
    _name_rows(panel, names)
    panel.grid(False)


def _draw_measure(
    panel: figures.Axes, rows: list[ScoreRow], measure: str, names: list[str]
) -> None:
    for row in rows:
        value, low, high = (getattr(row, measure + end) for end in ("", "_low", "_high"))
        (colour, marker), place = _STYLES[standing(row)], names.index(row.coordinator)
        if low is not None:
            panel.plot([low, high], [place, place], "|-", color=colour, lw=1)
        if measure == "mean_delay_s" and row.overloaded:
            across = panel.get_yaxis_transform()
            panel.text(0.5, place, "overloaded", transform=across, ha="center", va="center")
        elif value is not None:
            panel.plot(value, place, marker, color=colour, ms=5)
    pooled = measure == "gini" and any(x.gini_over == "pooled" for x in rows)
    panel.set_title(figures.literal(rows[0].scenario), size="medium")
    panel.set_xlabel("pooled " * pooled + _LABELS[measure])
    panel.locator_params(axis="x", nbins=3)
    panel.ticklabel_format(axis="x", useOffset=False)
    _name_rows(panel, names)


def _name_rows(panel: figures.Axes, names: list[str]) -> None:
    short = [x if len(x) <= 30 else f"{x[:27]}..." for x in names]
    panel.set_yticks(range(len(names)), [figures.literal(x) for x in short])
    panel.set_ylim(len(names) - 0.5, -0.5)


figures.register(Score, _whole, _draw_promises)
