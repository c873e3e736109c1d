"""The mathematics, usable without the service."""
