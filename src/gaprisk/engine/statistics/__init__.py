"""Accumulators that merge: moments, histograms and tails."""
