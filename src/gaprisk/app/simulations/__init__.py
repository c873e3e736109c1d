"""Simulations, as jobs."""
