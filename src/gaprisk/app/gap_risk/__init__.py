"""Instant answers about gap risk."""
