"""Price, return and rate series and option chains: read from users' files, and kept in versions."""
