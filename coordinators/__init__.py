"""corridor-env's built-in coordinators: each turns a game into a plan."""

from coordinators.adaptive import Adaptive
from coordinators.auction import Auction
from coordinators.baselines import FCFS, NoCoordinator, Nominal, RoundRobin
from coordinators.conditions import is_pure_equilibrium, recovery_holds, restricted_is_feasible
from coordinators.equilibria import RRF, RRX, Full, Restricted
from coordinators.finite_games import Solution, pure_equilibria, solve_ccce
from coordinators.policy import PriorityPolicy
from coordinators.priorities import MaxWeight, OldestFirst
from coordinators.self_consistent import SelfConsistent

__all__ = [
    "FCFS",
    "RRF",
    "RRX",
    "Adaptive",
    "Auction",
    "Full",
    "MaxWeight",
    "NoCoordinator",
    "Nominal",
    "OldestFirst",
    "PriorityPolicy",
    "Restricted",
    "RoundRobin",
    "SelfConsistent",
    "Solution",
    "is_pure_equilibrium",
    "pure_equilibria",
    "recovery_holds",
    "restricted_is_feasible",
    "solve_ccce",
]
