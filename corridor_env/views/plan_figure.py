"""The figure of a plan."""

from __future__ import annotations

from corridor_env.model.plans.plan import Plan
from corridor_env.views import figures
from corridor_env.views.rules import rules_of

_MOST_LABELS = 20


def _whole(plan: Plan, width: float | None) -> figures.Sheet:
    n, width = plan.game.vertiports, width or 9
    height = min(0.5 + (0.08 + width / 40) * n, 0.7 * width)
    sheet = figures.Sheet(width, [height] * 2, figures.columns_for(2, width, 3))
    shares, costs = sheet.panels
    _draw_occupancy(shares, plan, key=None)
    costs.sharey(shares)
    costs.barh(range(n), plan.expected_costs, color=figures.BLUE)
    costs.set(xlabel="expected cost an epoch", ylabel="vertiport" * sheet.starts_row(costs))
    costs.tick_params(labelleft=sheet.starts_row(costs))
    return sheet


def _main(panel: figures.Axes, plan: Plan) -> None:
    """The colour bar stands inside the panel, since the space around it is the user's."""
    _draw_occupancy(panel, plan, key=panel.inset_axes((0.68, 0.05, 0.04, 0.9)))
    r = plan.game.corridors
    panel.set_xticks([v for v in panel.get_xticks() if 0 <= v < r])
    panel.set_xlim(-0.5, r / 0.65 - 0.5)


def _draw_occupancy(panel: figures.Axes, plan: Plan, key: figures.Axes | None) -> None:
    from matplotlib.ticker import MaxNLocator

    image = panel.imshow(plan.occupancy, cmap="cividis", vmin=0, aspect="auto")
    panel.figure.colorbar(image, key, panel, format=figures.as_percent(), label="told to occupy")
    panel.set(xlabel="corridor", ylabel="vertiport")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    panel.grid(False)
    if rules := rules_of(plan.game.to_dict()):
        panel.set_title(rules)
    if plan.game.vertiports <= _MOST_LABELS:
        figures.name_rows(panel, plan.game.names)


figures.register(Plan, _whole, _main)
