"""Decide claims about formulas, by exact reasoning alone."""
