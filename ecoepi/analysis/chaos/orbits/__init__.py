"""The orbit diagram: the peaks of the attractor against a parameter."""
