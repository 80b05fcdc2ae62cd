"""The rates that theory gives for a run's one plan."""

from dataclasses import dataclass

from corridor_env.model.arrays import Floats
from corridor_env.model.cascade import settle
from corridor_env.model.game import Game
from corridor_env.model.noise import Noise
from corridor_env.model.plan import Plan
from corridor_env.model.prediction import predicted_rates

# (3, n) each: the probability of each role, and of having it and deviating.
RoleRates = tuple[Floats, Floats]


@dataclass(frozen=True)
class Forecast:
    predicted: RoleRates | None = None
    settled: RoleRates | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, plan: Plan | None, game: Game, noise: Noise) -> "Forecast":
        """`plan` is None if plans vary."""
        if plan is None:
            return cls()
        predicted, rest = predicted_rates(plan, game, noise), settle(plan, game, noise)
        if rest is not None and rest.converged:
            return cls(predicted, (rest.in_role, rest.deviating))
        cause = "the plan is too large" if rest is None else "their fixed point did not converge"
        return cls(predicted, None, (f"There are no settled rates: {cause}.",))
