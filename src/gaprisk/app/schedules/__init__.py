"""Schedules: a refit and a job at each due time, with limits and a history."""
