"""Recomputes docs/validation.md: the engine against five papers, and its methods against each other."""
