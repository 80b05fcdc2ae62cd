"""Grids of runs, played in parallel into a folder that can be resumed."""
