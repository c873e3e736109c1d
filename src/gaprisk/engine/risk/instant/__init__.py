"""Questions that are answered at once, without simulation."""
