"""Equilibria as one parameter moves: their branches, and the points where they change."""
