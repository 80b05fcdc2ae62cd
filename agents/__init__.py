"""corridor-env's built-in agents: each turns a vertiport's observation into its action."""

from agents.policy import Policy
from agents.q_learning import QLearning
from agents.regret_matching import RegretMatching
from agents.response import best_response
from agents.scripted import Greedy, Obedient, Quantal, Random, Rational
from agents.strategic import Strategic

__all__ = [
    "Greedy",
    "Obedient",
    "Policy",
    "QLearning",
    "Quantal",
    "Random",
    "Rational",
    "RegretMatching",
    "Strategic",
    "best_response",
]
