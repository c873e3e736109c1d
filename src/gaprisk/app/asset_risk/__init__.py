"""The risk of the asset itself, and of a portfolio of funds."""
