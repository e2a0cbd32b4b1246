"""From bytes to documents and sheets of cells, and back to disk."""
