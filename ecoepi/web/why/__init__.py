"""The parts of the view that shows why an equilibrium is stable, or is not."""
