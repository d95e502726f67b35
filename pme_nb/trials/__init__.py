"""Estimators on trial: a user's own beside the built-in ones, and how their errors fall with the runs."""
