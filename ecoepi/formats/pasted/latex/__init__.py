"""Equations and values in the source of a paper."""
