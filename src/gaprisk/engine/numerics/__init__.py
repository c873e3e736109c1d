"""Compilation, elementary functions, random numbers and quadrature."""
