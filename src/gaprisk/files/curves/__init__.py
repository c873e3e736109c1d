"""Files as zero curves."""
