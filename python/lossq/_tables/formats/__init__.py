"""Each form that a table may come in, read as columns."""
