"""Lyapunov exponents, and the orbit diagram."""
