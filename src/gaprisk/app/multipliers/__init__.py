"""The multiplier for a risk budget, as a job."""
