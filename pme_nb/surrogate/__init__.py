"""Fit a model and an input law to a table of runs, and take the game of the pair."""
