"""Which parameters matter most: ranked elasticities of the selected equilibrium and of R₀."""
