"""A coordinator that learns each vertiport's sigma from its deviations, by a probit model.

At margin m a vertiport deviates with probability Phi(-m / sigma). The prior on log(sigma) is
Gaussian, with variance 1 around the believed value, and the posterior is kept on a grid. After t
epochs the coordinator plans with

    believed + t^2 / (t^2 + T^2) * (the posterior's mode - believed).
"""

import copy
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple, Self

import numpy as np

from coordinators.equilibria import Restricted, refuse_crossings
from corridor_env.model import costs, defaults
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.objective import ObjectiveSpec
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.plan import Plan
from corridor_env.model.protocols import Feedback, FeedbackBatch
from corridor_env.support.arrays import Bools, Floats, side_by_side

_EPOCHS_A_ROUND = 100
# A vertiport that is wrongly barred from owning gives no more evidence, so early estimates are
# only half trusted after this many epochs, T. It is a heuristic choice.
_HALF_TRUST_EPOCHS = 1000
# The sigmas that are weighed, as multiples of the believed one, 1% apart.
_LOG_MULTIPLES = np.linspace(-3, 4, 701)
# Where no noise is believed, the search starts from this share of the conflict cost.
_FROM_NOTHING = 0.02
# Replicas often meet the same margins, and share the work on them.
_REPLICAS_AT_ONCE = 32


class _Epoch(NamedTuple):
    """(n, r, B) each."""

    told: Bools
    played: Bools
    rho: Floats
    access: Bools


@dataclass(eq=False)
class Adaptive:
    """`Restricted`, planned anew every 100 epochs with sigmas estimated from deviations.

    It sees only recommendations and actions. It takes a deviation at margin m to have the
    probability Phi(-m / sigma), and finds the likeliest sigma under a wide prior around the
    game's. The arguments are those of `Restricted`.

    Attributes:
        sigma: (n,) the estimates that it plans with, or None before the first. While it
            serves a batch of replicas they are (n, B).
    """

    alpha: float = defaults.ALPHA
    delta: float = defaults.DELTA
    _: KW_ONLY
    objective: ObjectiveSpec = defaults.OBJECTIVE
    method: str = defaults.METHOD
    guarantee: str = defaults.GUARANTEE

    def __post_init__(self) -> None:
        self._planner = Restricted(
            self.alpha,
            self.delta,
            objective=self.objective,
            method=self.method,
            guarantee=self.guarantee,
        )
        self.sigma: Floats | None = None
        self._recent: list[_Epoch] = []
        self._epochs = 0
        self._log_posterior = -(_LOG_MULTIPLES[None, None] ** 2) / 2

    def solve(self, game: Game) -> Plan:
        refuse_crossings("adaptive", game)
        return self._planner.solve(game if self.sigma is None else game.replace(sigma=self.sigma))

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        refuse_crossings("adaptive", games)
        if self.sigma is not None:
            games = games.with_sigma(np.broadcast_to(self.sigma.T, games.sigma.T.shape).T)
        return self._planner.solve_batch(games)

    def observe(self, feedback: Feedback) -> bool:
        told, played = feedback.recommendation[..., None], feedback.actions[..., None]
        return self._learn(GameBatch.of(feedback.game), told, played)

    def observe_batch(self, feedback: FeedbackBatch) -> bool:
        return self._learn(feedback.games, feedback.recommendation, feedback.actions)

    def for_replica(self, index: int) -> Self:
        """A copy with only this replica's evidence and estimates."""
        one, posterior = copy.copy(self), self._log_posterior
        one._log_posterior = posterior[:, [index % posterior.shape[1]]]
        one._recent = [
            _Epoch._make(x[..., [index % x.shape[2]]] for x in epoch) for epoch in self._recent
        ]
        if self.sigma is not None and self.sigma.ndim == 2:
            one.sigma = self.sigma[:, index].copy()
        return one

    def _learn(self, games: GameBatch, told: Bools, played: Bools) -> bool:
        self._recent.append(_Epoch(told, played, games.rho, games.access))
        if len(self._recent) < _EPOCHS_A_ROUND:
            return False
        believed, c = games.sigma[:, :1], games.conflict_cost
        start = np.where(believed > 0, believed, _FROM_NOTHING * c)
        news = _log_likelihood(self._recent, games.base, start * np.exp(_LOG_MULTIPLES))
        self._log_posterior = self._log_posterior + news
        self._epochs += len(self._recent)
        self._recent = []
        likeliest = start * np.exp(_LOG_MULTIPLES[self._log_posterior.argmax(axis=2)])
        trust = self._epochs**2 / (self._epochs**2 + _HALF_TRUST_EPOCHS**2)
        sigma = believed + trust * (likeliest - believed)
        self.sigma = sigma[:, 0] if len(games) == 1 else sigma
        return True


def _log_likelihood(epochs: list[_Epoch], base: Game, candidates: Floats) -> Floats:
    """(n, B, K) of what was seen, for each vertiport's K sigmas. Every plan filled the places."""
    from scipy.special import log_ndtr

    replicas = epochs[-1].told.shape[2]
    told, played, rho, access = (side_by_side(x, replicas) for x in zip(*epochs, strict=True))
    losses = costs.flip_losses(told, ~told * 1.0, rho, base.conflict_cost, base.fine)
    margins = costs.smallest_loss(costs.closed_off(losses, access))
    # Signed so that what happened had the probability Phi(signed / sigma).
    signed = np.where((told != played).any(axis=1), -margins, margins)
    found = np.zeros((len(signed), replicas, candidates.shape[1]))
    for i, by_epoch in enumerate(signed.reshape(len(signed), -1, replicas)):
        for first in range(0, replicas, _REPLICAS_AT_ONCE):
            some = by_epoch[:, first : first + _REPLICAS_AT_ONCE]
            distinct, width = np.unique(some), some.shape[1]
            cells = distinct.searchsorted(some) + len(distinct) * np.arange(width)
            counts = np.bincount(cells.ravel(), minlength=width * len(distinct)).reshape(width, -1)
            found[i, first : first + width] = counts @ log_ndtr(distinct[:, None] / candidates[i])
    return found
