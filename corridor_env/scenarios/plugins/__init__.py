"""Finding plug-ins, and adapting each to the engine's one interface for its kind."""
