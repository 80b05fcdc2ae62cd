"""The game, plans, noise and the plug-in protocols: all that a plug-in may import."""
