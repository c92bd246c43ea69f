"""R scripts for deSolve."""
