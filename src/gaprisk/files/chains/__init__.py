"""A table as an option chain."""
