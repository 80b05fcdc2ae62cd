"""The game and its mathematics."""
