"""A plan: a distribution over joint recommendations, with the promise made for it."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from corridor_env.model import costs, defaults
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.plans.distribution import Cases, Distribution
from corridor_env.model.plans.factored import Factored
from corridor_env.model.plans.joint import Joint
from corridor_env.model.plans.payments import read_payments
from corridor_env.model.plans.priorities import highest_priority, no_exact_fill, read_priorities
from corridor_env.model.plans.shares import game_shares
from corridor_env.model.promise import required_margins
from corridor_env.support import presentation, values
from corridor_env.support.arrays import Bools, Floats, Ints, read_only
from corridor_env.support.errors import BadPlanError, InputError
from corridor_env.support.presentation import Displayable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Displayable):
    """What a coordinator returns, built by `from_priorities`, `from_shares` or `from_joint`.

    Attributes:
        game: The game it was made for.
        alpha: The promise: each vertiport has reason to obey each recommendation with at least
            this probability, if the others obey. None promises nothing.
        guarantee: Which promise alpha is. With "fleet", it is that nobody has reason to deviate.
        objective: The value of the coordinator's objective, if it has one.
        kappa: (n,) the margins the coordinator required, if it did.
        payments: (n,) what each vertiport pays per epoch on average, or None. A negative payment
            is a subsidy. It is due whether or not the vertiport obeys, so it changes no margin,
            and it is no part of `expected_costs`. Each `from_` method takes it as a keyword.
    """

    game: Game
    distribution: Distribution
    _: KW_ONLY
    alpha: float | None = None
    guarantee: str = defaults.GUARANTEE
    objective: float | None = None
    kappa: Floats | None = None
    payments: Floats | None = None

    def __post_init__(self) -> None:
        # With crossings, what it is told on one corridor changes the rivals expected on another.
        if self.game.airspace.crossings and isinstance(self.distribution, Factored):
            listed = self.distribution.select(None).listed(self.game.corridors).plan(0)
            object.__setattr__(self, "distribution", listed)

    @staticmethod
    def from_shares(
        game: Game,
        shares: ArrayLike,
        *,
        alpha: float | None = None,
        guarantee: str = defaults.GUARANTEE,
        payments: ArrayLike | None = None,
    ) -> "Plan":
        """Give each place to exactly one vertiport, drawing the corridors independently.

        `shares` is (n,) or (n, r). On each corridor they are weights among the vertiports
        that have access, so they need not add up to 1. With several places, chances of getting
        one are in proportion to the weights, up to certainty. A weight of zero never gets one,
        even if a place is then left unused. Crossings are ignored, so the plan may have conflicts.
        """
        alpha, guarantee = check_promise(alpha, guarantee)
        owners = Factored.of_shares(game_shares(game, shares), game.airspace)
        return Plan(game, owners, alpha=alpha, guarantee=guarantee)._with_payments(payments)

    @staticmethod
    def from_priorities(
        game: Game,
        priorities: ArrayLike,
        *,
        alpha: float = defaults.ALPHA,
        guarantee: str = defaults.GUARANTEE,
        payments: ArrayLike | None = None,
    ) -> "Plan":
        """Serve the highest priorities, as far as the promise allows. It is always kept.

        `priorities` is (n,) or (n, r), of any sign. Among the pure equilibria that fill the
        corridors, the plan takes the one whose occupants have the highest total priority, and
        draws ties evenly. Raises InfeasibleError if there is none. With crossings, to fill the
        corridors is to leave no room for another flight without a conflict.

        >>> game = Game([2, 4, 5], corridors=1)  # The first cannot be trusted to occupy.
        >>> Plan.from_priorities(game, [9, 7, 1]).occupancy.ravel().tolist()
        [0.0, 1.0, 0.0]
        """
        games, alpha = GameBatch.of(game), values.confidence("alpha", alpha)
        kappa = required_margins(game, alpha, guarantee)
        owners, stuck = highest_priority(
            games, read_priorities(priorities, game, ()), kappa[:, None]
        )
        if stuck[0]:
            raise no_exact_fill(game, alpha, guarantee)
        own = owners.select(0) if isinstance(owners, Factored) else owners.plan(0)
        return Plan(game, own, alpha=alpha, guarantee=guarantee, kappa=kappa)._with_payments(
            payments
        )

    @staticmethod
    def from_joint(
        game: Game,
        actions: ArrayLike,
        probabilities: ArrayLike | None = None,
        *,
        alpha: float | None = None,
        guarantee: str = defaults.GUARANTEE,
        payments: ArrayLike | None = None,
    ) -> "Plan":
        """Draw from a list of joint actions, (k, n, r) of 0/1, evenly unless told otherwise."""
        alpha, guarantee = check_promise(alpha, guarantee)
        support = values.mask("actions", actions, max_ndim=3)
        if support.shape[1:] != game.rho.shape or len(support) == 0:
            n, r = game.rho.shape
            raise InputError(f"actions has shape {support.shape}, not (k, {n}, {r})")
        if (support & ~game.access).any():
            _, i, v = np.argwhere(support & ~game.access)[0]
            raise InputError(f"actions sends {game.names[i]} to corridor {v} without access")
        if probabilities is None:
            probabilities = np.full(len(support), 1 / len(support))
        weights = values.number_array("probabilities", probabilities, low=-1e-9, max_ndim=1)
        if weights.shape != (len(support),) or abs(weights.sum() - 1) > 1e-6:
            raise InputError(
                f"probabilities must be {len(support)} values that add up to 1, "
                f"got {values.brief(weights)}"
            )
        used = weights > 0
        joint = Joint(support[used], weights[used] / weights[used].sum(), game.airspace)
        return Plan(game, joint, alpha=alpha, guarantee=guarantee)._with_payments(payments)

    def _with_payments(self, payments: ArrayLike | None) -> "Plan":
        if payments is None:
            return self
        return replace(self, payments=read_payments(payments, self.game))

    @property
    def cases(self) -> Cases:
        return self.distribution.cases

    @property
    def conflict_probability(self) -> Floats:
        """(r,) the probability that those told to occupy each corridor have rivals."""
        return self.distribution.conflict_probability

    @cached_property
    def occupancy(self) -> Floats:
        """(n, r) the probability of being told to occupy."""
        return read_only((self.cases.probability * self.cases.told).sum(axis=2))

    @cached_property
    def expected_costs(self) -> Floats:
        """(n,) each vertiport's expected nominal cost if all obey."""
        return read_only(
            self.distribution.expected_costs(self.game.open_rho, self.game.conflict_cost)
        )

    @property
    def average_cost(self) -> float | None:
        """The mean expected cost of the vertiports that have any access."""
        active = self.game.active
        return float(self.expected_costs[active].mean()) if active.any() else None

    @property
    def gini(self) -> float | None:
        """The Gini index of those expected costs."""
        return costs.gini(self.expected_costs[self.game.active])

    def sample(self, rng: np.random.Generator | int | None = None, size: int | None = None) -> Ints:
        """Joint recommendations as 0/1: (size, n, r), or one (n, r) without a size."""
        count = 1 if size is None else values.integer("size", size, 0)
        told, _ = self.distribution.draw(np.random.default_rng(rng), self.game.corridors, count)
        actions = np.moveaxis(told, 2, 0).astype(int, order="C")
        return actions[0] if size is None else actions

    def losses(self, game: Game) -> Floats:
        """(n, r, cases) the expected loss from flipping one corridor, at `game`'s costs."""
        told, others, _ = self.cases
        losses = costs.flip_losses(told, others, game.rho[..., None], game.conflict_cost, game.fine)
        return costs.closed_off(losses, game.access[..., None])

    def explain(self) -> list[str]:
        """In plain words: who is never given a corridor and why, and any planned conflict."""
        return presentation.as_sentences(self)

    def to_dict(self) -> dict[str, Any]:
        """What `corridor solve --json` prints."""
        payments = {} if self.payments is None else {"payments": self.payments.tolist()}
        return {
            "format": "corridor-env/plan",
            "format_version": 1,
            "feasible": True,
            "game": self.game.to_dict(),
            "alpha": self.alpha,
            "guarantee": None if self.alpha is None else self.guarantee,
            "objective": self.objective,
            "average_cost": self.average_cost,
            "gini": self.gini,
            "expected_costs": self.expected_costs.tolist(),
            **payments,
            "occupancy": self.occupancy.tolist(),
            "conflict_probability": self.conflict_probability.tolist(),
            "explanation": self.explain(),
        }

    def plot(
        self,
        path: str | PathLike[str] | None = None,
        *,
        ax: "Axes | None" = None,
        width: float | None = None,
    ) -> "Figure":
        """Draw the occupancy and the expected costs, and save them if given a path.

        `width` is the figure's, in inches: 3.4 fits a journal's column.
        Given `ax`, it draws the occupancy alone, there.
        """
        return presentation.as_figure(self, path, ax, width)


def check_promise(alpha: float | None, guarantee: str) -> tuple[float | None, str]:
    return (
        None if alpha is None else values.confidence("alpha", alpha),
        values.choice("guarantee", guarantee, defaults.GUARANTEES),
    )


def check_plan(plan: object, access: Bools, base: Game) -> Plan:
    """What a coordinator returned, to be played with this access and the airspace of `base`."""
    if not isinstance(plan, Plan):
        advice = "build one with Plan.from_shares or Plan.from_joint"
        raise BadPlanError(f"{values.brief(plan)}, not a Plan; {advice}")
    own = plan.game.access
    if own is not access and (
        own.shape != access.shape
        or (own.tobytes() != access.tobytes() and plan.occupancy[~access].any())
    ):
        raise BadPlanError("a plan for a game of another size or access")
    if plan.game.airspace is base.airspace or plan.game.airspace == base.airspace:
        return plan
    game = plan.game.replace(capacity=base.capacity, crossings=base.crossings)
    return replace(plan, game=game, distribution=plan.distribution.on(base.airspace))
