"""Statements about all runs at once: bounds, no cycles, and Lyapunov functions."""
