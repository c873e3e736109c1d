"""Sweeps by simulation, as jobs."""
