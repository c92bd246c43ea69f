"""The orbit diagram, the cycle that this run approaches, and its Lyapunov spectrum."""
