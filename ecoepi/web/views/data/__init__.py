"""A table of data under the curves, and the fit to it."""
