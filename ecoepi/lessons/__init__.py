"""Guided lessons: their file format, and the built-in ones as `.toml` files in this folder."""
