"""The one job table, and the states that every kind of job shares."""
