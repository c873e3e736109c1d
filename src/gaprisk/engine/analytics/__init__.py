"""Answers that need no simulation: closed forms, the grid solver and option prices."""
