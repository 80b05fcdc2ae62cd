"""A coordinator that learns each vertiport's sigma from its deviations."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from coordinators.correlated import Restricted
from coordinators.programs.objective import ObjectiveSpec
from corridor_env.model import costs, defaults
from corridor_env.model.game import Game
from corridor_env.model.plans.plan import Plan
from corridor_env.model.protocols import Feedback
from corridor_env.support.arrays import Floats

_EPOCHS_A_ROUND = 100
# A vertiport that is wrongly barred from owning gives no more evidence, so early estimates are
# only half trusted after this many epochs.
_HALF_TRUST_EPOCHS = 1000
# The sigmas that are weighed, as multiples of the believed one, 1% apart.
_LOG_MULTIPLES = np.linspace(-3, 4, 701)
# Where no noise is believed, the search starts from this share of the conflict cost.
_FROM_NOTHING = 0.02


@dataclass(eq=False)
class Adaptive:
    """`Restricted`, planned anew every 100 epochs with sigmas estimated from deviations.

    It sees only recommendations and actions. It takes a deviation at margin m to have the
    probability Phi(-m / sigma), and finds the likeliest sigma under a wide prior around the
    game's. The arguments are those of `Restricted`.

    Attributes:
        sigma: (n,) the estimates that it plans with, or None before the first.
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
        self._recent: list[Feedback] = []
        self._epochs = 0
        self._log_posterior = -(_LOG_MULTIPLES**2) / 2

    def solve(self, game: Game) -> Plan:
        return self._planner.solve(game if self.sigma is None else game.replace(sigma=self.sigma))

    def observe(self, feedback: Feedback) -> bool:
        self._recent.append(feedback)
        if len(self._recent) < _EPOCHS_A_ROUND:
            return False
        game = feedback.game
        start = np.where(game.sigma > 0, game.sigma, _FROM_NOTHING * game.conflict_cost)
        candidates = start[:, None] * np.exp(_LOG_MULTIPLES)
        self._log_posterior = self._log_posterior + _log_likelihood(self._recent, candidates)
        self._epochs += len(self._recent)
        self._recent = []
        likeliest = start * np.exp(_LOG_MULTIPLES[self._log_posterior.argmax(axis=1)])
        trust = self._epochs**2 / (self._epochs**2 + _HALF_TRUST_EPOCHS**2)
        self.sigma = game.sigma + trust * (likeliest - game.sigma)
        return True


def _log_likelihood(epochs: list[Feedback], candidates: Floats) -> Floats:
    """(n, K) of what was seen, for each vertiport's K sigmas. Every plan was exact-one."""
    from scipy.special import log_ndtr

    parts = ((x.recommendation, x.actions, x.game.rho, x.game.access) for x in epochs)
    told, played, rho, access = (np.stack(part, axis=2) for part in zip(*parts, strict=True))
    losses = costs.flip_losses(told, ~told * 1.0, rho, epochs[0].game.conflict_cost)
    margins = costs.smallest_loss(costs.closed_off(losses, access))
    # Signed so that what happened had the probability Phi(signed / sigma).
    signed = np.where((told != played).any(axis=1), -margins, margins)
    found = np.empty(candidates.shape)
    for i, row in enumerate(signed):
        kinds, counts = np.unique(row, return_counts=True)
        found[i] = counts @ log_ndtr(kinds[:, None] / candidates[i])
    return found
