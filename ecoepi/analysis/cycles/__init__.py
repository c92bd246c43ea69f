"""Periodic orbits: the one that a run approaches, and whole families along a parameter."""
