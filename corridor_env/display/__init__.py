"""Tables, figures and progress bars. Knows nothing of the game."""
