"""Matplotlib figures, from plain tables of numbers. Import this package only inside functions."""
