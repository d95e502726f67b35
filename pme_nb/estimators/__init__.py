"""From model runs or a table of data to an estimated game."""
