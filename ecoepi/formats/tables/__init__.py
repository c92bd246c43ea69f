"""Read tables as people save them: from bytes to cells, and from cells to measurements."""
