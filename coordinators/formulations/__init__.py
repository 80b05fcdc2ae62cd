"""The ways of writing a game as a program. `coordinators/dispatch.py` chooses among them."""
