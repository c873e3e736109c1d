"""Strategies, floors and terms."""
