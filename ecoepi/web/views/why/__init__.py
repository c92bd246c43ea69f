"""Why the selected equilibrium is stable or not, worked as on a board."""
