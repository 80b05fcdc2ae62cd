"""The rates that theory gives for a run's one plan."""

from dataclasses import dataclass, replace

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.noise.distribution import Noise
from corridor_env.model.plans.plan import Plan
from corridor_env.simulation.noise_source import NoiseSource
from corridor_env.support.arrays import Floats
from corridor_env.support.words import percent
from corridor_env.theory.cascade import Settled, other_ways, settle_one
from corridor_env.theory.least_fine import highest_rate, least_keeping_fine
from corridor_env.theory.prediction import predicted_rates
from corridor_env.theory.recommendations import Listing
from corridor_env.theory.situations import Situations, situations_of
from corridor_env.theory.worst_case import ROUNDING

# (3, n) each: the probability of each role, and of having it and deviating.
RoleRates = tuple[Floats, Floats]

_APPROXIMATE = (
    "The settled rates are approximate for a plan of this size on wide corridors. They are close "
    "near the bound, but far above it they can be much too high."
)
_TIPS = (
    "Play can settle in more than one way here, by the corridor on which deviations first gather. "
    "The settled rates and any least fine are for one way, in which {} rate under its worst "
    "recommendation is {}. Learners may take another, with other rates, in which it is {}."
)
_NO_SEARCH = (
    "This plan settles above its bound, but is too large to search for a fine that would keep it."
)
_NO_FLEET_RATE = (
    "This plan may settle above the fleet's bound. To tell, and to find a fine that would keep it, "
    "needs a smaller game and noise that is independent between vertiports."
)


@dataclass(frozen=True)
class Forecast:
    predicted: RoleRates | None = None
    settled: RoleRates | None = None
    notes: tuple[str, ...] = ()
    at_rest: Floats | None = None
    """(n,) the highest settled rate under any one recommendation."""
    anybody: float | None = None
    """Under a fleet guarantee, the same for anybody's deviating, if it can be told."""
    least_fine: float | None = None
    """If that is above the plan's bound, the smallest fine that would keep it within."""

    @classmethod
    def of(cls, plan: Plan | None, game: Game, source: NoiseSource) -> "Forecast":
        """`plan` is None if plans vary."""
        if (noise := source.distribution) is None:
            return cls(notes=("There are no predicted rates: the noise model has no above().",))
        if plan is None:
            return cls()
        predicted = predicted_rates(plan, game, noise)
        if source.model.persistence:
            return cls(predicted)
        if not (game.airspace.single or source.model.uncorrelated):
            cause = "with a capacity above 1, they need the vertiports' noises to be independent"
        elif (found := situations_of(plan, game)) is None:
            cause = "the plan is too large"
        elif not (rest := settle_one(found, noise)).converged:
            cause = "their fixed point did not converge in the rounds allowed"
        else:
            can_tell = plan.guarantee == "fleet" and source.model.uncorrelated
            joint = found.listing() if can_tell else None
            notes = (_APPROXIMATE,) * (not found.exact_scenes and not noise.by_corridor)
            notes += _other_ways_note(found, joint, noise, rest)
            forecast = cls(predicted, (rest.in_role, rest.deviating), notes, rest.worst)
            if plan.alpha is None:
                return forecast
            return forecast._held_to(plan, game, noise, found, joint, rest.chance)
        return cls(predicted, None, (f"There are no settled rates: {cause}.",))

    def _held_to(
        self,
        plan: Plan,
        game: Game,
        noise: Noise,
        found: Situations,
        joint: Listing | None,
        chance: Floats,
    ) -> "Forecast":
        """With what would keep the plan's promise, if it settles above its bound."""
        assert plan.alpha is not None and self.at_rest is not None
        fleet, bound = plan.guarantee == "fleet", 1 - plan.alpha + ROUNDING
        if fleet and joint is None:
            unknown = (_NO_FLEET_RATE,) * bool(self.at_rest.sum() > bound)
            return replace(self, notes=self.notes + unknown)
        rate = float(highest_rate(chance[..., None], found.weight, joint)[0])
        held = replace(self, anybody=rate if fleet else None)
        if rate <= bound:
            return held
        fine = least_keeping_fine(found, joint, game, noise, plan.alpha)
        return replace(held, least_fine=fine, notes=self.notes + (_NO_SEARCH,) * (fine is None))


def _other_ways_note(
    found: Situations, joint: Listing | None, noise: Noise, rest: Settled
) -> tuple[str, ...]:
    """In the rate that is promised: given a fleet's `joint` recommendations, anybody's."""
    if not (ways := other_ways(found, noise, rest)).size:
        return ()
    shown, *others = highest_rate(np.dstack([rest.chance, ways]), found.weight, joint)
    ends = dict.fromkeys(percent(x) for x in (min(others), max(others)))
    whose = "the worst vertiport's" if joint is None else "the fleet's"
    return (_TIPS.format(whose, percent(shown), " to ".join(ends)),)
