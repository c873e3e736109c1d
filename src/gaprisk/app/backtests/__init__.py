"""Replaying contracts through history, as jobs."""
