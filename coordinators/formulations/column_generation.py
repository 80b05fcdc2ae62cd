"""Column generation: the best mixture of the pure equilibria that are maximal and conflict-free.

The master program mixes the actions found so far. Its duals give each vertiport's cost a price
p_i, and a new action helps if its priced cost is below that of the mixture. The best action is the
one whose occupants have the highest sum of p_i rho_iv. Local search proposes actions first. When it
finds none, an exact search either finds one or bounds them all, which proves the optimum.
"""

import numpy as np

from coordinators.formulations import crossings, enumeration, factoring, literal
from coordinators.formulations.costs import cost_scale
from coordinators.solvers import local_search, simplicial
from coordinators.solvers.linear import LinearSolver
from coordinators.solvers.program import is_lopsided
from coordinators.solvers.symmetry import average_identical
from corridor_env.model.conflict_free import Conditions, Search, list_actions
from corridor_env.model.game import Game
from corridor_env.model.objective import Objective
from corridor_env.support.arrays import Bools, Floats
from corridor_env.support.budget import Budget
from corridor_env.support.errors import SolverError

# Heuristic choices. One solve may take so many rounds, and its exact searches so much work.
MOST_ROUNDS, SEARCH_BUDGET = 2000, 6e7
# Local search starts from so many of the best known actions.
_STARTS = 16
# The duality gap that counts as a proof, as a share of the mixture's priced cost.
_GAP = 1e-7


def best_mixture(game: Game, kappa: Floats, objective: Objective) -> tuple[Bools, Floats] | None:
    """(k, n, r) joint actions and their probabilities, or None if there is no such equilibrium.

    Under a named objective, the caller must still average over identical vertiports.
    """
    conditions = crossings.equilibrium_conditions(game, kappa)
    actions, _, too_large = list_actions(conditions, game.airspace, crossings.MOST_FOR_SIMPLEX)
    if not too_large[0]:
        listed = np.moveaxis(actions, 2, 0)
        return enumeration.best_mixture_of(game, listed, objective, False) if len(listed) else None
    return _Master(game, kappa, objective, conditions.game(0)).solve()


class _Master:
    def __init__(
        self, game: Game, kappa: Floats, objective: Objective, conditions: Conditions
    ) -> None:
        self._game, self._kappa, self._objective = game, kappa, objective
        self._may, self._search = conditions.may_occupy, Search(conditions, game.airspace)
        self._budget, self._rounds = Budget(SEARCH_BUDGET), 0
        # Identical vertiports will take turns, so each is charged their mean cost.
        own = np.arange(game.vertiports)
        kinds = own if objective.is_custom else factoring.vertiport_kinds(game)
        self._kinds = kinds[game.active, None].astype(float)

    def _first_action(self) -> Bools | None:
        rho = self._game.open_rho
        if len(found := self._improved(rho, np.zeros((1, *rho.shape), bool))):
            return np.asarray(found[0])
        best = self._search.best(np.zeros(rho.shape), self._budget)
        return None if best is None else best.action

    def solve(self) -> tuple[Bools, Floats] | None:
        if (first := self._first_action()) is None:
            return None
        game = self._game
        self._actions, self._known = [first], {first.tobytes()}
        self._costs = self._costs_of(first[None])
        self._program, self._weights = literal.mixture_program(self._costs, cost_scale(game))
        self._program.lopsided = is_lopsided(game.open_rho)
        program = self._program
        solver = LinearSolver(program, self._add_better_actions)
        x = simplicial.minimise(program, self._objective, solver).x
        x = np.pad(x, (0, len(program.lower) - len(x)))
        chances = literal.tidied(program, x[self._weights])
        program.check_costs(x, self._costs @ chances)
        used = np.flatnonzero(chances)
        return np.array([self._actions[k] for k in used]), chances[used]

    def _add_better_actions(self, duals: Floats, least_gain: float) -> bool:
        game, scale, n = self._game, self._program.scale, len(self._costs)
        prices, to_beat = -duals[:n], duals[n] * scale
        weights = np.zeros(game.rho.shape)
        weights[game.active] = self._averaged(prices[:, None]) * game.open_rho[game.active]
        enough = to_beat - least_gain * scale
        self._rounds += 1
        may_go_on = self._rounds <= MOST_ROUNDS

        starts = np.argsort(prices @ self._costs, kind="stable")[:_STARTS]
        known = np.array([self._actions[k] for k in starts])
        if may_go_on and self._add(self._improved(weights, known), prices, enough):
            return True
        try:
            best = self._search.best(weights, self._budget)
        except SolverError as error:
            raise SolverError(f"no plan was proved optimal: {error}") from None
        assert best is not None, "the master program already has an action"
        found = np.concatenate([best.action[None], self._improved(weights, best.action[None])])
        if may_go_on and self._add(found, prices, enough):
            return True
        # No mixture has a priced cost below that of the best action.
        gap = to_beat - (weights[~best.action].sum() - (best.bound - best.value))
        size = np.abs(prices) @ self._costs[:, starts[0]]
        if gap > _GAP * size + 10 * least_gain * scale:
            raise SolverError(
                f"no plan was proved optimal: column generation stopped after {self._rounds - 1} "
                f"rounds, with a duality gap of {gap:.3g} on a priced cost of {to_beat:.6g}"
            )
        return False

    def _improved(self, weights: Floats, actions: Bools) -> Bools:
        """The local optima that are equilibria, and leave nobody with access without a rival."""
        game = self._game
        found = local_search.improved(game, self._may, weights, actions)
        by_cell = np.ascontiguousarray(np.moveaxis(found, 0, 2))
        is_free = game.access[..., None] & (game.airspace.rivals(by_cell) == 0)
        is_maximal = (by_cell == is_free).all(axis=(0, 1))
        return np.asarray(
            found[is_maximal & enumeration.are_equilibria(game, self._kappa, by_cell)]
        )

    def _add(self, actions: Bools, prices: Floats, enough: float) -> bool:
        """Add those that are new and have a priced cost below `enough`. Say if there were any."""
        if not len(actions):
            return False
        costs, new = self._costs_of(actions), []
        for k in np.flatnonzero(prices @ costs < enough):
            if (key := actions[k].tobytes()) not in self._known:
                self._known.add(key)
                new.append(k)
        if new:
            program, added = self._program, self._program.add_variables(len(new))
            program.add(program.costs[:, None], added, costs[:, new] / program.scale)
            program.add(len(costs), added, 1)
            self._actions += list(actions[new])
            self._costs = np.hstack([self._costs, costs[:, new]])
            self._weights = np.concatenate([self._weights, added])
        return bool(new)

    def _costs_of(self, actions: Bools) -> Floats:
        """(active vertiports, K) of (K, n, r) conflict-free actions."""
        return self._averaged((self._game.open_rho * ~actions).sum(axis=2).T[self._game.active])

    def _averaged(self, values: Floats) -> Floats:
        means = np.array(values, float, order="C")
        average_identical(means, self._kinds)
        return means
