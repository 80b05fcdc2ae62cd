"""A plan in words and tables."""

from corridor_env.model import defaults
from corridor_env.model.plans.plan import Plan
from corridor_env.support.words import figure, fraction, percent
from corridor_env.views.document import Block, Heading, Table, blocks
from corridor_env.views.plan_reasons import explain, planned_places_used
from corridor_env.views.rules import corridor_labels, rules_of, titled, which_cross

_MAX_COLUMNS = 8
_MAX_SENTENCES = 12


@blocks.register
def _blocks(plan: Plan) -> list[Block]:
    game, settings = plan.game, plan.game.to_dict()
    alike = (plan.occupancy == plan.occupancy[:, :1]).all() and game.corridors > 1
    if alike or game.corridors > _MAX_COLUMNS:
        headers = ["each corridor" if alike else "mean over corridors"]
        occupancy = plan.occupancy.mean(axis=1, keepdims=True)
    else:
        headers = corridor_labels([f"corridor {v}" for v in range(game.corridors)], settings)
        occupancy = plan.occupancy
    rows = [
        [name, *map(percent, occupancy[i]), figure(plan.expected_costs[i])]
        for i, name in enumerate(game.names)
    ]
    headers = ["vertiport", *headers, "expected cost"]
    if plan.payments is not None:
        headers.append("payment")
        for row, payment in zip(rows, plan.payments, strict=True):
            row.append(figure(payment))
    promised = "that promises nothing" if plan.alpha is None else f"at alpha = {plan.alpha:g}"
    if plan.alpha is not None and plan.guarantee != defaults.GUARANTEE:
        promised += f" ({plan.guarantee} guarantee)"
    sentences, places = explain(plan), ""
    if rules_of(settings):
        places = f" If all obey, {percent(planned_places_used(plan))} of the places are used."
    if len(sentences) > _MAX_SENTENCES:
        left_out = f"{len(sentences) - _MAX_SENTENCES} more such sentences are in the JSON."
        sentences = [*sentences[: _MAX_SENTENCES - 1], left_out, sentences[-1]]
    has_objective = plan.objective is not None
    opening = f"Objective {figure(plan.objective, 6)}, average" if has_objective else "Average"
    return [
        Heading(
            f"{titled(f'Plan {promised}', settings)}: how often each vertiport is told to occupy"
        ),
        Table(headers, rows),
        f"{opening} cost {figure(plan.average_cost)}, Gini {fraction(plan.gini)}.{places}",
        *which_cross([str(v) for v in range(game.corridors)], game.crossings),
        *sentences,
    ]
