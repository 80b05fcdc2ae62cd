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
from corridor_env.views.game_text import count


@blocks.register
def _blocks(result: Reproduction) -> list[Block]:
    sizes, games = sizes_of(result.trials), count(result.instances, "random game")
    return [
        Heading(f"The paper's experiment: {games} of each size, seed {result.seed}"),
        Table(
            ["claim", "paper", "measured"],
            [[c.claim, c.paper, c.measured] for c in result.claims],
            labels=3,
        ),
        "Below are the median seconds to solve a game of n vertiports, over the games that have a "
        "plan. Brackets hold the time spent searching for equilibria. Once a method takes over "
        f"{result.cutoff_seconds:g} s or reaches its size limit, it is not tried on larger games. "
        "* marks a size that was stopped after its first games.",
        Table(
            ["n", *FORMULATIONS.values()],
            [[str(n), *(_time(result, kind, n) for kind in FORMULATIONS)] for n in sizes],
        ),
        "Below are medians over the games that have a plan. Rational vertiports play each for "
        f"{result.epochs:,} epochs under Restricted, which promises deviation rates up to 5%.",
        Table(
            [
                "n",
                "no plan",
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
