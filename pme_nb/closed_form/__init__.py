"""From a formula and a law to an exact game."""
