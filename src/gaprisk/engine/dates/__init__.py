"""Calendars, day counts and date grids."""
