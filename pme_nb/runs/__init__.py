"""Getting a plan's rows run: here, by an executor, or by another program."""
