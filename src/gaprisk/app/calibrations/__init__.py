"""Fitting models to history and to option chains, as jobs."""
