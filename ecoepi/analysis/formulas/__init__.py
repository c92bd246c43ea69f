"""The analysis of a model in symbols: R₀, equilibria, and when they exist and are stable."""
