"""Many guarantees on one asset, valued on the same paths."""
