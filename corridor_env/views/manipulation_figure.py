"""The figure of each vertiport's cost against its report."""

from __future__ import annotations

from bisect import bisect_right

import numpy as np

from corridor_env.model.game import Game
from corridor_env.studies.manipulation.result import BestReport, Manipulation
from corridor_env.views import figures
from corridor_env.views.manipulation_text import has_payments
from corridor_env.views.rules import titled

_MOST_PANELS, _COLUMNS = 9, 3
# Each status's label, colour and line style.
_STYLES = {
    "kept": ("promise kept", figures.BLUE, "-"),
    "broken": ("promise broken", figures.VERMILION, "--"),
    "no promise": ("no promise", figures.GREEN, "-"),
    "no plan": ("no plan: fallback", figures.GREY, ":"),
}


def _whole(result: Manipulation, width: float | None) -> figures.Sheet:
    shown, title = list(result.vertiports), f"Misreporting rho to {result.coordinator}"
    if len(shown) > _MOST_PANELS:
        title += f": the {_MOST_PANELS} of {len(shown):,} vertiports that gain most"
        shown = sorted(shown, key=lambda x: -x.gain)[:_MOST_PANELS]
    width = width or max(3.6 * figures.columns_for(len(shown), _COLUMNS, 1), 6)
    # Many panels in one column would not fit on a page.
    each = 1.4 + width / 8 if len(shown) <= _COLUMNS else 0.9 + width / 6
    columns = figures.columns_for(len(shown), min(width, _COLUMNS * each + 0.1), each)
    sheet = figures.Sheet(
        width, [max(min(0.6 * width / columns, 0.35 * width, 2.6), 1)] * len(shown), columns
    )
    sheet.title = titled(title, result.game)
    for panel, found in zip(sheet.panels, shown, strict=True):
        _draw(panel, result, found)
        if not sheet.starts_row(panel):
            panel.set_ylabel("")
    return sheet


def _draw_greatest_gain(panel: figures.Axes, result: Manipulation) -> None:
    _draw(panel, result, max(result.vertiports, key=lambda x: x.gain))


def _draw(panel: figures.Axes, result: Manipulation, found: BestReport) -> None:
    curve, paid = found.curve, has_payments(result)
    # The search goes much further, which would squeeze the part of interest into a corner.
    conflict_cost = Game(**result.game).conflict_cost
    count = bisect_right(curve.reports, 1.5 * max(conflict_cost, found.rho, found.best_report))
    reports, costs = curve.reports[:count], curve.costs[:count]
    totals, statuses = np.add(costs, curve.payments[:count]), np.array(curve.statuses[:count])
    for status, (label, colour, line) in _STYLES.items():
        if status in statuses:
            own = np.where(statuses == status, totals, np.nan)
            panel.plot(reports, own, line, color=colour, linewidth=2, label=label)
    if paid:
        panel.plot(reports, costs, color=figures.ORANGE, zorder=1, label="cost without payment")
    truthful = found.truthful_cost + found.truthful_payment
    panel.plot(found.rho, truthful, "o", color="black", label="truth")
    if found.gain > 0:
        best = found.cost + found.payment
        panel.plot(
            found.best_report, best, "*", color=figures.ORANGE, mec="k", ms=11, label="best lie"
        )
    # From zero, so that a solver's last digits are not magnified into a slope.
    panel.update_datalim([(0, 0)])
    panel.autoscale_view()
    panel.set(
        title=figures.literal(figures.shortened(found.vertiport)),
        xlabel="reported rho",
        ylabel="true expected cost" + " plus payment" * paid,
    )


figures.register(Manipulation, _whole, _draw_greatest_gain)
