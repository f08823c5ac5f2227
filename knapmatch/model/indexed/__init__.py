"""A market in indices, as the algorithms read it."""
