"""The figure of a comparison's paired differences."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from corridor_env.evaluation.comparison import Comparison, Differences, paired
from corridor_env.evaluation.report import DELAY_MEASURES
from corridor_env.support.errors import InputError
from corridor_env.support.words import listing
from corridor_env.views import figures
from corridor_env.views.comparison_standing import cautions, on_same_noise
from corridor_env.views.figure_verdicts import verdict_and_share, verdict_notes

if TYPE_CHECKING:
    import pandas as pd

# In the order of the panels. The first that a comparison has is its main one.
_LABELS = {
    "mean_delay_s": "mean delay (s)",
    "delay_gini": "delay Gini",
    "average_cost": "realised cost",
    "gini": "Gini",
    "planned_average_cost": "planned cost",
    "planned_gini": "planned Gini",
    "average_fine": "fines",
    "average_payment": "payments",
    "places_used": "share of places used",
    "skill": "skill",
}
_ROUNDING = 1e-14


def _whole(differences: Differences, width: float | None) -> figures.Sheet:
    comparison, width = differences.comparison, width or 9
    found = _by_measure(comparison)
    equal = [k for k in list(found)[1:] if _all_zero(found[k], len(comparison) - 1)]
    shown = [measure for measure in found if measure not in equal]
    # Many panels in one column would not fit on a page.
    columns = figures.columns_for(
        len(shown), 0.7 * width, 1.5 if len(shown) < 5 else 0.8 + width / 12
    )
    sheet = figures.Sheet(width, [0.1 + 0.3 * (len(comparison) - 1)] * len(shown), columns)
    for panel, measure in zip(sheet.panels, shown, strict=True):
        _draw(panel, comparison, measure)
        panel.tick_params(labelleft=sheet.starts_row(panel))
    sheet.title = _title(comparison)
    reports = list(comparison.reports.values())
    sheet.notes = [*cautions(reports), *verdict_notes(reports)]
    if any(report.overloaded for report in reports):
        sheet.notes.append(
            "Overloaded runs' delays are left out: they have no steady value or interval."
        )
    if equal:
        sheet.notes.append(f"No difference in {listing([_LABELS[k] for k in equal], len(equal))}.")
    return sheet


def _main(panel: figures.Axes, differences: Differences) -> None:
    _draw(panel, differences.comparison, next(iter(_by_measure(differences.comparison))))
    panel.set_title(figures.literal(_title(differences.comparison)))


def _by_measure(comparison: Comparison) -> dict[str, pd.DataFrame]:
    if len(comparison) < 2:
        raise InputError("there are no differences to plot: this comparison has only one run")
    frame = comparison.differences()
    if all(_is_overloaded(comparison, name) for name in list(comparison)[1:]):
        frame = frame[~frame["measure"].isin(DELAY_MEASURES)]
    if frame.empty:
        raise InputError("there are no differences to plot: these runs have no measure in common")
    return {k: rows for k in _LABELS if len(rows := frame[frame["measure"] == k])}


def _is_overloaded(comparison: Comparison, name: str) -> bool:
    """Whether either run of this difference is."""
    return bool(comparison[next(iter(comparison))].overloaded or comparison[name].overloaded)


def _all_zero(rows: pd.DataFrame, count: int) -> bool:
    sizes = rows[["difference", "low", "high"]].abs()
    return len(rows) == count and bool((sizes < _ROUNDING).all(axis=None))


def _title(comparison: Comparison) -> str:
    name, first = next(iter(comparison.reports.items()))
    kind = "Paired differences" if on_same_noise(comparison.reports.values()) else "Differences"
    return f"{kind}: each minus {figures.shortened(name)} ({verdict_and_share(first)})"


def _draw(panel: figures.Axes, comparison: Comparison, measure: str) -> None:
    others = list(comparison)[1:]
    first = next(iter(comparison.reports.values()))
    panel.axvline(0, color="black", linewidth=0.8)
    remarks = {}
    for place, name in enumerate(others):
        if (found := paired(first, comparison[name], measure)) is None:
            remarks[place] = "unknown"
            continue
        value, low, high = found
        if measure in DELAY_MEASURES and _is_overloaded(comparison, name):
            # A point would rank a figure that depends on the length of the run.
            remarks[place] = "overloaded"
        elif math.isnan(low):
            panel.plot(value, place, "x", color=figures.GREY, label="no interval")
        else:
            panel.hlines(place, low, high, figures.BLUE)
            is_close = low <= 0 <= high
            label = f"95% interval {'covers' if is_close else 'excludes'} 0"
            fill = "white" if is_close else figures.BLUE
            panel.plot(value, place, "o", color=figures.BLUE, mfc=fill, label=label)
    for place, remark in remarks.items():
        panel.text(
            0.5, place, remark, transform=panel.get_yaxis_transform(), ha="center", va="center",
            size="small", bbox={"color": "white", "pad": 1},
        )  # fmt: skip
    panel.margins(x=0.08)
    figures.name_rows(panel, others, [verdict_and_share(comparison[name]) for name in others])
    panel.set_xlabel(_LABELS[measure])


figures.register(Differences, _whole, _main)
