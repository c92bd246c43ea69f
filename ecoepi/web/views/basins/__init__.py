"""Basins of attraction: where the run ends, over two starting values."""
