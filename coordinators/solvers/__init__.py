"""Algorithms that take a program to its optimum. They know nothing of games or plans."""
