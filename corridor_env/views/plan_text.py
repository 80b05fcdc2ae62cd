"""A plan in words and tables."""

import numpy as np

from corridor_env.model import defaults, promise
from corridor_env.model.plans.plan import Plan
from corridor_env.support.presentation import as_sentences
from corridor_env.support.words import figure, fraction, listing, percent
from corridor_env.views.document import Block, Heading, Table, blocks

_MAX_COLUMNS = 8
_MAX_SENTENCES = 12


@as_sentences.register
def _explain(plan: Plan) -> list[str]:
    sentences = []
    for i in np.flatnonzero((plan.occupancy == 0).any(axis=1)).tolist():
        corridors_by_reason: dict[str, list[str]] = {}
        for v in np.flatnonzero(plan.occupancy[i] == 0).tolist():
            corridors_by_reason.setdefault(_why_never(plan, i, v), []).append(str(v))
        for reason, corridors in corridors_by_reason.items():
            everywhere = len(corridors) == plan.game.corridors
            where = "a corridor" if everywhere else f"corridor {listing(corridors)}"
            sentences.append(f"{plan.game.names[i]} is never given {where}: {reason}.")
    if plan.conflict_probability.any():
        sentences.append(
            "This plan recommends conflicts: two or more are told to occupy the same corridor "
            f"with probability up to {percent(plan.conflict_probability.max())}."
        )
    return sentences


def _why_never(plan: Plan, i: int, v: int) -> str:
    game = plan.game
    if not game.access[i, v]:
        return "it has no access"
    if plan.kappa is None:
        return "the coordinator gives it no share"
    rho = game.rho[:, v]
    if not promise.may_occupy(rho, plan.kappa, 0.0, game.fine)[i]:
        return (
            f"yielding costs it only {rho[i]:.4g}, less than the margin of {plan.kappa[i]:.4g} "
            "that the promise needs, so it would give the corridor up too often"
        )
    must_own = game.access[:, v] & ~promise.may_yield(
        rho, plan.kappa, game.conflict_cost, game.fine
    )
    if must_own.any() and not must_own[i]:
        owners = listing([game.names[j] for j in np.flatnonzero(must_own)])
        return f"yielding costs {owners} so much that it would take the corridor too often"
    if plan._barred is not None and plan._barred[i, v]:
        return "with it as an owner, the search found no better plan that settles within the bound"
    return "the objective is better when others have it"


@blocks.register
def _blocks(plan: Plan) -> list[Block]:
    game = plan.game
    alike = (plan.occupancy == plan.occupancy[:, :1]).all() and game.corridors > 1
    if alike or game.corridors > _MAX_COLUMNS:
        headers = ["each corridor" if alike else "mean over corridors"]
        occupancy = plan.occupancy.mean(axis=1, keepdims=True)
    else:
        headers, occupancy = [f"corridor {v}" for v in range(game.corridors)], plan.occupancy
    rows = [
        [name, *map(percent, occupancy[i]), figure(plan.expected_costs[i])]
        for i, name in enumerate(game.names)
    ]
    promised = "that promises nothing" if plan.alpha is None else f"at alpha = {plan.alpha:g}"
    if plan.alpha is not None and plan.guarantee != defaults.GUARANTEE:
        promised += f" ({plan.guarantee})"
    sentences = _explain(plan)
    if len(sentences) > _MAX_SENTENCES:
        left_out = f"{len(sentences) - _MAX_SENTENCES} more such sentences are in the JSON."
        sentences = [*sentences[: _MAX_SENTENCES - 1], left_out, sentences[-1]]
    return [
        Heading(f"Plan {promised}: how often each vertiport is told to occupy"),
        Table(["vertiport", *headers, "expected cost"], rows),
        f"Objective {figure(plan.objective, 6)}, average cost {figure(plan.average_cost)}, "
        f"Gini {fraction(plan.gini)}.",
        *sentences,
    ]
