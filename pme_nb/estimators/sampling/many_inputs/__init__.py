"""Estimators for a black box with more inputs than pick-freeze can list. `plans.py` puts the stages together."""
