"""The figure of a score."""

from __future__ import annotations

from corridor_env.studies.score import Score
from corridor_env.studies.score_rows import ScoreRow
from corridor_env.views import figure_fitting as fitting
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
_TITLE = "The promise, and how often it was made"
_LABELS = {"average_cost": "realised cost", "gini": "Gini", "mean_delay_s": "mean delay (s)"}


def _whole(score: Score, width: float | None) -> figures.Sheet:
    names, width = in_order(score), width or 11
    headings = _headings(score)
    across = figures.columns_for(len(headings), max(0.62 * width, width - 2.8), 0.65)
    tables = [headings[k : k + across] for k in range(0, len(headings), across)]
    measured = [
        (rows, measure)
        for measure in _LABELS
        for rows in ([x for x in score.rows if x.scenario == k] for k in _scenarios(score))
        if any(_has_value(row, measure) for row in rows)
    ]
    columns = figures.columns_for(len(measured), 0.75 * width, 0.9 + width / 25)
    heights = [0.15 * len(names) + 0.1] * (len(tables) + len(measured))
    sheet = figures.Sheet(width, heights, columns, wide=range(len(tables)))
    for panel, shown in zip(sheet.panels, tables, strict=False):
        _draw_promises(panel, score, shown, room=0.55 * width / across)
        panel.set_xlim(-0.4, across - 0.3)
    sheet.panels[0].set_title(_TITLE, size="medium")
    for panel, (rows, measure) in zip(sheet.panels[len(tables) :], measured, strict=True):
        _draw_measure(panel, rows, measure, names)
        panel.tick_params(labelleft=sheet.starts_row(panel))
    sheet.notes = ["Bars are 95% intervals.", *_hollow_note(score)]
    return sheet


def _main(panel: figures.Axes, score: Score) -> None:
    headings = _headings(score)
    _draw_promises(panel, score, headings, room=fitting.extent(panel).width / len(headings))
    panel.set_title(_TITLE, size="medium")
    panel.set(xlim=(-0.4, len(headings) - 0.3), xlabel=" ".join(_hollow_note(score)))


def _has_value(row: ScoreRow, measure: str) -> bool:
    return getattr(row, measure) is not None and not (measure == "mean_delay_s" and row.overloaded)


def _hollow_note(score: Score) -> list[str]:
    note = "Hollow: the verdict is only consistent, so the promise is not shown to hold."
    return [note] * any(x.verdict == "consistent" for x in score.rows)


def _mark(panel: figures.Axes, x: float, place: int, fate: str, verdict: str | None) -> None:
    colour, marker = _STYLES[fate]
    panel.plot(x, place, marker, color=colour, mfc="white" if verdict == "consistent" else colour)


def _headings(score: Score) -> list[str]:
    return ["audit"] * bool(score.audits) + _scenarios(score)


def _scenarios(score: Score) -> list[str]:
    return list(dict.fromkeys(x.scenario for x in score.rows))


def _draw_promises(panel: figures.Axes, score: Score, headings: list[str], room: float) -> None:
    names, fates = in_order(score), {True: "kept", False: "broken", None: "absent"}
    cells = [
        (x.scenario, x.coordinator, standing(x), x.verdict, x.promised_share) for x in score.rows
    ]
    cells += [("audit", k, fates[x.kept], None, x.promised_share) for k, x in score.audits.items()]
    for label, (colour, marker) in _STYLES.items():
        if any(fate == label for _, _, fate, _, _ in cells):
            panel.plot([], [], marker, color=colour, label=label)
    for heading, name, fate, verdict, promised in cells:
        if heading in headings:
            at = (headings.index(heading), names.index(name))
            _mark(panel, *at, fate, verdict)
            if promised:
                figures.write_beside(panel, share(promised), at)
    labels = [fitting.wrapped(figures.literal(x), room, "small") for x in headings]
    panel.set_xticks(range(len(headings)), labels, size="small")
    figures.name_rows(panel, names)
    panel.grid(False)


def _draw_measure(
    panel: figures.Axes, rows: list[ScoreRow], measure: str, names: list[str]
) -> None:
    for row in rows:
        value, low, high = (getattr(row, measure + end) for end in ("", "_low", "_high"))
        (colour, _), place = _STYLES[standing(row)], names.index(row.coordinator)
        if low is not None:
            panel.plot([low, high], [place, place], "|-", color=colour, lw=1)
        if measure == "mean_delay_s" and row.overloaded:
            across = panel.get_yaxis_transform()
            panel.text(
                0.5, place, "overloaded", transform=across, ha="center", va="center", size="small"
            )
        elif value is not None:
            _mark(panel, value, place, standing(row), row.verdict)
    pooled = measure == "gini" and any(x.gini_over == "pooled" for x in rows)
    panel.set_title(figures.literal(rows[0].scenario), size="medium")
    panel.set_xlabel("pooled " * pooled + _LABELS[measure])
    panel.margins(x=0.08)
    panel.ticklabel_format(axis="x", useOffset=False)
    figures.name_rows(panel, names)


figures.register(Score, _whole, _main)
