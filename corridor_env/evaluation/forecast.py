"""The rates that theory gives for a run's one plan."""

from dataclasses import dataclass, replace

import numpy as np

from corridor_env.model.game import Game
from corridor_env.model.noise.distribution import Noise
from corridor_env.model.plans.plan import Plan
from corridor_env.simulation.noise_source import NoiseSource
from corridor_env.support.arrays import Floats
from corridor_env.support.words import percent
from corridor_env.theory.cascade import Settled, other_fixed_points, settle_one
from corridor_env.theory.least_fine import highest_rate, least_fine_for_plan
from corridor_env.theory.prediction import predicted_rates
from corridor_env.theory.recommendations import JointRecommendations
from corridor_env.theory.situations import Situations, situations_of
from corridor_env.theory.worst_case import ROUNDING

# (3, n) each: the probability of each role, and of having it and deviating.
RoleRates = tuple[Floats, Floats]

_APPROXIMATE = (
    "The settled rates are approximate for a plan of this size on wide corridors. They are close "
    "near the bound, but far above it they can be much too high."
)
_SEVERAL_FIXED_POINTS = (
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
            return cls._without_settled_rates(predicted, cause)
        situations = situations_of(plan, game)
        if situations is None:
            return cls._without_settled_rates(predicted, "the plan is too large")
        settled = settle_one(situations, noise)
        if not settled.converged:
            cause = "their fixed point did not converge in the rounds allowed"
            return cls._without_settled_rates(predicted, cause)

        has_fleet_rate = plan.guarantee == "fleet" and source.model.uncorrelated
        joint = situations.joint_recommendations() if has_fleet_rate else None
        notes = _other_fixed_points_note(situations, joint, noise, settled)
        if not (situations.is_exact or noise.by_corridor):
            notes = (_APPROXIMATE, *notes)
        forecast = cls(predicted, (settled.in_role, settled.deviating), notes, settled.worst)
        if plan.alpha is None:
            return forecast
        return forecast._checked_against_bound(plan, game, noise, situations, joint, settled)

    @classmethod
    def _without_settled_rates(cls, predicted: RoleRates | None, cause: str) -> "Forecast":
        return cls(predicted, None, (f"There are no settled rates: {cause}.",))

    def _checked_against_bound(
        self,
        plan: Plan,
        game: Game,
        noise: Noise,
        situations: Situations,
        joint: JointRecommendations | None,
        settled: Settled,
    ) -> "Forecast":
        """With what would keep the plan's promise, if it settles above its bound."""
        assert plan.alpha is not None
        is_fleet, bound = plan.guarantee == "fleet", 1 - plan.alpha + ROUNDING
        if is_fleet and joint is None:
            # By the union bound, anybody's rate is at most the sum of the vertiports' rates.
            return self if settled.worst.sum() <= bound else self._with_note(_NO_FLEET_RATE)
        rates = settled.by_situation[..., None]
        rate = float(highest_rate(rates, situations.probability, joint)[0])
        checked = replace(self, anybody=rate if is_fleet else None)
        if rate <= bound:
            return checked
        fine = least_fine_for_plan(situations, joint, game, noise, plan.alpha)
        return checked._with_note(_NO_SEARCH) if fine is None else replace(checked, least_fine=fine)

    def _with_note(self, note: str) -> "Forecast":
        return replace(self, notes=(*self.notes, note))


def _other_fixed_points_note(
    situations: Situations, joint: JointRecommendations | None, noise: Noise, settled: Settled
) -> tuple[str, ...]:
    """In the rate that is promised: given a fleet's `joint` recommendations, anybody's."""
    elsewhere = other_fixed_points(situations, noise, settled)
    if not elsewhere.size:
        return ()
    rates = np.dstack([settled.by_situation, elsewhere])
    shown, *others = highest_rate(rates, situations.probability, joint)
    ends = dict.fromkeys(percent(x) for x in (min(others), max(others)))
    whose = "the worst vertiport's" if joint is None else "the fleet's"
    return (_SEVERAL_FIXED_POINTS.format(whose, percent(shown), " to ".join(ends)),)
