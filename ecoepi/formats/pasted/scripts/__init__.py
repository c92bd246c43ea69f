"""What the readers of R, Python and MATLAB share: a script is followed with formulas, never run."""
