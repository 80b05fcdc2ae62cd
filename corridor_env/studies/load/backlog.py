"""A scenario's own engine, started with long queues."""

from dataclasses import dataclass

import numpy as np

from corridor_env.evaluation.run import Run
from corridor_env.scenarios.assembly import rho_by_length
from corridor_env.scenarios.scenario import Scenario
from corridor_env.simulation.demand import Arrivals, PoissonDemand
from corridor_env.simulation.step import Outcome, Streams
from corridor_env.support.arrays import Floats, Ints

# These are heuristic choices. A queue is long once rho is this near to where it levels off,
_LEVEL = 1e-3
# which must happen by this many flights,
LONGEST = 1000
# and once it has this many more, so that chance alone seldom makes it short again.
_SPARE_FLIGHTS = 25


def poisson_demand(scenario: Scenario) -> PoissonDemand:
    assert isinstance(scenario.demand, PoissonDemand)
    return scenario.demand


def long_queue(scenario: Scenario) -> int | None:
    """How many flights make a queue long. None if rho does not level off."""
    rho_at = rho_by_length(scenario)
    lengths = np.array([*range(1, LONGEST + 1), 10 * LONGEST, 100 * LONGEST])
    rho = np.array([rho_at(length) for length in lengths.tolist()])
    last_unlike = int(lengths[np.abs(rho - rho[-1]) > _LEVEL * rho[-1]].max(initial=0))
    return last_unlike + _SPARE_FLIGHTS if last_unlike < LONGEST else None


def queues_in_use(scenario: Scenario) -> Ints:
    """(n,) how many queues each vertiport has. One without arrivals has none."""
    return np.asarray(scenario.game.access.sum(axis=1) * (poisson_demand(scenario).hourly > 0))


def pads_in_use(scenario: Scenario) -> Ints:
    """(n,) how many flights each vertiport's pads and queues let it offer at once."""
    queues = queues_in_use(scenario)
    return queues if scenario.pads is None else np.minimum(queues, np.array(scenario.pads, int))


def offers_every_queue(scenario: Scenario) -> bool:
    """False if pads, or a crossing of its own corridors, make some vertiport hold flights back."""
    game, queues = scenario.game, queues_in_use(scenario)
    own_corridors_cross = game.access[queues > 0][:, game.airspace.crossing_pairs].all(axis=2).any()
    return not (own_corridors_cross or (pads_in_use(scenario) < queues).any())


@dataclass(frozen=True, eq=False)
class _Backlogged(PoissonDemand):
    backlog: Ints
    """(n,) the flights that are already waiting."""
    each_epoch: Ints | None
    """(n,) the flights that join in every epoch, instead of the Poisson arrivals."""

    def arrivals(self, epochs: Ints, rng: np.random.Generator, replicas: int) -> Arrivals:
        if self.each_epoch is None:
            flights = super().arrivals(epochs, rng, replicas)
        else:
            who = np.arange(len(self.hourly)).repeat(self.each_epoch)
            epoch = epochs.repeat(len(who))
            who = np.tile(who, len(epochs))
            flights = _in_every_replica(epoch, who, epoch * self.epoch_seconds, replicas)
        if epochs[0] > 0:
            return flights
        # The backlog's times are spread as if it had built up during one closure.
        closed_seconds = 3600 * self.backlog.sum() / self.hourly.sum()
        who = np.arange(len(self.hourly)).repeat(self.backlog)
        times = [np.linspace(-closed_seconds, 0, count, endpoint=False) for count in self.backlog]
        waiting = _in_every_replica(np.zeros_like(who), who, np.concatenate(times), replicas)
        return Arrivals._make(np.concatenate(pair) for pair in zip(waiting, flights, strict=True))


def _in_every_replica(epoch: Ints, vertiport: Ints, scheduled: Floats, replicas: int) -> Arrivals:
    replica = np.tile(np.arange(replicas), len(epoch))
    return Arrivals(
        epoch.repeat(replicas),
        vertiport.repeat(replicas),
        replica,
        np.full(len(replica), -1),
        scheduled.repeat(replicas),
        np.arange(len(replica)),
    )


class BackloggedRun:
    """The scenario's closures are left out, since they pass and a jam for good does not."""

    def __init__(
        self, scenario: Scenario, backlog: Ints, replicas: int, each_epoch: Ints | None = None
    ) -> None:
        run, usual = Run(scenario), poisson_demand(scenario)
        self.simulator, self._population = run.simulator, run.population
        assert self.simulator.queues is not None
        self._queues = self.simulator.queues
        common = usual.epoch_seconds, usual.corridor_names, ()
        self._queues.demand = _Backlogged(*common, usual.hourly, usual.profile, backlog, each_epoch)
        self.simulator.reset(Streams.from_seed(scenario.seed), replicas)

    def play(self) -> Outcome:
        return self._population.play(self.simulator)

    @property
    def waiting(self) -> Ints:
        """(n, B) each vertiport's flights."""
        return np.asarray(self._queues.lines.lengths.sum(axis=1))


def mean_limits(by_replica: Floats, tail: float) -> tuple[Floats, Floats]:
    """(...) Student's limits for the mean of (..., B), each wrong with probability `tail`."""
    from scipy.special import stdtrit

    replicas = by_replica.shape[-1]
    half = stdtrit(replicas - 1, 1 - tail) * by_replica.std(axis=-1, ddof=1) / np.sqrt(replicas)
    return by_replica.mean(axis=-1) - half, by_replica.mean(axis=-1) + half
