"""The regime map: the long-run outcome over two parameters."""
