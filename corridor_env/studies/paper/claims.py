"""The paper's formulations, and its claims about them held against our trials."""

from collections.abc import Iterable, Iterator, Sequence
from statistics import median

from corridor_env.studies.paper.results import Claim, Trial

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


def sizes_of(trials: Iterable[Trial]) -> list[int]:
    return sorted({t.vertiports for t in trials})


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
