"""How much traffic a network can carry: `load_curve`, and the jams that it looks for."""
