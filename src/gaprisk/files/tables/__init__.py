"""Users' files as tables of cells, and cells as numbers and dates. Nothing here knows what a table means."""
