"""Plain facts in, sentences out, so that the numerics hold no prose."""
