"""Contracts, and the positions that follow them along paths."""
