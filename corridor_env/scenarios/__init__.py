"""From a user's options to the engine's parts."""
