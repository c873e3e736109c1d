"""A table as a book of contracts."""
