"""Ways to write a model down. Each reads into one form, and writes from it."""
