"""`Plan.explain`: who is never or always given a corridor, and where it is not filled exactly."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from corridor_env.model import promise
from corridor_env.model.plans.plan import Plan
from corridor_env.support.arrays import Bools, Floats
from corridor_env.support.presentation import as_sentences
from corridor_env.support.words import listing, percent
from corridor_env.views.rules import rules_of

# A probability this near to 0 or 1 is a solver's rounding.
_ROUNDING = 1e-9


@as_sentences.register
def explain(plan: Plan) -> list[str]:
    game, reasons = plan.game, _Reasons(plan)
    sentences = list(_given(plan, "never", plan.occupancy == 0, reasons.never))
    # Under the paper's rules, the others' sentences name the one who cannot yield.
    if rules_of(game.to_dict()):
        sentences += _given(plan, "always", reasons.kept_on, reasons.always)
        for reason, corridors in _by_reason(range(game.corridors), reasons.unused).items():
            sentences.append(f"On {_where(plan, corridors)}, {reason}.")
    if plan.conflict_probability.any():
        if game.crossings:
            what = "a corridor's occupant meets a rival, there or on a corridor that crosses it,"
        elif game.airspace.single:
            what = "two or more are told to occupy the same corridor"
        else:
            what = "more are told to occupy a corridor than it holds,"
        sentences.append(
            f"This plan recommends conflicts: {what} with probability up to "
            f"{percent(plan.conflict_probability.max())}."
        )
    return sentences


def planned_places_used(plan: Plan) -> float | None:
    """A report's `places_used`, if all obey."""
    game = plan.game
    places = game.capacity[game.access.any(axis=0)].sum()
    return float(_use_of_corridors(plan)[0].sum() / places) if places else None


def _use_of_corridors(plan: Plan) -> tuple[Floats, Floats]:
    """(r,) each: the mean number of flights that leave, and the chance that one more could."""
    airspace, access = plan.game.airspace, plan.game.access
    if plan.distribution.independent_corridors is None:
        told, _, chances = plan.cases
        is_clear = airspace.rivals(told) == 0
        has_room = (is_clear & ~told & access[..., None]).any(axis=0)
        return (told & is_clear).sum(axis=0) @ chances[0, 0], has_room @ chances[0, 0]
    chances, counts = plan.distribution.occupant_counts
    leaving, has_room = counts * ~airspace.overfull(counts, 0), counts < airspace.usable(access)
    return (chances * leaving).sum(axis=0), (chances * has_room).sum(axis=0)


def _given(plan: Plan, how: str, marks: Bools, why: Callable[[int, int], str]) -> Iterator[str]:
    for i in np.flatnonzero(marks.any(axis=1)).tolist():
        marked = np.flatnonzero(marks[i]).tolist()
        for reason, corridors in _by_reason(marked, partial(why, i)).items():
            where = _where(plan, corridors, "a corridor" if how == "never" else "every corridor")
            yield f"{plan.game.names[i]} is {how} given {where}: {reason}."


def _by_reason(corridors: Iterable[int], why: Callable[[int], str | None]) -> dict[str, list[str]]:
    grouped: dict[str, list[str]] = {}
    for v in corridors:
        if reason := why(v):
            grouped.setdefault(reason, []).append(str(v))
    return grouped


def _where(plan: Plan, corridors: list[str], everywhere: str = "every corridor") -> str:
    if len(corridors) == plan.game.corridors:
        return everywhere
    return f"corridor{'s' * (len(corridors) > 1)} {listing(corridors)}"


class _Reasons:
    """Of vertiport i and corridor v."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._game = plan, (game := plan.game)
        self._willing, self._eager = game.access, np.zeros_like(game.access)
        possible_rivals = game.airspace.rivals(game.access[..., None])[..., 0]
        # A full corridor holds a yielder back with one rival. Those that cross it can add more.
        crosses = np.isin(np.arange(game.corridors), game.airspace.crossing_pairs)
        self._deterrents = np.where(crosses, np.maximum(possible_rivals, 1), 1)
        if plan.kappa is not None:
            rho, kappa = game.rho, plan.kappa[:, None]
            self._willing = game.access & promise.may_occupy(rho, kappa, 0.0, game.fine)
            self._eager = game.access & ~promise.may_yield(
                rho, kappa, game.conflict_cost * self._deterrents, game.fine
            )
        self._usable = game.airspace.usable(game.access)
        self._short = _use_of_corridors(plan)[1]
        self.kept_on = self._eager & (possible_rivals > 0) & (plan.occupancy > 1 - _ROUNDING)

    def never(self, i: int, v: int) -> str:
        plan, game = self._plan, self._game
        if not game.access[i, v]:
            return "it has no access"
        if not self._willing[i, v]:
            fine = f" and the fine of {game.fine:g}, together" if game.fine else ","
            return (
                f"yielding costs it only {game.rho[i, v]:.4g}{fine} less than {self._margin(i)}, "
                "so it would give the corridor up too often"
            )
        eager, places = np.flatnonzero(self._eager[:, v]), game.capacity[v]
        if len(eager) >= places and not self._eager[i, v]:
            owners = listing([game.names[j] for j in eager])
            fine = ", even with the fine," * bool(game.fine)
            who = (
                "it would take the corridor"
                if places == 1
                else f"they would take its {places} places"
            )
            return f"yielding costs {owners} so much that{fine} {who} too often"
        if self._is_always_crossed(i, v):
            return "another vertiport is always told to occupy a corridor that crosses it"
        # Where a place is always free, nobody has it instead.
        if plan.kappa is None or self._short[v] > 1 - _ROUNDING:
            return "the coordinator gives it no share"
        # A plan does not show why: the objective may be better so, or the settled rates lower.
        return (
            "its margin would be enough if the others obey, but the coordinator chose other owners"
        )

    def always(self, i: int, v: int) -> str:
        game = self._game
        fine = f" and the fine of {game.fine:g}" * bool(game.fine)
        rivals = self._deterrents[i, v]
        each = f" for each of its {rivals} possible rivals" if rivals > 1 else ""
        return (
            f"it cannot be trusted to yield, since yielding costs it {game.rho[i, v]:.4g}, which "
            f"with {self._margin(i)} is more than the conflict cost of {game.conflict_cost:g}"
            f"{each}{fine}"
        )

    def unused(self, v: int) -> str | None:
        places, usable = self._game.capacity[v], self._usable[v]
        found = []
        if 0 < usable < places:
            found.append(f"there are {places} places for only {usable} with access")
        if self._short[v] > _ROUNDING:
            found.append(
                "a place is left unused while somebody is told to yield, with probability "
                f"{percent(self._short[v])}"
            )
        return ", and ".join(found) or None

    def _is_always_crossed(self, i: int, v: int) -> bool:
        if not (crossing := [a + b - v for a, b in self._game.crossings if v in (a, b)]):
            return False
        others = np.delete(self._plan.cases.told[:, crossing], i, axis=0)
        return bool(others.any(axis=(0, 1)).all())

    def _margin(self, i: int) -> str:
        assert self._plan.kappa is not None
        return f"the margin of {self._plan.kappa[i]:.4g} that the promise needs"
