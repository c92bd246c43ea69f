"""Models as people keep them, in R, Python, MATLAB or LaTeX, turned into equation text."""
