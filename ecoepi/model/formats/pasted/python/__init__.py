"""Python scripts for SciPy."""
