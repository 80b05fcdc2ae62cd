"""The rates that theory gives for a run's one plan."""

from dataclasses import dataclass

from corridor_env.model.game import Game
from corridor_env.model.plans.plan import Plan
from corridor_env.model.theory.cascade import settle
from corridor_env.model.theory.prediction import predicted_rates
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

    @classmethod
    def of(cls, plan: Plan | None, game: Game, source: NoiseSource) -> "Forecast":
        """`plan` is None if plans vary."""
        if (noise := source.distribution) is None:
            return cls(notes=("There are no predicted rates: the noise model has no above().",))
        if plan is None:
            return cls()
        if source.model.persistence:
            return cls(predicted_rates(plan, game, noise))
        predicted, rest = predicted_rates(plan, game, noise), settle(plan, game, noise)
        if rest is not None and rest.converged:
            return cls(predicted, (rest.in_role, rest.deviating), at_rest=rest.worst)
        cause = "the plan is too large" if rest is None else "their fixed point did not converge"
        return cls(predicted, None, (f"There are no settled rates: {cause}.",))
