"""Deviation rates without simulation: predicted and settled."""
