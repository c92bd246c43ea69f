"""Where the thresholds lie over two parameters, and where they meet."""
