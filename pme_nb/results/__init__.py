"""What the calls return, and its tables, plots and files."""
