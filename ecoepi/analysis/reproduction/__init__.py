"""Can the disease spread? Reproduction numbers."""
