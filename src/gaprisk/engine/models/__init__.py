"""Jump laws, arrivals, asset and rate models, and changes of measure."""
