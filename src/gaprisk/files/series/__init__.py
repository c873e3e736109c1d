"""A table as a series of prices, returns or rates."""
