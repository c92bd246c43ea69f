"""Where a model goes from a given start."""
