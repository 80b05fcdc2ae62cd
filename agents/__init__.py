"""corridor-env's built-in agents: each turns a vertiport's observation into its action."""

from agents.scripted import Obedient, Random, Rational

__all__ = ["Obedient", "Random", "Rational"]
