"""Fits to histories of prices and rates."""
