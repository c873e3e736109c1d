"""Comparisons of contracts, as jobs."""
