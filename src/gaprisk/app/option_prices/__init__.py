"""European option prices, as an instant answer."""
