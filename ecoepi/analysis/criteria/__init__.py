"""Why an equilibrium is stable or not, and what the form of the equations alone can show."""
