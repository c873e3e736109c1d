"""The questions that users ask, each with its request and its result."""
