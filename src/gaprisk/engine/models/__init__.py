"""Asset models: their parameters, their measures and their paths."""
