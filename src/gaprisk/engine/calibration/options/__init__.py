"""Risk-neutral models fitted to an option chain."""
