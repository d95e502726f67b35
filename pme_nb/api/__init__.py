"""The public calls: each checks its arguments, gets a game and returns a result."""
