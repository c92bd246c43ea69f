"""From the symbolic form to native code."""
