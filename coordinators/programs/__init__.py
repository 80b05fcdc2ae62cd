"""The optimisation problems behind the coordinators, and their solvers."""
