"""The same model with whole individuals: what chance does to it."""
