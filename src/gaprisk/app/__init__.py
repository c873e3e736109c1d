"""The service: HTTP routes, stored data and the command line."""
