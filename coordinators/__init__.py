"""corridor-env's built-in coordinators: each turns a game into a plan."""

from coordinators.conditions import is_pure_equilibrium, recovery_holds, restricted_is_feasible
from coordinators.correlated import Full, Restricted
from coordinators.finite_games import Solution, pure_equilibria, solve_ccce
from coordinators.reduced_rank import RRF, RRX

__all__ = [
    "RRF",
    "RRX",
    "Full",
    "Restricted",
    "Solution",
    "is_pure_equilibrium",
    "pure_equilibria",
    "recovery_holds",
    "restricted_is_feasible",
    "solve_ccce",
]
