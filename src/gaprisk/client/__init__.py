"""A client of the service. Only `client.py` needs the engine, so the command line starts quickly."""
