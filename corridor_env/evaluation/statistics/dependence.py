"""How a run's epochs depend on each other, which decides what its counts can show."""

from dataclasses import dataclass

from corridor_env.evaluation.statistics.limits import binomial_limits, replica_limits, spell_of
from corridor_env.support.arrays import Array, Floats

# With fewer independent draws of the noise, a run often meets no deviation, and shows no spread.
ENOUGH_SPELLS = 32


@dataclass(frozen=True)
class Dependence:
    independent: bool
    """Whether each epoch is independent of those before."""
    persistence: float
    """The noise's AR(1) coefficient; 1 for a model whose memory is unknown."""
    noise_picks_epochs: bool
    """Whether lasting noise also decides who is asked next, as with queues. An epoch's noise
    then no longer has the model's distribution."""
    steps: int
    """The epochs that each replica counts."""

    def too_few_spells(self, replicas: int) -> bool:
        """Whether noise lasts so long that the replicas' spread gives no honest interval."""
        spells = replicas * max(self.steps / spell_of(self.persistence), 1)
        return self.persistence > 0 and spells < ENOUGH_SPELLS

    def limits(self, events: Array, trials: Array, tail: float) -> tuple[Floats, Floats]:
        """From (..., B) counts."""
        if self.independent:
            return binomial_limits(events.sum(axis=-1), trials.sum(axis=-1), tail)
        longest = self.steps if self.noise_picks_epochs else 0
        return replica_limits(events, trials, tail, self.persistence, longest)
