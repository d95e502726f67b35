"""Cooperative games and their allocations. Nothing here knows of probability."""
