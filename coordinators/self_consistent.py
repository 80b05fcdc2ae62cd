"""A coordinator whose promise survives the vertiports responding to each other."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from coordinators.correlated import Restricted
from coordinators.diagnosis import remedy
from coordinators.programs import compact
from corridor_env.model import promise
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch
from corridor_env.model.noise.distribution import COVERED
from corridor_env.model.plans.distribution import Distribution
from corridor_env.model.plans.fallback import fallback_shares
from corridor_env.model.plans.plan import Plan
from corridor_env.model.theory import situations
from corridor_env.model.theory.cascade import settle
from corridor_env.support.arrays import Bools, Floats, ratio
from corridor_env.support.errors import Diagnosis, InfeasibleError, InputError
from corridor_env.support.words import listing, percent

# Barring owners one at a time is slow among many, so this share of them goes at once.
_BARRED_AT_ONCE = 0.1


@dataclass(frozen=True)
class SelfConsistent(Restricted):
    """`Restricted`, with its bound holding at the settled rates too. Takes the same arguments.

    If Restricted's own plan settles within the bound, that is the plan. Otherwise it widens the
    margin for owning, on the corridors where play settles worst, until that bars the weakest
    owner, and solves again. Every plan it returns has been checked against its fixed point. The
    search is not exhaustive, so an InfeasibleError says only that it found none.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method != "compact":
            raise InputError(f"self-consistent has no method {self.method!r}; use 'compact'")

    def solve(self, game: Game) -> Plan:
        try:
            first = super().solve(game)
        except InfeasibleError as error:
            raise InfeasibleError(
                partial(self._diagnose, game, error.with_traceback(None))
            ) from None
        kappa = self._kappa(game)
        for plan, owners, rates in self._attempts(game, kappa, first.distribution):
            judged = rates.sum() if self.guarantee == "fleet" else rates.max()
            if judged <= (1 - self.alpha) * (1 + 1e-6):
                return dataclasses.replace(self._finish(game, kappa, plan), _barred=~owners)
        raise InfeasibleError(partial(self._diagnose, game, rates))

    def _attempts(
        self, game: Game, kappa: Floats, first: Distribution
    ) -> Iterator[tuple[Distribution, Bools, Floats]]:
        """Ever more careful plans, with who may own, and each vertiport's highest settled rate."""
        games = GameBatch.of(game)
        allowed = promise.exact_one_owners(games, kappa[:, None, None])[..., 0]
        owners, label = allowed, game.corridor_groups[0]
        # In sigmas, the margin of each as an owner.
        strength = ratio(game.rho, game.sigma[:, None], np.inf)
        plan: Distribution | None = first
        while plan is not None:
            rates, by_corridor = self._settled(game, plan)
            yield plan, owners, rates
            has_choice = owners.sum(axis=0) > 1
            if not has_choice.any():
                break
            v = int(np.where(has_choice, by_corridor, -1).argmax())
            owners = owners & ~(
                _weakest(strength[:, v], owners[:, v])[:, None] & (label == label[v])
            )
            plan = compact.best_owner_plan(game, owners, self._goal)
        # With unequal sigmas, the safest owner may be one that is hard to keep out.
        safest = allowed & (fallback_shares(games)[..., 0] > 0)
        if (safest != owners).any() and (plan := compact.best_owner_plan(game, safest, self._goal)):
            yield plan, safest, self._settled(game, plan)[0]

    def _settled(self, game: Game, plan: Distribution) -> tuple[Floats, Floats]:
        """The highest settled rate of each vertiport, (n,), and on each corridor, (r,)."""
        rates, flips = [], []
        for noise in COVERED[self.guarantee]:
            if (rest := settle(Plan(game, plan), game, noise)) is None:
                raise InputError(
                    f"self-consistent takes at most {situations.MAX_PAIRS:,} vertiports times "
                    "distinct corridors"
                )
            rates.append(rest.worst if rest.converged else game.active * 1.0)
            flips.append(rest.flips.max(axis=(0, 2)))
        return np.max(rates, axis=0), np.max(flips, axis=0)

    def _diagnose(self, game: Game, cause: Floats | InfeasibleError) -> Diagnosis:
        def is_feasible(alpha: float) -> bool:
            try:
                dataclasses.replace(self, alpha=alpha).solve(game)
            except InfeasibleError:
                return False
            return True

        highest = promise.highest_alpha(is_feasible, self.alpha, precision=1e-4)
        if isinstance(cause, InfeasibleError):
            names, why = cause.vertiports, str(cause).rpartition(". ")[0]
        else:
            above = np.flatnonzero(cause >= min(1 - self.alpha, cause.max()))
            names = tuple(game.names[i] for i in above)
            why = (
                f"found no self-consistent plan at alpha={self.alpha:g}: even with the safest "
                f"owners, deviations by {listing(names)} settle at up to {percent(cause.max())}"
            )
        return Diagnosis(f"{why}. {remedy(highest)}", names, highest)


def _weakest(strength: Floats, owners: Bools) -> Bools:
    """The owners to bar next: equals together, unless that would leave none."""
    order = np.flatnonzero(owners)[np.argsort(strength[owners], kind="stable")]
    count = max(int(_BARRED_AT_ONCE * len(order)), 1)
    barred = owners & (strength <= strength[order[count - 1]])
    return barred if (owners & ~barred).any() else np.isin(np.arange(len(owners)), order[:count])
