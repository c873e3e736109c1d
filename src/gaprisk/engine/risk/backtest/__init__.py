"""Replaying contracts through history, and testing forecasts against it."""
