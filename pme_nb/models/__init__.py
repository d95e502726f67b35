"""A model, and a study: a model with its input law and its players."""
