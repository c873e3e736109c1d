"""Random numbers, path kernels and mergeable summaries."""
