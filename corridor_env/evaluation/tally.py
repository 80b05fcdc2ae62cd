"""Running totals of played epochs, in memory that does not grow with their number."""

import numpy as np

from corridor_env.model import costs
from corridor_env.model.game import Game
from corridor_env.model.theory.prediction import ROLES, deviation_probability, roles_of
from corridor_env.simulation.noise_source import NoiseSource
from corridor_env.simulation.step import Outcome
from corridor_env.support.arrays import Array, Bools, Floats, Ints

Pick = slice | Ints
_ALL = slice(None)


class RoleCounts:
    """Epochs and deviations by role, vertiport and replica."""

    def __init__(self, roles: int, vertiports: int, replicas: int) -> None:
        self.epochs = np.zeros((roles, vertiports, replicas), np.int32)
        self.deviations = np.zeros_like(self.epochs)
        self.predicted = np.zeros((roles, vertiports))

    def add(self, roles: Bools, deviated: Bools, chance: Floats | None, pick: Pick) -> None:
        roles = roles[..., pick]
        self.epochs[..., pick] += roles
        self.deviations[..., pick] += roles & deviated[:, pick]
        self.predicted += np.nan if chance is None else (roles * chance[:, pick]).sum(axis=2)


class Tally:
    """Predicted rates are summed as we go, unless they have a `closed_form`."""

    def __init__(self, game: Game, replicas: int, noise: NoiseSource, closed_form: bool) -> None:
        n = game.vertiports
        self.promised, self.unpromised = (RoleCounts(len(ROLES), n, replicas) for _ in range(2))
        self.epochs = self.fallback_epochs = self.any_deviations = 0
        self.open_corridors = self.conflicts = self.idle = 0
        self.costs, self.planned_costs, self.gains = np.zeros((3, n))
        self.lowest_alpha: float | None = None
        self.planned_conflict = 0.0
        self.guarantees: frozenset[str] = frozenset()
        # Under a fleet guarantee, the fleet is counted as one vertiport with one role.
        self.fleet = RoleCounts(1, 1, replicas)
        self._replicas, self._closed_form = replicas, closed_form
        self._noise, self._uncorrelated = noise.distribution, noise.model.uncorrelated

    def add(self, outcome: Outcome, counted: Bools) -> None:
        """Count one step in the replicas marked in `counted`, (B,)."""
        pick, count = _picked(counted), int(np.count_nonzero(counted))
        games, plans = outcome.games, outcome.plans

        def total(array: Array) -> Array:
            shared = array.shape[-1] == 1
            return np.asarray(array[..., 0] * count if shared else array[..., pick].sum(axis=-1))

        self.epochs += count
        self.fallback_epochs += int(total(plans.infeasible))
        self._add_gains(outcome, counted)
        self.any_deviations += int(np.count_nonzero(outcome.deviated[:, pick].any(axis=0)))
        open_corridors = int(total(games.open_corridors).sum())
        self.open_corridors += open_corridors
        self.conflicts += int(np.count_nonzero(outcome.occupants[:, pick] > 1))
        self.idle += open_corridors - int(np.count_nonzero(outcome.occupants[:, pick] > 0))
        self.costs += total(outcome.costs)
        self.planned_costs += total(plans.expected_costs)
        self.planned_conflict = max(self.planned_conflict, plans.conflict_probability)

        roles = roles_of(outcome.observations.recommendation, games.access)
        for_fleet = "fleet" in plans.guarantees
        chance = self._deviation_chance(outcome) if for_fleet or not self._closed_form else None
        promised = counted & plans.promised
        if promised.any():
            self.promised.add(roles, outcome.deviated, chance, _picked(promised))
            self.lowest_alpha = min(self.lowest_alpha or 1, float(np.nanmin(plans.alpha)))
            self.guarantees |= plans.guarantees
            if for_fleet:
                self._add_fleet(outcome.deviated, chance, _picked(promised))
        elif self.lowest_alpha is None:
            # These are reported only if the whole run promises nothing.
            self.unpromised.add(roles, outcome.deviated, chance, pick)

    def _add_fleet(self, deviated: Bools, chance: Floats | None, pick: Pick) -> None:
        anybody = np.asarray(deviated.any(axis=0, keepdims=True))
        together = None
        if chance is not None and self._uncorrelated:
            together = 1 - (1 - chance).prod(axis=0, keepdims=True)
        self.fleet.add(np.ones_like(anybody)[None], anybody, together, pick)

    def _add_gains(self, outcome: Outcome, counted: Bools) -> None:
        """What deviating saved, against obeying with the others' actions as they were."""
        who, replica = np.divmod(np.flatnonzero(outcome.deviated & counted), self._replicas)
        seen, occupants = outcome.observations, outcome.occupants[:, replica].T
        told, played = seen.recommendation[who, :, replica], outcome.actions[who, :, replica]
        rho = outcome.games.rho[who, :, replica if outcome.games.rho.shape[2] > 1 else 0]
        if seen.corridor_noise is not None:
            rho = rho + seen.corridor_noise[who, :, replica]
        losses = costs.flip_losses(told, occupants - played * 1.0, rho, seen.conflict_cost)
        gains = -(losses * (told ^ played)).sum(axis=1)
        if seen.noise is not None:
            gains += seen.noise[who, replica]
        self.gains += np.bincount(who, gains, len(self.gains))

    def _deviation_chance(self, outcome: Outcome) -> Floats | None:
        if self._noise is None:
            return None
        games, seen = outcome.games, outcome.observations
        losses = costs.flip_losses(
            seen.recommendation, seen.expected_others, games.rho, seen.conflict_cost
        )
        losses = costs.closed_off(losses, games.access)
        told, sigma = seen.recommendation, games.base.sigma
        return deviation_probability(losses, told, games.rho, sigma, self._noise)


def _picked(mask: Bools) -> Pick:
    return _ALL if mask.all() else np.flatnonzero(mask)
