"""The paper's experiment in words and tables."""

from collections.abc import Sequence
from statistics import median

from corridor_env.studies.paper.claims import (
    COMPACT,
    FORMULATIONS,
    Formulation,
    feasible_values,
    select,
    sizes_of,
)
from corridor_env.studies.paper.results import Reproduction
from corridor_env.support.words import figure, fraction, percent
from corridor_env.views.document import Block, Heading, Table, blocks


@blocks.register
def _blocks(result: Reproduction) -> list[Block]:
    sizes = sizes_of(result.trials)
    return [
        Heading(f"The paper's experiment: {result.instances} instances a size, seed {result.seed}"),
        Table(
            ["claim", "paper", "measured"],
            [[c.claim, c.paper, c.measured] for c in result.claims],
            labels=3,
        ),
        "Median seconds on the feasible instances, with the search alone in brackets. Past the "
        f"cut-off of {result.cutoff_seconds:g} s or a size limit, larger sizes are not tried; "
        "* marks a size that was stopped after its first instances.",
        Table(
            ["n", *FORMULATIONS.values()],
            [[str(n), *(_time(result, kind, n) for kind in FORMULATIONS)] for n in sizes],
        ),
        f"Medians over the feasible instances. Rational vertiports play {result.epochs:,} epochs "
        "of each under Restricted, which promises 5%.",
        Table(
            [
                "n",
                "infeasible",
                "average cost",
                "Gini",
                "worst rate",
                "anybody deviates",
                "violated",
            ],
            [_outcome(result, n) for n in sizes],
        ),
    ]


def _median(found: Sequence[float]) -> float | None:
    return median(found) if found else None


def _time(result: Reproduction, kind: Formulation, n: int) -> str:
    trials = select(result.trials, kind, n)
    total, search = (_median(feasible_values(trials, x)) for x in ("seconds", "search_seconds"))
    stopped = "*" * (0 < len(trials) < result.instances)
    return figure(total, 2) + stopped + ("" if search is None else f" ({figure(search, 2)})")


def _outcome(result: Reproduction, n: int) -> list[str]:
    trials = select(result.trials, COMPACT, n)
    played = [p for p in result.played if p.vertiports == n]
    return [
        str(n),
        f"{sum(t.average_cost is None for t in trials)} of {len(trials)}",
        figure(_median(feasible_values(trials, "average_cost")), 3),
        fraction(_median(feasible_values(trials, "gini"))),
        percent(_median([p.worst_rate for p in played])),
        percent(_median([p.any_deviation_rate for p in played])),
        f"{sum(p.verdict == 'violated' for p in played)} of {len(played)}" if played else "-",
    ]
