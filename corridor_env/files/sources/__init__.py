"""The kinds of file that hold a table, and the one way in: `opening`."""
