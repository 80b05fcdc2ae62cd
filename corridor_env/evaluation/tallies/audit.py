"""The exact check of every plan that carried a promise in a run."""

from dataclasses import dataclass

import numpy as np

from corridor_env.evaluation.statistics.limits import rounded_bound
from corridor_env.evaluation.tallies.block import Block
from corridor_env.files.field_types import GameArguments, Share
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.support.arrays import Floats
from corridor_env.support.errors import InputError
from corridor_env.theory.worst_case import ROUNDING, WorstCases, audit_plans


@dataclass(frozen=True)
class Witness:
    """Where a promise is broken."""

    game: GameArguments
    """The arguments of `Game`, with the sigma that the plan is held to."""
    vertiport: str
    recommendation: tuple[int, ...]
    """1 on each corridor that it is told to occupy."""


@dataclass(frozen=True)
class PlanAudit:
    """Each plan's worst recommendation, held against that plan's own promise. No agent is asked."""

    kept: bool
    broken_share: Share
    """Of the epochs with a promise, those whose plan breaks it."""
    worst_rate: Share
    """How often a rational vertiport would deviate, in the case that stands worst to its bound."""
    bound: Share
    """1 - alpha in that case."""
    witness: Witness | None
    """That case, if it breaks the promise."""

    def _check_loaded(self, where: str) -> None:
        if not self.kept and self.witness is None:
            raise InputError(f"{where} says that the promise is broken, but has no witness")


class AuditTally:
    def __init__(self, least_sigma: Floats) -> None:
        """A plan is held to its own sigma, or to `least_sigma`, (n,), if that is larger."""
        self._least = least_sigma[:, None]
        self._promised = self._broken = 0
        self._audited: tuple[PlanBatch, PlanBatch, WorstCases] | None = None
        self._excess = -np.inf

    def add(self, block: Block) -> None:
        plans = block.plans
        played = block.promised & (block.counted if len(plans) > 1 else block.counted.any())
        if not played.any():
            return
        if self._audited is None or self._audited[0] is not plans:
            held = plans.held_to(np.maximum(plans.labels.sigma, self._least))
            self._audited = plans, held, audit_plans(held)
        _, held, worst = self._audited
        excess = np.where(played, block.by_column(worst.rate) - (1 - block.alpha), -np.inf)
        self._promised += block.count(played)
        self._broken += block.count(excess > ROUNDING)
        if (highest := excess.max()) > self._excess:
            k = block.plan_of(int(excess.argmax()))
            self._excess, self._rate = highest, float(worst.rate[k])
            self._bound = rounded_bound(1 - plans.alpha[k])
            self._witness = witness(held, worst, k) if highest > ROUNDING else None

    def result(self) -> PlanAudit | None:
        if not self._promised:
            return None
        share = self._broken / self._promised
        return PlanAudit(not self._broken, share, self._rate, self._bound, self._witness)


def witness(plans: PlanBatch, worst: WorstCases, index: int) -> Witness:
    game = plans.games.game(index).replace(sigma=plans.labels.sigma[:, index])
    told = tuple(worst.told[:, index].astype(int).tolist())
    return Witness(game.to_dict(), game.names[worst.vertiport[index]], told)
