"""Valuations of a book or of one contract, as a kind of job."""
