"""Closed forms for a fund that trades continuously."""
