"""Formulas: reading them, exact arithmetic on them, and their numeric values."""
