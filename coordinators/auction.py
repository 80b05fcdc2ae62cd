"""A Vickrey auction of each corridor's places, with reserve prices that keep the promise.

Take a corridor with m places. Vertiport i bids its reported rho there. With a conflict cost c and
the margin kappa_i that the promise requires, it

    may own a place  if its bid is at least  reserve_i = kappa_i - fine,
    must own one     if its bid is above     ceiling_i = c + fine - kappa_i,

since below the first it cannot be trusted to occupy, and above the second to yield. The places go
to all who must own, and then to the highest bids of those who may, with ties drawn evenly. This is
`Plan.from_priorities`, so the promise is kept for the reported game.

A winner pays its critical bid, the least at which it would still have won. Let t be the best losing
bid of those who may own, or 0 if there is none. To win, i has to reach its reserve, and then either
outbid t or pass its ceiling:

    price_i = max(reserve_i, min(t, ceiling_i), 0).

With equal sigmas no losing bid is above a winner's ceiling, so the price is the greater of t and
the reserve. A corridor with a place for all who have access is free. They would get it from the
fallback too, so a reserve price would only reward them for bidding below it. A vertiport's payment
is the sum over corridors of its price times its chance of a place. It is due whether or not the
vertiport then flies, so it changes no margin.

Why no lie gains (Myerson's lemma): the price at which i can have a place does not depend on its own
bid. It bears that price if it wins and its true rho if it loses, and the truth wins just when the
price is the smaller. Corridors add up, so this covers a different lie on each.

The argument needs a plan, for the truth and for the lie, because the fallback charges nothing. Both
have one if every corridor has more contenders than places, and each true rho lies between its
reserve and its ceiling. Otherwise a vertiport may be able to leave the game without a plan, and
get a place from the fallback for free. The argument is about one vertiport in one epoch: it does
not cover collusion, or queues, in which today's allocation changes tomorrow's game.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from coordinators.equilibria import refuse_crossings
from coordinators.priorities import ByPriority
from corridor_env.model.game import Game
from corridor_env.model.game_batch import GameBatch, check_games
from corridor_env.model.plans.batch import PlanBatch
from corridor_env.model.plans.plan import Plan
from corridor_env.model.promise import may_occupy, may_yield, required_margins
from corridor_env.support.arrays import Bools, Floats, Ints
from corridor_env.support.kernels import kernel


@dataclass(frozen=True)
class Auction(ByPriority):
    """Sells each corridor to the highest reported costs, at prices that make lying useless.

    A winner pays the least report at which it would still have won, and the plan's `payments`
    add those prices up. No lie that leaves the game a plan lowers a vertiport's cost plus payment.
    It takes the `alpha` and `guarantee` of `Restricted`, and refuses crossings.

    >>> plan = Auction().solve(Game([3.5, 4.5, 5.5], corridors=1))
    >>> plan.occupancy.ravel().tolist(), plan.payments.tolist()
    ([0.0, 0.0, 1.0], [0.0, 0.0, 4.5])
    """

    def solve(self, game: Game) -> Plan:
        refuse_crossings("auction", game)
        payments = self._payments(GameBatch.of(game))[:, 0]
        return Plan.from_priorities(
            game, game.rho, alpha=self.alpha, guarantee=self.guarantee, payments=payments
        )

    def solve_batch(self, games: GameBatch) -> PlanBatch:
        refuse_crossings("auction", games)
        payments = self._payments(check_games(games))
        return PlanBatch.from_priorities(
            games, games.rho, alpha=self.alpha, guarantee=self.guarantee, payments=payments
        )

    def _payments(self, games: GameBatch) -> Floats:
        """(n, B). They have no meaning for a game without a plan."""
        kappa = required_margins(games, self.alpha, self.guarantee)
        c, fine = games.conflict_cost, games.fine
        may_own = games.access & may_occupy(games.rho, kappa[:, None], 0.0, fine)
        can_yield = may_yield(games.rho, kappa[:, None], c, fine)
        # One who must own outranks every bid. One who may not own has no bid, which is written 0.
        bids = np.where(may_own, np.where(can_yield, games.rho, np.inf), 0.0)
        reserve, ceiling = kappa - fine, c + fine - kappa
        return _critical_payments(bids, games.access, games.capacity, reserve, ceiling)


@kernel
def _critical_payments(
    bids: Annotated[Floats, "n r B"],
    access: Annotated[Bools, "n r B"],
    capacity: Annotated[Ints, "r 1"],
    reserve: Annotated[Floats, "n B"],
    ceiling: Annotated[Floats, "n B"],
) -> Floats:
    n, r, games = bids.shape
    payments = np.zeros((n, games))
    for v in range(r):
        places = capacity[v, 0]
        if places >= n:
            continue

        # Insertion sort of each game's highest bids, down to the best one that loses.
        highest, moving = np.zeros((places + 1, games)), np.empty(games)
        for i in range(n):
            for b in range(games):
                moving[b] = bids[i, v, b]
            for rank in range(places + 1):
                for b in range(games):
                    held = highest[rank, b]
                    highest[rank, b] = max(held, moving[b])
                    moving[b] = min(held, moving[b])
        best_losing = highest[places]

        # Bids above it win for certain, and those equal to it share the places that are left.
        contenders, above, tied = np.zeros(games), np.zeros(games), np.zeros(games)
        for i in range(n):
            for b in range(games):
                contenders[b] += access[i, v, b]
                above[b] += bids[i, v, b] > best_losing[b]
                tied[b] += bids[i, v, b] == best_losing[b]

        for i in range(n):
            for b in range(games):
                bid = bids[i, v, b]
                if contenders[b] > places and bid > 0 and bid >= best_losing[b]:
                    chance = 1.0 if bid > best_losing[b] else (places - above[b]) / tied[b]
                    price = max(reserve[i, b], min(best_losing[b], ceiling[i, b]), 0.0)
                    payments[i, b] += chance * price
    return payments
