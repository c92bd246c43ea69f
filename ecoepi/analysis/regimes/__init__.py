"""Long-run outcomes over a grid: of two parameters, or of two starting values."""
