"""Interest rates, price histories and option chains."""
