"""Laws of the inputs, and their conditional laws."""
