"""The paper's experiment in words and tables."""

from collections.abc import Iterable, Iterator, Sequence
from statistics import median

from corridor_env.studies.paper.results import Claim, Reproduction, Trial
from corridor_env.support.words import figure, fraction, percent
from corridor_env.views.document import Block, Heading, Table

PAPERS_SIZES: tuple[int, ...] = (3, 4, 5, 6, 7, 8)
Formulation = tuple[str, str]
FORMULATIONS: dict[Formulation, str] = {
    ("full", "enumerate"): "Full",
    ("restricted", "enumerate"): "Restricted",
    ("rr_x", "enumerate"): "RR_X",
    ("rr_f", "enumerate"): "RR_F",
    ("full", "compact"): "compact Full",
    ("restricted", "compact"): "compact Restricted",
}
FULL, RESTRICTED, RR_X, RR_F, COMPACT_FULL, COMPACT = FORMULATIONS


def select(trials: Iterable[Trial], kind: Formulation, n: int | None = None) -> list[Trial]:
    return [t for t in trials if (t.coordinator, t.method) == kind and n in (None, t.vertiports)]


def feasible_values(trials: Iterable[Trial], field: str) -> list[float]:
    found = (getattr(t, field) for t in trials if t.average_cost is not None)
    return [value for value in found if value is not None]


def claims(trials: Sequence[Trial]) -> Iterator[Claim]:
    def speedup(slow: Formulation, fast: Formulation, n: int, field: str) -> str:
        timed = select(trials, slow, n)
        if not (theirs := feasible_values(timed, field)):
            return "not reached"
        ours = median(feasible_values(select(trials, fast, n)[: len(timed)], field))
        return f"{median(theirs) / ours:,.0f}x ({median(theirs):.3g} s, {ours:.2g} s)"

    yield Claim(
        "Restricted beats Full, n=5",
        "524x (20.0 s, 0.038 s)",
        speedup(FULL, RESTRICTED, 5, "seconds"),
    )
    yield Claim(
        "RR_F's search beats RR_X's, n=8",
        "8,400x (14.9 s, 0.0018 s)",
        speedup(RR_X, RR_F, 8, "search_seconds"),
    )
    reference = {(t.vertiports, t.instance): t for t in select(trials, COMPACT)}
    pairs = [(t, reference.get((t.vertiports, t.instance), t)) for t in trials]
    for field, label in (("average_cost", "Average cost"), ("gini", "Gini")):
        both = [(getattr(a, field), getattr(b, field)) for a, b in pairs]
        gap = max((abs(a - b) for a, b in both if None not in (a, b)), default=0)
        differing = sum((a is None) != (b is None) for a, b in both)
        measured = f"{differing} differ in feasibility" if differing else f"within {gap:.0e}"
        yield Claim(f"{label}, all formulations", "identical", measured)
    yield Claim("Compact Full beats Full, n=5", "-", speedup(FULL, COMPACT_FULL, 5, "seconds"))


def blocks(result: Reproduction) -> list[Block]:
    sizes = sorted({t.vertiports for t in result.trials})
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
