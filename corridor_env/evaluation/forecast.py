"""The rates that theory gives for a run's one plan."""

from dataclasses import dataclass

from corridor_env.model.game import Game
from corridor_env.model.noise.distribution import Noise
from corridor_env.model.plans.plan import Plan
from corridor_env.model.theory.cascade import settle
from corridor_env.model.theory.keeping import least_keeping_fine, promised_rate
from corridor_env.model.theory.prediction import predicted_rates
from corridor_env.model.theory.worst_case import ROUNDING
from corridor_env.simulation.noise_source import NoiseSource
from corridor_env.support.arrays import Floats

# (3, n) each: the probability of each role, and of having it and deviating.
RoleRates = tuple[Floats, Floats]


@dataclass(frozen=True)
class Forecast:
    predicted: RoleRates | None = None
    settled: RoleRates | None = None
    notes: tuple[str, ...] = ()
    at_rest: Floats | None = None
    """(n,) the highest settled rate under any one recommendation."""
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
        if not (game.places.single or source.model.uncorrelated):
            cause = "with a capacity above 1, they need the vertiports' noises to be independent"
        elif (rest := settle(plan, game, noise)) is None:
            cause = "the plan is too large"
        elif not rest.converged:
            cause = "their fixed point did not converge"
        else:
            fine, notes = _remedy(plan, game, noise, rest.worst)
            return cls(predicted, (rest.in_role, rest.deviating), notes, rest.worst, fine)
        return cls(predicted, None, (f"There are no settled rates: {cause}.",))


def _remedy(
    plan: Plan, game: Game, noise: Noise, at_rest: Floats
) -> tuple[float | None, tuple[str, ...]]:
    rate = float(promised_rate(at_rest, plan.guarantee == "fleet"))
    if plan.alpha is None or rate <= 1 - plan.alpha + ROUNDING:
        return None, ()
    if (fine := least_keeping_fine(plan, game, noise, plan.alpha)) is None:
        return None, ("The plan is too large to search for a fine that would keep its bound.",)
    return fine, ()
